/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The cache without its I/O: what is cached where, what a request should do, and
 * what the journal must say first. It builds into the module and into the tool.
 * Documentation/design.rst tells how the parts fit.
 *
 * Three rules keep a crash from showing a wrong byte:
 *
 *  1. A mapping reaches the journal after the data that it describes is durable,
 *     on the SSD and, if it says "clean", on the origin.
 *  2. The origin is written only where the durable journal maps nothing clean.
 *  3. An SSD block is reused only after the durable journal has let go of it.
 *
 * Locks: reclaim_lock, commit_lock, then lock. Functions marked "locked" need the
 * last and do bounded work. The others take what they need, and may sleep.
 */
#ifndef SC_CORE_CORE_H
#define SC_CORE_CORE_H

#include "../metadata/journal.h"
#include "../metadata/super.h"
#include "../policy/policy.h"
#include "index.h"
#include "space.h"

#define SC_STAMPS	512
#define SC_INTENT_WAYS	8
#define SC_DIRTY_SEEDS	256
#define SC_STAGES	64

/* The most that one read or write may ask for. */
#define SC_MAX_IO_SECTORS 2048

struct sc_core;

struct sc_core_ops {
	int (*flush_origin)(struct sc_core *core);
	/* Optional: waits for the SSD reads that may have found an extent before now. */
	void (*wait_for_readers)(struct sc_core *core);
	/* Under the lock: frees the data of a stage, if it has any. */
	void (*release_stage)(void *data);
	/* Optional: the cache has just gone out of service. */
	void (*failed)(struct sc_core *core);
};

struct sc_stats {
	u64 hits, partial_hits, misses, hit_bytes, writes;
	u64 cache_read_bytes, cache_written_bytes, metadata_written_bytes;
	u64 origin_read_bytes, origin_written_bytes;
	u64 widened_bytes, widened_hit_bytes, written_back_bytes;
	u64 staged_hit_bytes, hdd_saved_ns;
	u64 checksum_errors, cache_errors, commits;
};

/* A region whose clean extents are kept out of the journal while it is being rewritten. */
struct sc_intent {
	u64 end;		/* of the region; 0 in a free slot */
	u64 written_ms;
};

/* The journal tickets that must be durable before the origin is written in a region. */
struct sc_stamp {
	u64 clean;		/* ... or a clean mapping could outlive the write */
	u64 dirty;		/* ... or a dirty one could, if the SSD fails first */
};

/* The origin's data around a recent miss, held in RAM. */
struct sc_stage {
	u64 start, end;
	u64 used_ms;
	void *data;
};

struct sc_core {
	const struct sc_core_ops *ops;
	struct sc_disk *disk;
	u64 data_block;
	u64 ram_bytes;		/* the machine's */
	u32 max_blocks;		/* of the SSD to use; 0 for all that memory allows */
	u32 reserve_blocks;	/* kept unused, so that quarantine is released in batches */

	spinlock_t lock;	/* guards everything from here to reclaim_lock */
	struct sc_index index;
	struct sc_space space;
	struct sc_journal journal;
	struct sc_stats stats;
	u64 origin_sectors;
	u64 now_ms;		/* as of the last upkeep */
	/* These dip while an extent is being changed, so they mean nothing without the lock. */
	u64 cached_bytes, dirty_bytes, lost_bytes, dirty_blocks, nr_dirty;
	u64 memory_limit, outside_memory, max_extents;
	u32 recorded_partition_bytes, clean_read_errors;

	bool logging;		/* started, writable and sound */
	bool serving;		/* clean extents may be read; also read without the lock */
	bool failed;
	bool log_incomplete;	/* the journal maps clean data that the index does not */
	bool maybe_dirty;	/* as the durable superblock says */
	bool absorbing;		/* writes may become dirty */
	bool draining;

	u64 unflushed_bytes;	/* published since the SSD's last flush */
	u64 origin_writes;	/* completed */
	u64 origin_flushed;	/* of those, how many are durable */
	u64 origin_flush_due;	/* how many must be before the journal is written */
	u64 dirty_sequence;	/* what a flush must commit */
	bool moved_on;		/* the origin has changed, and a failed SSD may not know */

	struct sc_intent *intents;
	u32 nr_intent_sets;
	struct sc_stamp stamps[SC_STAMPS];

	struct sc_stage stages[SC_STAGES];	/* the oldest first */
	u32 nr_stages;
	u64 staged_bytes, stage_budget;

