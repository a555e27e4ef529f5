/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A cache as its host sees it: opening, starting, tuning and stopping. The host is
 * the device-mapper target, or the tool. request.h has the steps of each request.
 *
 * The core does no I/O on data, and keeps no time. It takes its own locks, so every
 * function here may sleep, and none may be called from an interrupt.
 */
#ifndef SC_CORE_CACHE_H
#define SC_CORE_CACHE_H

#include "../metadata/disk.h"
#include "../metadata/format.h"
#include "../policy/knobs.h"
#include "../policy/limits.h"

struct sc_core;
struct sc_store;

enum sc_worker {
	SC_WORKER_TUNER,	/* calls sc_core_tune() and sc_core_upkeep() */
	SC_WORKER_WRITEBACK,	/* does what sc_writeback_next() says */
};

/* What the core asks of its host. Each may be NULL. */
struct sc_core_ops {
	int (*flush_origin)(void *host);
	/* The cache device has just gone out of service. */
	void (*failed)(void *host);
	/* These are called under a spinlock. A stage keeps a store, and its data, alive. */
	void (*wake)(void *host, enum sc_worker worker);
	void (*get_stage)(struct sc_store *store);
	void (*put_stage)(struct sc_store *store);
};

struct sc_setup {
	struct sc_disk *disk;
	struct sc_core_ops ops;
	void *host;
	u8 uuid[16];		/* for a blank device */
	u64 seed;
	u64 host_memory;	/* bytes that count towards the limit */
	bool disk_behind_flash;	/* the origin says that it rotates, and the SSD that it does not */
	/* Each of these may be 0, for no limit. */
	u64 ram_bytes;		/* the machine's */
	u64 origin_sectors;
	u32 max_blocks;		/* of the SSD to use */
};

/* core.c. Opening reads the device and writes nothing. @why gets the reason for an error. */
int sc_core_open(struct sc_core **core, const struct sc_setup *setup, const struct sc_knobs *knobs,
		 char *why);
void sc_core_close(struct sc_core *core);
int sc_core_configure(struct sc_core *core, const struct sc_knobs *knobs, char *why);
const struct sc_knobs *sc_core_live_knobs(const struct sc_core *core);
u64 sc_core_copy_knobs(struct sc_core *core, struct sc_knobs *knobs);
const u8 *sc_core_uuid(const struct sc_core *core);
u64 sc_core_first_data_block(const struct sc_core *core);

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

/* upkeep.c */
bool sc_core_tune(struct sc_core *core, u64 now_ms);
void sc_core_note_round(struct sc_core *core, u64 ns);
void sc_core_upkeep(struct sc_core *core, u64 now_ms);
bool sc_core_catch_up(struct sc_core *core);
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

/* partitions.c. The host calls those that change a partition one at a time. */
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
	u64 dirty_bytes, lost_bytes;
	bool maybe_dirty;	/* as the superblock says */
	bool draining, failed;
	bool stale;		/* the origin has changed, and the SSD could not be told */
	bool has_logged;	/* so the SSD has been told of all that was dropped before */
};

/* The numbers in the status line. The gauges come first, and then the counters. */
#define SC_NR_GAUGES	18
#define SC_NR_FIGURES	47

struct sc_figures {
	u64 values[SC_NR_FIGURES];
};

extern const char * const sc_figure_names[];

/* How long callers' reads have taken in all. The host keeps these sums. */
struct sc_latencies {
	u64 hit_ns, miss_ns;
};

/* figures.c */
struct sc_health sc_core_health(struct sc_core *core);
void sc_core_figures(struct sc_core *core, const struct sc_latencies *latencies,
		     struct sc_figures *figures);

#endif
