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

static void tune_cache(struct sc_cache *cache, u64 now_ms)
{
	sc_hits_collect(cache);
	sc_core_tune(cache->core);
	announce_changes(cache);
}

static void keep_up(struct sc_cache *cache, u64 now_ms)
{
	struct sc_tuned *tuned = &cache->tuned;

	sc_cache_note_figures(cache);
	if (cache->read_only)
		return;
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

/*
 * A device is frozen while it is added or removed, so that need not wait for all the others.
 * One of those may then be visited twice, or not until the next time.
 */
static void visit_caches(struct sc_tuner *tuner, void (*visit)(struct sc_cache *, u64), u64 now_ms)
{
	struct sc_cache *cache;
	unsigned int left;

	for (left = tuner->nr_caches; left && tuner->nr_caches; left--) {
		cache = list_first_entry(&tuner->caches, struct sc_cache, tuned.link);
		list_move_tail(&cache->tuned.link, &tuner->caches);
		visit(cache, now_ms);
		mutex_unlock(&tuner->lock);
		cond_resched();
		mutex_lock(&tuner->lock);
	}
}

/* Returns how long to wait before the next time. A cache's @live and @read_only stand still. */
static unsigned long tune_all(struct sc_shared *shared)
{
	u64 began, now_ms = div_u64(ktime_get_ns(), NSEC_PER_MSEC);
	struct sc_tuner *tuner = &shared->tuner;

	visit_caches(tuner, tune_cache, now_ms);
	began = ktime_get_ns();
	if (sc_pool_tune(shared->pool, now_ms))
		sc_pool_note_round(shared->pool, ktime_get_ns() - began);
	if (jiffies - tuner->kept_up >= HZ) {
		tuner->kept_up = jiffies;
		visit_caches(tuner, keep_up, now_ms);
		if (tuner->nr_writable) {
			sc_pool_upkeep(shared->pool, now_ms);
			sc_trimmer_wake(&shared->trimmer);
		}
	}
	return sc_pool_catch_up(shared->pool) ? 0 : HZ - (jiffies - tuner->kept_up) % HZ;
}

static void tune(struct work_struct *work)
{
	struct sc_shared *shared = container_of(work, struct sc_shared, tuner.work.work);
	unsigned int noio = memalloc_noio_save();
	struct sc_tuner *tuner = &shared->tuner;

	mutex_lock(&tuner->lock);
	if (tuner->nr_caches)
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
	tuner->nr_caches++;
	tuner->nr_writable += !cache->read_only;
	tuner->kept_up = jiffies - HZ;
	mutex_unlock(&tuner->lock);
	sc_tuner_wake(tuner);
}

/* Afterwards it does not touch the cache. */
void sc_tuner_remove(struct sc_cache *cache)
{
	struct sc_tuner *tuner = &cache->shared->tuner;

	mutex_lock(&tuner->lock);
	list_del(&cache->tuned.link);
	tuner->nr_caches--;
	tuner->nr_writable -= !cache->read_only;
	mutex_unlock(&tuner->lock);
}

void sc_tuner_wake(struct sc_tuner *tuner)
{
	mod_delayed_work(system_dfl_wq, &tuner->work, 0);
}