	/* Where write-back goes next: the oldest dirty extents, by address. */
	struct {
		u64 seeds[SC_DIRTY_SEEDS];
		u32 next, count;
		u64 cursor;
	} elevator;

	struct sc_policy policy;

	struct mutex reclaim_lock;	/* guards the batch of blocks that is leaving quarantine */
	struct mutex commit_lock;	/* guards the disk, and the rest */
	struct sc_super_store store;
	bool unconfirmed;		/* no later block shows that the last commit completed */
	bool disown_tried;
	bool stale_recorded;	/* after a failure: the superblock disowns the clean data */
	struct {
		bool running;
		u32 next_partition;
		u64 start;	/* the journal block where it began */
		u64 cursor;	/* the next sector to log */
		u64 base, bytes;	/* a journal block, and what it has logged since */
		u64 ended;	/* the journal block where the last one ended */
	} checkpoint;
};

/* How a read is to be served. */
struct sc_read_plan {
	u64 start, end;
	u64 hole_start, hole_end;	/* one origin read covers all holes; equal if none */
	struct sc_segment *segments;	/* from the SSD, and over the origin's data */
	u32 nr_segments, max_segments;
	struct sc_stage *stage;		/* has the holes' data; valid while the lock is held */
};

/* Data on its way into the cache. */
struct sc_store {
	u64 start, end;
	u64 asked_start, asked_end;	/* the rest is a guess */
	enum sc_keep keep;		/* how much of the guess goes to the SSD */
	bool staged;			/* all of it then waits in RAM */
	bool admitted;			/* if not, only the guess is kept */
	bool cancelled;			/* the data is out of date; set under the lock */
	u16 partition;
	u16 flags;			/* SC_ENTRY_PINNED makes it dirty */
	/* Writes the segments' blocks to the SSD, and sets their checksums. */
	int (*write)(struct sc_store *store, const struct sc_segment *segments, u32 count);
};

/* core.c */
int sc_core_init(struct sc_core *core, const struct sc_knobs *knobs, const u8 *uuid, u64 seed,
		 char *why);
void sc_core_destroy(struct sc_core *core);
int sc_core_check_knobs(struct sc_core *core, const struct sc_knobs *knobs, char *why);
int sc_core_configure(struct sc_core *core, const struct sc_knobs *knobs, char *why);
u64 sc_core_memory(const struct sc_core *core);		/* locked */
u64 sc_core_estimate_memory(u64 data_blocks, u64 extent_bytes);
bool sc_core_grow(struct sc_core *core, gfp_t gfp);
void sc_core_top_up(struct sc_core *core);
void sc_core_lock_for_log(struct sc_core *core) __acquires(&core->lock);
void sc_core_lock_for_change(struct sc_core *core, u16 partition) __acquires(&core->lock);

/* mapping.c: all locked, with room in the journal */
struct sc_extent *sc_core_split(struct sc_core *core, struct sc_extent *extent, u64 sector);
struct sc_extent *sc_core_isolate(struct sc_core *core, struct sc_extent *extent, u64 start,
				  u64 end);
void sc_core_try_join(struct sc_core *core, struct sc_extent *extent);
void sc_core_account(struct sc_core *core, const struct sc_extent *extent, int sign);
void sc_core_publish(struct sc_core *core, const struct sc_segment *segment, u16 partition);
void sc_core_drop(struct sc_core *core, struct sc_extent *extent);
void sc_core_evict(struct sc_core *core, struct sc_entry *victim);
void sc_core_mark_clean(struct sc_core *core, struct sc_extent *extent);
void sc_core_mark_lost(struct sc_core *core, struct sc_extent *extent, bool lost);
bool sc_core_shares_block(const struct sc_extent *extent, bool forward);

/* log.c: all locked, with room in the journal */
void sc_log_map(struct sc_core *core, const struct sc_segment *segment, u16 partition);
void sc_log_extent(struct sc_core *core, const struct sc_extent *extent);
void sc_log_range(struct sc_core *core, enum sc_record_type type, u64 start, u64 end);
void sc_log_partition(struct sc_core *core, const struct sc_partition *partition, bool retired);
void sc_log_checkpoint(struct sc_core *core);
u32 sc_log_partition_size(const struct sc_partition *partition);
u64 sc_log_end(const struct sc_core *core);

/* plan.c: all locked */
bool sc_core_survey(struct sc_core *core, struct sc_read_plan *plan);
void sc_core_note_hit(struct sc_core *core, u16 partition, struct sc_extent *extent, u64 start,
		      u64 end, bool ends_request);
