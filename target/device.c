// SPDX-License-Identifier: GPL-2.0-only
/* The life of a cached device: creation, suspend and resume, and the commands that it takes. */
#include <linux/blkdev.h>
#include <linux/random.h>
#include <linux/sched/mm.h>
#include <linux/uuid.h>

#include "../compat/kernels.h"
#include "device.h"

static void disk_submit(struct sc_disk *disk, enum sc_disk_op op, u64 block, u32 count,
			void *buffer)
{
	struct sc_cache *cache = container_of(disk, struct sc_cache, disk);
	struct sc_transfer *transfer = &cache->disk_transfer;
	blk_opf_t opf = op == SC_DISK_READ ? REQ_OP_READ : REQ_OP_WRITE | REQ_SYNC | REQ_FUA;

	if (op == SC_DISK_FLUSH)
		sc_transfer_flush(transfer, cache->ssd);
	else
		sc_transfer_vmalloc(transfer, cache->ssd, opf | REQ_META, block * SC_BLOCK_SECTORS,
				    buffer, (size_t)count * SC_BLOCK_SIZE);
	sc_transfer_submit(transfer);
}

static int disk_wait(struct sc_disk *disk)
{
	struct sc_cache *cache = container_of(disk, struct sc_cache, disk);
	int r = sc_transfer_wait(&cache->disk_transfer);

	sc_transfer_init(&cache->disk_transfer, cache, NULL);
	return r;
}

static int flush_origin(void *host)
{
	struct sc_cache *cache = host;
	struct sc_transfer transfer;

	sc_transfer_init(&transfer, cache, NULL);
	sc_transfer_flush(&transfer, cache->origin);
	sc_transfer_wait(&transfer);
	return blk_status_to_errno(transfer.origin_status);
}

static void report_failure(void *host)
{
	struct sc_cache *cache = host;

	WRITE_ONCE(cache->ssd_failed, true);
	DMERR("%s: I/O errors have taken the cache device out of service", sc_name(cache));
}

static void wake_worker(void *host, enum sc_worker worker)
{
	struct sc_cache *cache = host;

	if (worker == SC_WORKER_TUNER)
		sc_tuner_wake(&cache->tuner);
	else
		sc_writeback_wake(&cache->writeback);
}

static int open_core(struct sc_cache *cache, const struct sc_table_line *line, u64 ram_bytes,
		     char *why)
{
	struct sc_setup setup = {
		.disk = &cache->disk,
		.ops = {
			.flush_origin = flush_origin,
			.failed = report_failure,
			.wake = wake_worker,
			.get_stage = sc_fill_get_stage,
			.put_stage = sc_fill_put_stage,
		},
		.host = cache,
		.seed = SC_DEFAULT_SEED,
		.host_memory = sizeof(*cache) + sc_hits_memory() + sc_timing_memory(),
		.disk_behind_flash = sc_bdev_rotates(line->origin) && !sc_bdev_rotates(line->ssd),
		.ram_bytes = ram_bytes,
		.origin_sectors = line->ti->len,
	};
	int r;

	generate_random_uuid(setup.uuid);
	sc_transfer_init(&cache->disk_transfer, cache, NULL);
	cache->disk = (struct sc_disk) {
		.blocks = bdev_nr_bytes(cache->ssd) / SC_BLOCK_SIZE,
		.submit = disk_submit,
		.wait = disk_wait,
	};
	r = sc_core_open(&cache->core, &setup, line->knobs, why);
	if (r)
		return r;
	cache->knobs = sc_core_live_knobs(cache->core);
	cache->first_data_block = sc_core_first_data_block(cache->core);
	return 0;
}

/* Reads the cache device and checks it against the origin. Writes nothing. */
struct sc_cache *sc_cache_create(const struct sc_table_line *line, char *why)
{
	struct sc_cache *cache = kvzalloc(sizeof(*cache), GFP_KERNEL);
	u64 ram_bytes = (u64)totalram_pages() * PAGE_SIZE;
	int r = sc_refuse(why, -ENOMEM, "no memory for the cache");

	if (!cache)
		return ERR_PTR(r);
	cache->origin = line->origin;
	cache->ssd = line->ssd;
	cache->md = dm_table_get_md(line->ti->table);
	mutex_init(&cache->control);
	sc_cgroups_init(&cache->cgroups);
	sc_fills_init(&cache->fills, ram_bytes);
	sc_tuner_init(&cache->tuner);

	if (!sc_bio_sets_init(&cache->bio_sets) && !sc_hits_init(&cache->hits) &&
	    !sc_lanes_init(&cache->lanes) && !sc_rescue_init(&cache->rescue) &&
	    !sc_writeback_init(&cache->writeback) && !sc_timing_init(&cache->timing))
		r = open_core(cache, line, ram_bytes, why) ?:
		    sc_origin_check(cache, line->ti->len, true, why);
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
	kvfree(cache);
}

