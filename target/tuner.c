// SPDX-License-Identifier: GPL-2.0-only
#include <linux/blkdev.h>
#include <linux/sched/mm.h>

#include "../compat/kernels.h"
#include "device.h"

#define RETRY_LOST_AFTER (60 * HZ)

/* udev keeps what the next boot must know, in case the SSD is not there to say. */
static void tell_udev(struct sc_cache *cache, char *event)
{
	char *environment[2] = { event };

	kobject_uevent_env(&disk_to_dev(dm_disk(cache->md))->kobj, KOBJ_CHANGE, environment);
}

static void announce_changes(struct sc_cache *cache)
{
	struct sc_health now = sc_core_health(cache->core), *before = &cache->tuned.announced;

	if (now.failed && !before->failed)
		tell_udev(cache, "SIZECACHE_EVENT=failed");
	if (now.maybe_dirty != before->maybe_dirty)
		tell_udev(cache,
			  now.maybe_dirty ? "SIZECACHE_EVENT=dirty" : "SIZECACHE_EVENT=clean");
	if (now.failed != before->failed || now.lost_bytes > before->lost_bytes)
		dm_table_event(cache->live->table);
	if (!before->lost_bytes)
		cache->tuned.retried_lost = jiffies;
	*before = now;
}

static void keep_up(struct sc_cache *cache, u64 now_ms)
{
	struct sc_tuned *tuned = &cache->tuned;

	/* Only it can tell whether the origin has become idle. */
	sc_writeback_wake(&cache->writeback);
	sc_core_upkeep(cache->core, now_ms);
	/* The error may have been a passing one. */
	if (tuned->announced.lost_bytes &&
	    time_after(jiffies, tuned->retried_lost + RETRY_LOST_AFTER)) {
		tuned->retried_lost = jiffies;
		sc_core_retry_lost(cache->core);
	}
}

static void keep_all_up(struct sc_shared *shared, u64 now_ms)
{
	struct sc_cache *cache;
	bool writable = false;

	shared->tuner.kept_up = jiffies;
	list_for_each_entry(cache, &shared->tuner.caches, tuned.link) {
		sc_cache_note_figures(cache);
		if (!cache->read_only)
			keep_up(cache, now_ms);
		writable |= !cache->read_only;
	}
	if (!writable)
		return;
	sc_pool_upkeep(shared->pool, now_ms);
	sc_trimmer_wake(&shared->trimmer);
}

/* Returns how long to wait before the next time. Each cache's @live and @read_only stand still. */
static unsigned long tune_all(struct sc_shared *shared)
{
	struct sc_tuner *tuner = &shared->tuner;
	struct sc_cache *cache;
	u64 began;

	list_for_each_entry(cache, &tuner->caches, tuned.link) {
		sc_hits_collect(cache);
		sc_core_tune(cache->core);
		announce_changes(cache);
	}
	began = ktime_get_ns();
	if (sc_pool_tune(shared->pool, div_u64(began, NSEC_PER_MSEC)))
		sc_pool_note_round(shared->pool, ktime_get_ns() - began);
	if (jiffies - tuner->kept_up >= HZ)
		keep_all_up(shared, div_u64(began, NSEC_PER_MSEC));
	return sc_pool_catch_up(shared->pool) ? 0 : HZ - (jiffies - tuner->kept_up) % HZ;
}

static void tune(struct work_struct *work)
{
	struct sc_shared *shared = container_of(work, struct sc_shared, tuner.work.work);
	unsigned int noio = memalloc_noio_save();
	struct sc_tuner *tuner = &shared->tuner;

	mutex_lock(&tuner->lock);
	if (!list_empty(&tuner->caches))
		queue_delayed_work(system_dfl_wq, &tuner->work, tune_all(shared));
	mutex_unlock(&tuner->lock);
	memalloc_noio_restore(noio);
}

void sc_tuner_init(struct sc_tuner *tuner)
{
	INIT_DELAYED_WORK(&tuner->work, tune);
	mutex_init(&tuner->lock);
	INIT_LIST_HEAD(&tuner->caches);
}

void sc_tuner_destroy(struct sc_tuner *tuner)
{
	cancel_delayed_work_sync(&tuner->work);
}

void sc_tuner_add(struct sc_cache *cache)
{
	struct sc_tuner *tuner = &cache->shared->tuner;

	mutex_lock(&tuner->lock);
	list_add_tail(&cache->tuned.link, &tuner->caches);
	tuner->kept_up = jiffies - HZ;
	mutex_unlock(&tuner->lock);
	sc_tuner_wake(tuner);
}

/* Afterwards it does not touch the cache. */
void sc_tuner_remove(struct sc_cache *cache)
{
	mutex_lock(&cache->shared->tuner.lock);
	list_del(&cache->tuned.link);
	mutex_unlock(&cache->shared->tuner.lock);
}

void sc_tuner_wake(struct sc_tuner *tuner)
{
	mod_delayed_work(system_dfl_wq, &tuner->work, 0);
}