bool sc_core_note_read(struct sc_core *core, u16 partition, struct sc_read_plan *plan,
		       struct sc_store *store);
bool sc_core_note_write(struct sc_core *core, u16 partition, u64 start, u64 end,
			struct sc_store *store);

/* stage.c: all locked */
struct sc_stage *sc_stage_find(struct sc_core *core, u64 start, u64 end);
void sc_stage_avoid(struct sc_core *core, struct sc_store *store);
void sc_stage_add(struct sc_core *core, u64 start, u64 end, void *data);
void sc_stage_drop(struct sc_core *core, u64 start, u64 end);
void sc_stage_drop_idle(struct sc_core *core);

/* store.c */
bool sc_core_next_piece(struct sc_core *core, const struct sc_store *store, u64 at,
			struct sc_segment *piece);	/* locked */
int sc_core_store(struct sc_core *core, struct sc_store *store);
void sc_core_enforce_ceilings(struct sc_core *core);

/* invalidate.c */
int sc_core_prepare_origin_write(struct sc_core *core, u64 start, u64 end, bool has_data);
int sc_core_drop_dirty(struct sc_core *core, u64 start, u64 end);
void sc_core_drop_clean(struct sc_core *core, u64 start, u64 end);
void sc_core_note_bad_block(struct sc_core *core, const struct sc_segment *segment, int error);

/* intent.c */
int sc_intent_init(struct sc_core *core);
struct sc_intent *sc_intent_find(struct sc_core *core, u64 sector);	/* locked */
u64 sc_intent_open(struct sc_core *core, u64 sector);			/* locked */
struct sc_stamp *sc_stamp_of(struct sc_core *core, u64 sector);		/* locked */
void sc_intent_relog(struct sc_core *core, u64 region_end);
void sc_intent_close_idle(struct sc_core *core, bool all);

/* dirty.c: locked, but for the last three */
bool sc_core_can_absorb(const struct sc_core *core, u32 blocks);
bool sc_core_must_write_back(const struct sc_core *core);
u32 sc_core_pick_dirty(struct sc_core *core, struct sc_segment *segments, u32 max_segments,
		       u32 max_blocks);
struct sc_extent *sc_core_find_dirty(struct sc_core *core, const struct sc_segment *segment);
void sc_core_written_back(struct sc_core *core, const struct sc_segment *segments, u32 count);
void sc_core_retry_lost(struct sc_core *core);
void sc_core_drain(struct sc_core *core);

/* commit.c */
int sc_core_commit(struct sc_core *core, u64 sequence);
int sc_core_commit_dirty(struct sc_core *core);
int sc_core_flush(struct sc_core *core);
int sc_core_flush_origin(struct sc_core *core, u64 writes);
int sc_core_reclaim(struct sc_core *core, u32 blocks);
void sc_core_fail(struct sc_core *core);
/* ... and with commit_lock held */
int sc_commit_log(struct sc_core *core);
int sc_commit_super(struct sc_core *core);

/* checkpoint.c: with commit_lock held */
void sc_checkpoint_begin(struct sc_core *core);
int sc_checkpoint_step(struct sc_core *core);
int sc_checkpoint_keep_pace(struct sc_core *core);

/* state.c */
void sc_core_start(struct sc_core *core, const struct sc_origin_id *origin, u32 session);
void sc_core_stop(struct sc_core *core, const struct sc_origin_id *origin);
void sc_core_upkeep(struct sc_core *core, u64 now_ms);
void sc_core_apply_mode(struct sc_core *core);
void sc_core_forget_clean(struct sc_core *core);
int sc_core_void_clean(struct sc_core *core);
void sc_core_disown_once(struct sc_core *core);

/* partitions.c */
int sc_core_open_partition(struct sc_core *core, const char *path, gfp_t gfp);
int sc_core_set_limits(struct sc_core *core, const char *path, u16 number, const u64 *min_bytes,
		       const u64 *max_bytes, char *why);
void sc_core_retire_partition(struct sc_core *core, u16 number);
void sc_core_record_partitions(struct sc_core *core);

/* load.c */
int sc_core_load(struct sc_core *core, bool salvage, char *why);

/* Locked. Whether records can be added without first committing. */
static inline bool sc_core_can_log(const struct sc_core *core)
{
	return !core->logging || sc_journal_has_room(&core->journal);
}

#endif