/* With the control lock. Changes nothing if it fails. */
static int configure(struct sc_cache *cache, const struct sc_knobs *knobs, char *why)
{
	if ((knobs->mode == SC_WRITEBACK || sc_core_health(cache->core).maybe_dirty) &&
	    sc_writeback_prepare(cache))
		return sc_refuse(why, -ENOMEM, "no memory for write-back");
	return sc_core_configure(cache->core, knobs, why);
}

/* Reclaim must not write to this device while it is suspended or being changed. */
static unsigned int take_control(struct sc_cache *cache)
{
	mutex_lock(&cache->control);
	return memalloc_noio_save();
}

static int give_up_control(struct sc_cache *cache, unsigned int noio, int r, const char *why)
{
	memalloc_noio_restore(noio);
	mutex_unlock(&cache->control);
	if (r)
		DMERR("%s: %s", sc_name(cache), why);
	return r;
}

/* @knobs are those of a table that is resumed for the first time, or NULL. */
int sc_cache_resume(struct sc_cache *cache, struct dm_target *ti, const struct sc_knobs *knobs)
{
	unsigned int noio = take_control(cache);
	char why[SC_WHY_SIZE] = "the sysfs folder cannot be made";
	int r;

	if (cache->live)
		return give_up_control(cache, noio, 0, why);
	r = sc_sysfs_add(cache) ?: sc_origin_check(cache, ti->len, false, why);
	if (!r && knobs)
		r = configure(cache, knobs, why);
	if (r)
		return give_up_control(cache, noio, r, why);

	sc_core_resize(cache->core, ti->len);
	WRITE_ONCE(cache->read_only, !sc_table_is_writable(ti->table));
	WRITE_ONCE(cache->live, ti);
	if (!cache->read_only)
		sc_core_start(cache->core, &cache->origin_check.survey.id, get_random_u32());
	sc_writeback_note_use(&cache->writeback);
	sc_core_allow_workers(cache->core, true);
	sc_tuner_start(&cache->tuner);
	return give_up_control(cache, noio, 0, why);
}

/* I/O is still running. */
void sc_cache_prepare_suspend(struct sc_cache *cache)
{
	unsigned int noio = take_control(cache);

	if (cache->live && !cache->read_only)
		sc_core_prepare_stop(cache->core);
	give_up_control(cache, noio, 0, NULL);
}

/* dm has drained its own bios. Afterwards the two devices are as a clean stop leaves them. */
void sc_cache_suspend(struct sc_cache *cache)
{
	unsigned int noio = take_control(cache);
	struct sc_origin_survey survey;

	if (cache->live) {
		sc_core_allow_workers(cache->core, false);
		sc_tuner_stop(&cache->tuner);
		sc_writeback_stop(&cache->writeback);
		sc_fills_wait(&cache->fills);
		sc_hits_collect(cache);
		if (!cache->read_only) {
			sc_origin_survey(cache, cache->live->len, &survey);
			sc_core_stop(cache->core, &survey.id);
		}
		WRITE_ONCE(cache->live, NULL);
	}
	give_up_control(cache, noio, 0, NULL);
}

int sc_cache_set_knob(struct sc_cache *cache, const char *name, const char *value)
{
	unsigned int noio = take_control(cache);
	struct sc_knobs knobs = *cache->knobs;
	char why[SC_WHY_SIZE];
	int r;

	r = sc_knob_set(&knobs, name, value, why) ?:
	    sc_core_check_knobs(cache->core, &knobs, why) ?:
	    configure(cache, &knobs, why);
	return give_up_control(cache, noio, r, why);
}

int sc_cache_drain(struct sc_cache *cache)
{
	unsigned int noio = take_control(cache);
	int r = cache->read_only && sc_core_health(cache->core).dirty_bytes ? -EROFS : 0;

	if (!r)
		sc_core_drain(cache->core);
	return give_up_control(cache, noio, r, "a read-only device cannot be drained");
}

int sc_cache_invalidate(struct sc_cache *cache)
{
	unsigned int noio = take_control(cache);

	if (cache->read_only)
		return give_up_control(cache, noio, -EROFS,
				       "a read-only cache cannot be invalidated");
	return give_up_control(cache, noio, sc_core_invalidate(cache->core),
			       "the cache device cannot be written");
}

/* For a cache that may soon lose its power, without a suspend. */
void sc_cache_save(struct sc_cache *cache)
{
	unsigned int noio = take_control(cache);

	if (cache->live && !cache->read_only)
		sc_core_save(cache->core);
	give_up_control(cache, noio, 0, NULL);
}

void sc_cache_figures(struct sc_cache *cache, struct sc_figures *figures)
{
	struct sc_latencies latencies = sc_timing_sum(&cache->timing);

	sc_hits_collect(cache);
	sc_core_figures(cache->core, &latencies, figures);
}

const char *sc_cache_state(struct sc_cache *cache)
{
	struct sc_health health = sc_core_health(cache->core);

	if (health.failed)
		return "failed";
	if (READ_ONCE(cache->read_only))
		return "readonly";
	return health.draining ? "draining" : "ok";
}
