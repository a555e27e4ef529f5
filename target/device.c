// SPDX-License-Identifier: GPL-2.0-only
/* The life of a cached device: creation, suspend and resume, and the commands that it takes. */
#include <linux/blkdev.h>
#include <linux/random.h>
#include <linux/sched/mm.h>
#include <linux/uuid.h>

#include "io.h"
#include "cgroups.h"

#define CREATE_TRACE_POINTS
#include "../core/trace.h"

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

	sc_transfer_init(&cache->disk_transfer, &cache->bios);
	return r;
}

static int flush_origin(struct sc_core *core)
{
	return blkdev_issue_flush(sc_cache_of(core)->origin);
}

static void report_failure(struct sc_core *core)
{
	DMERR("%s: I/O errors have taken the cache device out of service",
	      sc_name(sc_cache_of(core)));
	spin_lock(&core->lock);
	core->policy.tune_due = true;
	sc_tuner_kick(sc_cache_of(core));
	spin_unlock(&core->lock);
}

static const struct sc_core_ops core_ops = {
	.flush_origin = flush_origin,
	.wait_for_readers = sc_wait_for_readers,
	.release_stage = sc_fill_put,
	.failed = report_failure,
};

static int acquire_resources(struct sc_cache *cache)
{
	int cpu;

	cache->cpus = alloc_percpu(struct sc_cpu);
	cache->io_queue = alloc_workqueue("sizecache-io", WQ_MEM_RECLAIM | WQ_HIGHPRI, 0);
	cache->rescue_queue = alloc_ordered_workqueue("sizecache-rescue", WQ_MEM_RECLAIM);
	cache->writeback_queue = alloc_ordered_workqueue("sizecache-wb", WQ_MEM_RECLAIM);
	if (!cache->cpus || !cache->io_queue || !cache->rescue_queue || !cache->writeback_queue ||
	    bioset_init(&cache->bios, BIO_POOL_SIZE, 0, BIOSET_NEED_BVECS) ||
	    sc_buffer_alloc(&cache->rescue_block, 1, GFP_KERNEL))
		return -ENOMEM;
	for_each_possible_cpu(cpu)
		spin_lock_init(&per_cpu_ptr(cache->cpus, cpu)->lock);
	return 0;
}

static void release_resources(struct sc_cache *cache)
{
	if (cache->writeback_queue)
		destroy_workqueue(cache->writeback_queue);
	if (cache->io_queue)
		destroy_workqueue(cache->io_queue);
	if (cache->rescue_queue)
		destroy_workqueue(cache->rescue_queue);
	sc_writeback_free(cache);
	sc_buffer_free(&cache->rescue_block);
	bioset_exit(&cache->bios);
	free_percpu(cache->cpus);
	kvfree(cache);
}

/* Reads the cache device and checks it against the origin. Writes nothing. */
struct sc_cache *sc_cache_create(struct dm_target *ti, struct block_device *origin,
				 struct block_device *ssd, const struct sc_knobs *knobs, char *why)
{
	struct sc_cache *cache = kvzalloc(sizeof(*cache), GFP_KERNEL);
	u64 ram = (u64)totalram_pages() * PAGE_SIZE;
	struct sc_origin_id id;
	uuid_t uuid;
	int r;

	if (!cache || acquire_resources(cache)) {
		if (cache)
			release_resources(cache);
		return ERR_PTR(sc_refuse(why, -ENOMEM, "no memory for the cache"));
	}
	cache->origin = origin;
	cache->ssd = ssd;
	cache->md = dm_table_get_md(ti->table);
	cache->holds = RB_ROOT_CACHED;
	atomic_set(&cache->fill_pages, clamp_t(u64, ram / 16, SZ_8M, SZ_128M) / PAGE_SIZE);
	mutex_init(&cache->control);
	INIT_WORK(&cache->writeback_work, sc_writeback_work);
	INIT_DELAYED_WORK(&cache->tuner, sc_tuner_work);
	sc_cgroups_init(cache);
	sc_transfer_init(&cache->disk_transfer, &cache->bios);
	cache->disk =
		(struct sc_disk) { bdev_nr_bytes(ssd) / SC_BLOCK_SIZE, disk_submit, disk_wait };

	cache->core.ops = &core_ops;
	cache->core.disk = &cache->disk;
	cache->core.ram_bytes = ram;
	cache->core.origin_sectors = ti->len;
	cache->core.outside_memory = sizeof(*cache) - sizeof(cache->core) +
				     num_possible_cpus() * sizeof(struct sc_cpu);
	uuid_gen(&uuid);
	r = sc_core_init(&cache->core, knobs, uuid.b, SC_DEFAULT_SEED, why) ?:
	    sc_core_load(&cache->core, false, why) ?:
	    sc_origin_verify(cache, ti->len, &id, true, why);
	if (r) {
		sc_cache_destroy(cache);
		return ERR_PTR(r);
	}
	return cache;
}

