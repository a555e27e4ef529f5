// SPDX-License-Identifier: GPL-2.0-only
/* The life of a cached device: creation, suspend and resume, and its knobs. */
#include <linux/blkdev.h>
#include <linux/random.h>
#include <linux/sched/mm.h>

#include "../compat/kernels.h"
#include "device.h"

static int flush_origin(void *host)
{
	struct sc_cache *cache = host;
	struct sc_transfer transfer;

	sc_transfer_init(&transfer, cache, NULL);
	sc_transfer_flush(&transfer, cache->origin);
	sc_transfer_wait(&transfer);
	return blk_status_to_errno(transfer.origin_status);
}

static void wake_writeback(void *host)
{
	sc_writeback_wake(&((struct sc_cache *)host)->writeback);
}

static int open_core(struct sc_cache *cache, const struct sc_table_line *line, char *why)
{
	struct sc_shared *shared = cache->shared;
	struct sc_setup setup = {
		.ops = {
			.flush_origin = flush_origin,
			.wake_writeback = wake_writeback,
			.get_stage = sc_fill_get_stage,
			.put_stage = sc_fill_put_stage,
		},
		.host = cache,
		.number = line->number,
		.may_join = line->shares,
		.disk_behind_flash = cache->disk_behind_flash,
		.host_memory = sizeof(*cache) + sc_hits_memory() + sc_timing_memory(),
		.origin_sectors = line->ti->len,
	};
	/* Another cache of this SSD may be suspended, and need the lock to be resumed. */
	unsigned int noio = memalloc_noio_save();
	int r;

	mutex_lock(&shared->knobs_lock);
	r = sc_core_open(&cache->core, shared->pool, &setup, line->knobs, why);
	mutex_unlock(&shared->knobs_lock);
	memalloc_noio_restore(noio);
	if (r)
		return r;
	cache->knobs = sc_core_live_knobs(cache->core);
	cache->first_data_block = sc_pool_first_data_block(shared->pool);
	return 0;
}

/* Finds the origin's part of the SSD, and checks it against the origin. */
struct sc_cache *sc_cache_create(const struct sc_table_line *line, struct sc_shared *shared,
				 char *why)
{
	struct sc_cache *cache = kvzalloc(sizeof(*cache), GFP_KERNEL);
	int r = sc_refuse(why, -ENOMEM, "no memory for the cache");

	if (!cache)
		return ERR_PTR(r);
	cache->shared = shared;
	cache->origin = line->origin;
	cache->ssd = line->ssd;
	cache->disk_behind_flash = sc_bdev_rotates(line->origin) && !sc_bdev_rotates(line->ssd);
	cache->md = dm_table_get_md(line->ti->table);
	mutex_init(&cache->control);
	sc_cgroups_init(&cache->cgroups);
	sc_fills_init(&cache->fills, sc_ram_bytes());
	sc_handover_init(&cache->handover);

	if (!sc_bio_sets_init(&cache->bio_sets) && !sc_hits_init(&cache->hits) &&
	    !sc_lanes_init(&cache->lanes) && !sc_rescue_init(&cache->rescue) &&
	    !sc_writeback_init(&cache->writeback) && !sc_timing_init(&cache->timing))
		r = open_core(cache, line, why) ?: sc_origin_check(cache, line->ti->len, true, why);
	if (r) {
		sc_cache_destroy(cache);
		return ERR_PTR(r);
	}
	return cache;
}

void sc_cache_destroy(struct sc_cache *cache)
{
	sc_sysfs_remove(cache);
	sc_writeback_destroy(&cache->writeback);
	sc_lanes_destroy(&cache->lanes);
	sc_core_close(cache->core);
	sc_rescue_destroy(&cache->rescue);
	sc_hits_destroy(&cache->hits);
	sc_timing_destroy(&cache->timing);
	sc_bio_sets_destroy(&cache->bio_sets);
	put_pid(cache->warmer);
	kvfree(cache);
}

/* With the control lock and the SSD's knobs_lock. Changes nothing if it fails. */
static int configure(struct sc_cache *cache, const struct sc_knobs *knobs, char *why)
{
	if (knobs->mode == SC_WRITEBACK && cache->handover.nr_heirs)
		return sc_refuse(why, -EBUSY, "the cache device is being replaced");
	if ((knobs->mode == SC_WRITEBACK || sc_core_health(cache->core).maybe_dirty) &&
	    sc_writeback_prepare(cache))
		return sc_refuse(why, -ENOMEM, "no memory for write-back");
	return sc_core_configure(cache->core, knobs, why);
}

