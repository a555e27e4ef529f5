/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A cache as its host sees it: opening, starting, tuning and stopping. The host is
 * the device-mapper target, or the tool. request.h has the steps of each request.
 *
 * A *pool* is one SSD, and a *core* is the cache of one origin in it. Neither does I/O on
 * data, or keeps time. They take their own locks, so every function here may sleep, and
 * none may be called from an interrupt.
 */
#ifndef SC_CORE_CACHE_H
#define SC_CORE_CACHE_H

#include "../metadata/disk.h"
#include "../metadata/format.h"
#include "../policy/knobs.h"
#include "../policy/limits.h"

struct sc_core;
struct sc_pool;
struct sc_store;

/* What a pool asks of its host. Each may be NULL. */
struct sc_pool_ops {
	/* The cache device has just gone out of service. */
	void (*failed)(void *host);
	/* Under a spinlock. The tuner calls the functions of upkeep.c. */
	void (*wake_tuner)(void *host);
};

struct sc_pool_setup {
	struct sc_disk *disk;
	struct sc_pool_ops ops;
	void *host;
	u8 uuid[16];		/* for a blank device */
	u64 seed;
	u64 host_memory;	/* bytes that count towards the limit */
	/* Each of these may be 0, for no limit. */
	u64 ram_bytes;		/* the machine's */
	u32 max_blocks;		/* of the SSD to use */
};

/* pool.c. Opening reads the device and writes nothing. @why gets the reason for an error. */
int sc_pool_open(struct sc_pool **pool, const struct sc_pool_setup *setup,
		 const struct sc_knobs *knobs, char *why);
void sc_pool_close(struct sc_pool *pool);
const u8 *sc_pool_uuid(const struct sc_pool *pool);
u64 sc_pool_first_data_block(const struct sc_pool *pool);

/* growth.c */
int sc_pool_grow(struct sc_pool *pool, u64 device_blocks, char *why);

/* Free blocks that nobody will use until the host has discarded them. */
struct sc_trim {
	u32 slot, count;
};

/* trim.c. For one worker. */
bool sc_trim_begin(struct sc_pool *pool, struct sc_trim *trim);
void sc_trim_end(struct sc_pool *pool, const struct sc_trim *trim, bool discarded);

/* What a core asks of its host. Each may be NULL. */
struct sc_core_ops {
	int (*flush_origin)(void *host);
	/* These are called under a spinlock. A stage keeps a store, and its data, alive. */
	void (*wake_writeback)(void *host);
	void (*get_stage)(struct sc_store *store);
	void (*put_stage)(struct sc_store *store);
};

struct sc_setup {
	struct sc_core_ops ops;
	void *host;
	u8 number;		/* of the origin in its pool */
	bool may_join;		/* a pool that has other origins, and none of this number */
	bool disk_behind_flash;	/* the origin says that it rotates, and the SSD that it does not */
	u64 host_memory;
	u64 origin_sectors;	/* 0 for no limit */
};

/* core.c. Opening writes nothing. A pool's cores are configured one at a time. */
int sc_core_open(struct sc_core **core, struct sc_pool *pool, const struct sc_setup *setup,
		 const struct sc_knobs *knobs, char *why);
void sc_core_close(struct sc_core *core);
int sc_core_configure(struct sc_core *core, const struct sc_knobs *knobs, char *why);
void sc_core_inherit_knobs(struct sc_core *core, struct sc_knobs *knobs);
const struct sc_knobs *sc_core_live_knobs(const struct sc_core *core);
u64 sc_core_copy_knobs(struct sc_core *core, struct sc_knobs *knobs);

struct sc_member {
	u64 cached_bytes, dirty_bytes;
	bool open;		/* a host has it */
};

/* members.c */
bool sc_pool_describe_member(struct sc_pool *pool, u32 number, struct sc_member *member);
int sc_pool_forget(struct sc_pool *pool, u32 number, bool even_dirty, char *why);
void sc_pool_forget_clean(struct sc_pool *pool);
int sc_core_leave(struct sc_core *core);

/* memory.c */
int sc_core_check_knobs(struct sc_core *core, const struct sc_knobs *knobs, char *why);
void sc_core_add_host_memory(struct sc_core *core, u64 bytes);
u64 sc_core_estimate_memory(u64 data_blocks, u64 extent_bytes);

/* state.c */
void sc_core_resize(struct sc_core *core, u64 origin_sectors);
void sc_core_start(struct sc_core *core, const struct sc_origin_id *origin, u32 session);
void sc_core_stop(struct sc_core *core, const struct sc_origin_id *origin);
void sc_core_allow_workers(struct sc_core *core, bool allowed);
void sc_core_forget_clean(struct sc_core *core);
int sc_core_invalidate(struct sc_core *core);

