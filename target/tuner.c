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
	struct sc_health now = sc_core_health(cache->core), *before = &cache->tuner.announced;

	if (now.failed && !before->failed)
		tell_udev(cache, "SIZECACHE_EVENT=failed");
	if (now.maybe_dirty != before->maybe_dirty)
		tell_udev(cache,
			  now.maybe_dirty ? "SIZECACHE_EVENT=dirty" : "SIZECACHE_EVENT=clean");
	if (now.failed != before->failed || now.lost_bytes > before->lost_bytes)
		dm_table_event(cache->live->table);
	if (!before->lost_bytes)
		cache->tuner.retried_lost = jiffies;
	*before = now;
}

static void keep_up(struct sc_cache *cache, u64 now_ms)
{
	struct sc_tuner *tuner = &cache->tuner;

	tuner->kept_up = jiffies;
	/* Only it can tell whether the origin has become idle. */
	sc_writeback_wake(&cache->writeback);
	sc_core_upkeep(cache->core, now_ms);
	/* The error may have been a passing one. */
	if (tuner->announced.lost_bytes &&
	    time_after(jiffies, tuner->retried_lost + RETRY_LOST_AFTER)) {
		tuner->retried_lost = jiffies;
		sc_core_retry_lost(cache->core);
	}
}

/* cache->live and cache->read_only stand still while it runs. */
static void tune(struct work_struct *work)
{
	struct sc_cache *cache = container_of(work, struct sc_cache, tuner.work.work);
	unsigned int noio = memalloc_noio_save();
	unsigned long delay;
	u64 began;

	sc_hits_collect(cache);
	began = ktime_get_ns();
	if (sc_core_tune(cache->core, div_u64(began, NSEC_PER_MSEC)))
		sc_core_note_round(cache->core, ktime_get_ns() - began);
	announce_changes(cache);
	if (!cache->read_only && jiffies - cache->tuner.kept_up >= HZ)
		keep_up(cache, div_u64(began, NSEC_PER_MSEC));

	if (sc_core_catch_up(cache->core))
		delay = 0;
	else
		delay = HZ - (jiffies - cache->tuner.kept_up) % HZ;
	queue_delayed_work(system_dfl_wq, &cache->tuner.work, delay);
	memalloc_noio_restore(noio);
}

void sc_tuner_init(struct sc_tuner *tuner)
{
	INIT_DELAYED_WORK(&tuner->work, tune);
}

void sc_tuner_start(struct sc_tuner *tuner)
{
	tuner->kept_up = jiffies - HZ;
	sc_tuner_wake(tuner);
}

void sc_tuner_wake(struct sc_tuner *tuner)
{
	mod_delayed_work(system_dfl_wq, &tuner->work, 0);
}

/* The core must have been told to wake no more workers. */
void sc_tuner_stop(struct sc_tuner *tuner)
{
	cancel_delayed_work_sync(&tuner->work);
}