/* With the control lock. */
static int take_over_knobs(struct sc_cache *cache, const struct sc_knobs *tables, char *why)
{
	struct sc_knobs knobs = *tables;
	int r;

	mutex_lock(&cache->shared->knobs_lock);
	sc_core_inherit_knobs(cache->core, &knobs);
	r = configure(cache, &knobs, why);
	mutex_unlock(&cache->shared->knobs_lock);
	return r;
}

/* Reclaim must not write to this device while it is suspended or being changed. */
unsigned int sc_cache_take_control(struct sc_cache *cache)
{
	mutex_lock(&cache->control);
	return memalloc_noio_save();
}

int sc_cache_give_up_control(struct sc_cache *cache, unsigned int noio, int r, const char *why)
{
	memalloc_noio_restore(noio);
	mutex_unlock(&cache->control);
	if (r)
		DMERR("%s: %s", sc_name(cache), why);
	return r;
}

/*
 * @knobs are those of a table that is resumed for the first time, or NULL.
 * @donor has just given the origin up, and has data to hand over; or is NULL.
 */
int sc_cache_resume(struct sc_cache *cache, struct dm_target *ti, const struct sc_knobs *knobs,
		    struct sc_cache *donor)
{
	unsigned int noio = sc_cache_take_control(cache);
	char why[SC_WHY_SIZE] = "the sysfs folder cannot be made";
	int r;

	if (cache->live)
		return sc_cache_give_up_control(cache, noio, 0, why);
	r = sc_sysfs_add(cache) ?: sc_origin_check(cache, ti->len, false, why);
	if (!r && knobs)
		r = take_over_knobs(cache, knobs, why);
	if (r)
		return sc_cache_give_up_control(cache, noio, r, why);

	sc_core_resize(cache->core, ti->len);
	WRITE_ONCE(cache->read_only, !sc_table_is_writable(ti->table));
	WRITE_ONCE(cache->live, ti);
	if (!cache->read_only)
		sc_core_start(cache->core, &cache->origin_check.survey.id, get_random_u32());
	sc_writeback_note_use(&cache->writeback);
	sc_core_allow_workers(cache->core, true);
	sc_cache_note_figures(cache);
	sc_tuner_add(cache);
	if (donor)
		sc_handover_start(cache, donor);
	return sc_cache_give_up_control(cache, noio, 0, why);
}

/* I/O is still running. */
void sc_cache_prepare_suspend(struct sc_cache *cache)
{
	unsigned int noio = sc_cache_take_control(cache);

	if (cache->live && !cache->read_only)
		sc_core_prepare_stop(cache->core);
	sc_cache_give_up_control(cache, noio, 0, NULL);
}

/*
 * dm has drained its own bios. Afterwards the origin is as a clean stop leaves it,
 * and so is the SSD, unless another origin is running there.
 */
void sc_cache_suspend(struct sc_cache *cache)
{
	unsigned int noio = sc_cache_take_control(cache);
	struct sc_origin_survey survey;

	if (cache->live) {
		sc_core_allow_workers(cache->core, false);
		sc_handover_stop(cache);
		sc_tuner_remove(cache);
		sc_writeback_stop(&cache->writeback);
		sc_fills_wait(&cache->fills);
		sc_hits_collect(cache);
		if (!cache->read_only) {
			sc_origin_survey(cache, cache->live->len, &survey);
			sc_core_stop(cache->core, &survey.id);
			sc_trimmer_stop(&cache->shared->trimmer);
		}
		WRITE_ONCE(cache->live, NULL);
	}
	sc_cache_give_up_control(cache, noio, 0, NULL);
}

int sc_cache_set_knob(struct sc_cache *cache, const char *name, const char *value)
{
	unsigned int noio = sc_cache_take_control(cache);
	char why[SC_WHY_SIZE];
	struct sc_knobs knobs;
	int r;

	mutex_lock(&cache->shared->knobs_lock);
	knobs = *cache->knobs;
	r = sc_knob_set(&knobs, name, value, why) ?:
	    sc_core_check_knobs(cache->core, &knobs, why) ?:
	    configure(cache, &knobs, why);
	mutex_unlock(&cache->shared->knobs_lock);
	return sc_cache_give_up_control(cache, noio, r, why);
}

/* For a cache that may soon lose its power, without a suspend. */
void sc_cache_save(struct sc_cache *cache)
{
	unsigned int noio = sc_cache_take_control(cache);

	if (cache->live && !cache->read_only)
		sc_core_save(cache->core);
	sc_cache_give_up_control(cache, noio, 0, NULL);
}