/* upkeep.c. A pool has one tuner, which sees to each running core and then to the pool. */
void sc_core_tune(struct sc_core *core);
bool sc_pool_tune(struct sc_pool *pool, u64 now_ms);
void sc_pool_note_round(struct sc_pool *pool, u64 ns);
void sc_core_upkeep(struct sc_core *core, u64 now_ms);
void sc_pool_upkeep(struct sc_pool *pool, u64 now_ms);
bool sc_pool_catch_up(struct sc_pool *pool);
void sc_core_save(struct sc_core *core);
void sc_core_prepare_stop(struct sc_core *core);

/* dirty.c */
void sc_core_drain(struct sc_core *core);
void sc_core_retry_lost(struct sc_core *core);
bool sc_core_next_lost(struct sc_core *core, u64 *start, u64 *end);

/* A block of clean data, which the origin should have too. */
struct sc_sample {
	u64 sector;
	__le32 checksum;
};

#define SC_SAMPLES 32

/* What the host has seen of an origin. */
struct sc_origin_survey {
	struct sc_origin_id id;
	bool holds_superblock;
	u32 nr_samples, differing_samples;
};

/* identity.c */
u32 sc_core_sample_clean(struct sc_core *core, struct sc_sample *samples, u64 seed);
int sc_core_check_size(struct sc_core *core, u64 origin_sectors, char *why);
int sc_core_check_origin(struct sc_core *core, const struct sc_origin_survey *survey,
			 bool *went_cold, char *why);
bool sc_core_begin_fingerprint(struct sc_core *core);
void sc_core_end_fingerprint(struct sc_core *core, const struct sc_origin_id *id);

/* A partition's figures, under their names in sysfs. */
struct sc_partition_figures {
	u64 target_bytes, cached_bytes, dirty_bytes, min_bytes, max_bytes;
	u64 hits, misses, ghost_hits, rank, ascip_c_bytes, fetch_kb;
};

/*
 * partitions.c. A core knows only its own, and its default one as number 0. The host calls
 * those that change a core's partitions one at a time.
 */
int sc_core_open_partition(struct sc_core *core, const char *path, gfp_t gfp);
int sc_core_set_limits(struct sc_core *core, const char *path, u16 number, const u64 *min_bytes,
		       const u64 *max_bytes, char *why);
bool sc_core_close_partition(struct sc_core *core, u16 number);
void sc_core_retire_partition(struct sc_core *core, u16 number);
bool sc_core_describe_partition(struct sc_core *core, u16 number,
				struct sc_partition_figures *figures, char *path);
int sc_core_next_partition(struct sc_core *core, u32 from);
bool sc_core_partitions_are_full(const struct sc_core *core);

struct sc_health {
	u64 cached_bytes, dirty_bytes, lost_bytes;
	bool member;		/* the superblock has an entry for it */
	bool maybe_dirty;	/* as the superblock says */
	bool draining, failed;
};

struct sc_pool_health {
	bool stale;		/* an origin has changed, and the SSD could not be told */
	bool has_logged;	/* so the SSD has been told of all that was dropped before */
};

/* The numbers in the status line. The gauges come first, and then the counters. */
#define SC_NR_GAUGES	22
#define SC_NR_COUNTERS	30
#define SC_NR_FIGURES	(SC_NR_GAUGES + SC_NR_COUNTERS)

struct sc_figures {
	u64 values[SC_NR_FIGURES];
};

extern const char * const sc_figure_names[];

/* How long callers' reads have taken in all. The host keeps these sums. */
struct sc_latencies {
	u64 hit_ns, miss_ns;
};

/* What only the host knows. */
struct sc_host_figures {
	u64 now_ms;
	struct sc_latencies latencies;
	u64 handover_bytes;
};

/* The counters over the last few minutes, or the last hour. */
enum sc_window { SC_FIVE_MINUTES, SC_HOUR, SC_NR_WINDOWS };

struct sc_recent_figures {
	u64 seconds;		/* that they cover */
	u64 counters[SC_NR_COUNTERS];
};

/* figures.c */
struct sc_health sc_core_health(struct sc_core *core);
struct sc_pool_health sc_pool_health(struct sc_pool *pool);
void sc_core_figures(struct sc_core *core, const struct sc_host_figures *host,
		     struct sc_figures *figures);
void sc_core_recent_figures(struct sc_core *core, const struct sc_host_figures *host,
			    enum sc_window window, struct sc_recent_figures *recent);
void sc_core_note_figures(struct sc_core *core, const struct sc_host_figures *host);
void sc_core_reset_figures(struct sc_core *core, const struct sc_host_figures *host);

#endif