void sc_cache_destroy(struct sc_cache *cache)
{
	sc_sysfs_remove(cache);
	sc_core_destroy(&cache->core);
	release_resources(cache);
}

/* With the control lock. Changes nothing if it fails. */
static int configure(struct sc_cache *cache, const struct sc_knobs *knobs, char *why)
{
	if ((knobs->mode == SC_WRITEBACK || cache->core.maybe_dirty) && sc_writeback_prepare(cache))
		return sc_refuse(why, -ENOMEM, "no memory for write-back");
	return sc_core_configure(&cache->core, knobs, why);
}

static void set_running(struct sc_cache *cache, bool running)
{
	spin_lock(&cache->core.lock);
	cache->running = running;
	cache->origin_used = jiffies;
	spin_unlock(&cache->core.lock);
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
	struct sc_core *core = &cache->core;
	struct sc_origin_id id;
	int r;

	if (cache->live)
		return give_up_control(cache, noio, 0, why);
	r = sc_sysfs_add(cache) ?: sc_origin_verify(cache, ti->len, &id, false, why);
	if (!r && knobs)
		r = configure(cache, knobs, why);
	if (r)
		return give_up_control(cache, noio, r, why);

	core->origin_sectors = ti->len;
	sc_core_drop_clean(core, ti->len, U64_MAX);
	cache->live = ti;
	WRITE_ONCE(cache->read_only, !sc_table_is_writable(ti->table));
	if (!cache->read_only)
		sc_core_start(core, &id, get_random_u32());
	cache->fingerprint_spoiled = jiffies;
	cache->tuned.upkeep = jiffies - HZ;
	set_running(cache, true);
	queue_delayed_work(system_unbound_wq, &cache->tuner, 0);
	return give_up_control(cache, noio, 0, why);
}

/* dm has drained its own bios. Afterwards the two devices are as a clean stop leaves them. */
void sc_cache_suspend(struct sc_cache *cache)
{
	unsigned int noio = take_control(cache);
	struct sc_origin_id id;

	if (cache->live) {
		set_running(cache, false);
		cancel_delayed_work_sync(&cache->tuner);
		cancel_work_sync(&cache->writeback_work);
		flush_workqueue(cache->io_queue);
		sc_collect_hits(cache);
		if (!cache->read_only) {
			sc_origin_identify(cache, cache->core.origin_sectors, &id);
			sc_core_stop(&cache->core, &id);
		}
		cache->live = NULL;
	}
	give_up_control(cache, noio, 0, NULL);
}

static void kick_writeback(struct sc_cache *cache)
{
	spin_lock(&cache->core.lock);
	sc_writeback_kick(cache);
	spin_unlock(&cache->core.lock);
}

int sc_cache_set_knob(struct sc_cache *cache, const char *name, const char *value)
{
	unsigned int noio = take_control(cache);
	struct sc_knobs knobs = cache->core.policy.knobs;
	char why[SC_WHY_SIZE];
	int r;

	r = sc_knob_set(&knobs, name, value, why) ?:
	    sc_core_check_knobs(&cache->core, &knobs, why) ?:
	    configure(cache, &knobs, why);
	kick_writeback(cache);
	return give_up_control(cache, noio, r, why);
}

int sc_cache_drain(struct sc_cache *cache)
{
	unsigned int noio = take_control(cache);
	int r;

	spin_lock(&cache->core.lock);
	r = cache->read_only && cache->core.dirty_bytes ? -EROFS : 0;
	spin_unlock(&cache->core.lock);
	if (!r) {
		sc_core_drain(&cache->core);
		kick_writeback(cache);
	}
	return give_up_control(cache, noio, r, "a read-only device cannot be drained");
}

/* A write's hold cancels the fills that it overlaps. */
static void cancel_fills(struct sc_cache *cache)
{
	struct sc_hold hold = {};

	spin_lock(&cache->core.lock);
	sc_hold_take(cache, &hold, SC_HOLD_WRITE, 0, U64_MAX);
	sc_hold_release(cache, &hold);
	spin_unlock(&cache->core.lock);
}

int sc_cache_invalidate(struct sc_cache *cache)
{
	unsigned int noio = take_control(cache);
	struct sc_core *core = &cache->core;
	int r = 0;

	if (cache->read_only)
		return give_up_control(cache, noio, -EROFS,
				       "a read-only cache cannot be invalidated");
	/* Copies that are being stored belong to writes that have already ended. */
	flush_workqueue(cache->io_queue);
	cancel_fills(cache);
	sc_core_forget_clean(core);
	if (!cache->live || READ_ONCE(core->failed))
		r = sc_core_void_clean(core);
	return give_up_control(cache, noio, r, "the cache device cannot be written");
}
