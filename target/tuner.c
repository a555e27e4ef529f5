// SPDX-License-Identifier: GPL-2.0-only
/* The periodic work: the policies' thinking, the journal's upkeep, and telling user space. */
#include <linux/blkdev.h>
#include <linux/sched/mm.h>

#include "device.h"
#include "../core/trace.h"

#define RETRY_LOST_AFTER (60 * HZ)

/* Runs the tuner now if the policies or a failure call for it. */
void sc_tuner_kick(struct sc_cache *cache)
{
	if (!cache->core.policy.tune_due || !cache->running)
		return;
	cache->core.policy.tune_due = false;
	mod_delayed_work(system_unbound_wq, &cache->tuner, 0);
}

/* udev keeps what the next boot must know, in case the SSD is not there to say. */
static void tell_udev(struct sc_cache *cache, char *event)
{
	char *environment[2] = { event };

	kobject_uevent_env(&disk_to_dev(dm_disk(cache->md))->kobj, KOBJ_CHANGE, environment);
}

static void announce_changes(struct sc_cache *cache)
{
	bool maybe_dirty, failed;
	u64 lost_bytes;

	spin_lock(&cache->core.lock);
	maybe_dirty = cache->core.maybe_dirty;
	lost_bytes = cache->core.lost_bytes;
	failed = cache->core.failed;
	spin_unlock(&cache->core.lock);

	if (failed && !cache->tuned.failed)
		tell_udev(cache, "SIZECACHE_EVENT=failed");
	if (maybe_dirty != cache->tuned.maybe_dirty)
		tell_udev(cache, maybe_dirty ? "SIZECACHE_EVENT=dirty" : "SIZECACHE_EVENT=clean");
	if (failed != cache->tuned.failed || lost_bytes > cache->tuned.lost_bytes)
		dm_table_event(cache->live->table);
	if (!cache->tuned.lost_bytes)
		cache->tuned.retried_lost = jiffies;
	cache->tuned.maybe_dirty = maybe_dirty;
	cache->tuned.failed = failed;
	cache->tuned.lost_bytes = lost_bytes;
}

static void keep_up(struct sc_cache *cache, u64 now_ms)
{
	cache->tuned.upkeep = jiffies;
	sc_core_upkeep(&cache->core, now_ms);
	sc_origin_refresh(cache);
	/* The error may have been a passing one. */
	if (cache->tuned.lost_bytes &&
	    time_after(jiffies, cache->tuned.retried_lost + RETRY_LOST_AFTER)) {
		cache->tuned.retried_lost = jiffies;
		sc_core_retry_lost(&cache->core);
	}
}

/* It runs between resume and suspend, so cache->live and cache->read_only stand still. */
void sc_tuner_work(struct work_struct *work)
{
	struct sc_cache *cache = container_of(work, struct sc_cache, tuner.work);
	unsigned int noio = memalloc_noio_save();
	struct sc_core *core = &cache->core;
	u64 began;
	bool round;

	sc_collect_hits(cache);
	sc_core_top_up(core);
	began = ktime_get_ns();
	round = sc_policy_tune(&core->policy, div_u64(began, NSEC_PER_MSEC));
	if (round) {
		WRITE_ONCE(core->policy.elap.round_ns, ktime_get_ns() - began);
		trace_sizecache_round(&core->policy.elap);
	}
	announce_changes(cache);
	if (!cache->read_only && time_after_eq(jiffies, cache->tuned.upkeep + HZ))
		keep_up(cache, div_u64(began, NSEC_PER_MSEC));

	spin_lock(&core->lock);
	sc_writeback_kick(cache);
	if (cache->running)
		queue_delayed_work(system_unbound_wq, &cache->tuner, HZ);
	spin_unlock(&core->lock);
	memalloc_noio_restore(noio);
}
