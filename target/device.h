/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * One cached device in the kernel: the core, and all that moves its bytes.
 *
 * A read that is wholly cached is remapped in map(), with no lock (hit.c).
 * Everything else runs in steps on io_queue. A step may wait for the two lower
 * devices, but never for another step, so the queue's rescuer is enough to keep
 * I/O moving when memory is short.
 *
 * Locks, outermost first: the registry's, control, owners.lock, then the core's.
 */
#ifndef SC_TARGET_DEVICE_H
#define SC_TARGET_DEVICE_H

#include <linux/device-mapper.h>
#include <linux/hashtable.h>
#include <linux/kobject.h>

#include "../compat/kernels.h"
#include "../core/core.h"
#include "transfer.h"

#define DM_MSG_PREFIX "sizecache"

#define SC_HIT_NOTES		32
#define SC_OWNER_HASH_BITS	8

struct sc_hit_note {
	struct sc_extent *extent;
	u64 start;
	u16 sectors;
	u16 partition;
	bool ends_request;
};

struct sc_cpu {
	/* SSD reads in flight, by the epoch in which they looked their extents up. */
	atomic_t readers[2];
	spinlock_t lock;	/* guards the notes; taken before the core's */
	u32 nr_notes;
	struct sc_hit_note notes[SC_HIT_NOTES];
};

struct sc_owner;
struct sc_writeback;

struct sc_cache {
	struct block_device *origin, *ssd;
	struct mapped_device *md;
	struct sc_cpu __percpu *cpus;
	unsigned int epoch;		/* flipped under the core's reclaim_lock */
	struct workqueue_struct *io_queue;
	struct bio_set bios;
	atomic_t fill_pages;		/* how many more fills may take */

	struct sc_core core;

	/* Guarded by the core's lock. */
	struct rb_root_cached holds;
	u64 next_hold;
	bool running;			/* background work may be queued */
	u64 origin_head;		/* where the last origin I/O ended, and when */
	u64 origin_done_ns;
	unsigned long origin_used;	/* jiffies of the last miss or write; set without it too */

	/* Guarded by the core's commit_lock. */
	struct sc_disk disk;
	struct sc_transfer disk_transfer;
	unsigned long fingerprint_spoiled;

	struct workqueue_struct *rescue_queue;	/* ordered: its work owns rescue_block */
	struct sc_buffer rescue_block;

	struct workqueue_struct *writeback_queue;
	struct work_struct writeback_work;
	struct sc_writeback *writeback;		/* made when first needed */

	struct delayed_work tuner;
	struct {
		unsigned long upkeep, retried_lost;
		u64 lost_bytes;
		bool failed, maybe_dirty;
	} tuned;				/* the tuner's own: what it last did and saw */

	struct {
		/* Guards changes; map() reads under RCU. I/O takes it: never wait for memory. */
		struct mutex lock;
		DECLARE_HASHTABLE(by_cgroup, SC_OWNER_HASH_BITS);
		struct sc_owner *by_number[SC_MAX_PARTITIONS];
		struct delayed_work poll;
		unsigned long polled;
		struct kobject *folder;
	} owners;

	struct mutex control;		/* guards knobs, suspend and resume, and these: */
	struct dm_target *live;		/* NULL while suspended */
	bool read_only;

	struct kobject kobj;
	struct completion kobj_released;

	/* Guarded by the registry's lock. */
	struct list_head registered;
	unsigned int nr_tables;
};

static inline struct sc_cache *sc_cache_of(struct sc_core *core)
{
	return container_of(core, struct sc_cache, core);
}

static inline const char *sc_name(const struct sc_cache *cache)
{
	return dm_device_name(cache->md);
}

static inline bool sc_checks_hits(const struct sc_cache *cache)
{
	return READ_ONCE(cache->core.policy.knobs.checksums);
}

static inline sector_t sc_ssd_sector(const struct sc_cache *cache, u32 slot)
{
	return (cache->core.data_block + slot) * SC_BLOCK_SECTORS;
}

/* device.c */
struct sc_cache *sc_cache_create(struct dm_target *ti, struct block_device *origin,
				 struct block_device *ssd, const struct sc_knobs *knobs, char *why);
void sc_cache_destroy(struct sc_cache *cache);
int sc_cache_resume(struct sc_cache *cache, struct dm_target *ti, const struct sc_knobs *knobs);
void sc_cache_suspend(struct sc_cache *cache);
int sc_cache_set_knob(struct sc_cache *cache, const char *name, const char *value);
int sc_cache_drain(struct sc_cache *cache);
int sc_cache_invalidate(struct sc_cache *cache);

/* registry.c */
int sc_registry_init(void);
void sc_registry_exit(void);
struct sc_cache *sc_registry_get(struct dm_target *ti, struct block_device *origin,
				 struct block_device *ssd, const struct sc_knobs *knobs, char *why);
void sc_registry_put(struct sc_cache *cache);

/* origin.c */
int sc_origin_verify(struct sc_cache *cache, sector_t sectors, struct sc_origin_id *id,
		     bool thorough, char *why);
int sc_origin_check_size(struct sc_cache *cache, sector_t sectors, char *why);
bool sc_origin_identify(struct sc_cache *cache, sector_t sectors, struct sc_origin_id *id);
void sc_origin_before_write(struct sc_cache *cache, u64 start, u64 end);
void sc_origin_refresh(struct sc_cache *cache);
void sc_origin_account(struct sc_cache *cache, const struct sc_transfer *transfer, u64 start,
		       u64 end, bool write);

/* hit.c */
atomic_t *sc_reader_enter(struct sc_cache *cache);
void sc_reader_exit(atomic_t *reader);
void sc_wait_for_readers(struct sc_core *core);
void sc_lock_with_hits(struct sc_cache *cache) __acquires(&cache->core.lock);
void sc_collect_hits(struct sc_cache *cache);

/* writeback.c */
int sc_writeback_prepare(struct sc_cache *cache);
void sc_writeback_free(struct sc_cache *cache);
void sc_writeback_work(struct work_struct *work);
void sc_writeback_kick(struct sc_cache *cache);		/* with the core's lock */

/* tuner.c */
void sc_tuner_work(struct work_struct *work);
void sc_tuner_kick(struct sc_cache *cache);		/* with the core's lock */

/* sysfs.c */
void sc_sysfs_init(void);
int sc_sysfs_add(struct sc_cache *cache);
void sc_sysfs_remove(struct sc_cache *cache);

#endif
