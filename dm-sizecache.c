// SPDX-License-Identifier: GPL-2.0-only
/*
 * dm-sizecache: caches a disk on an SSD, in extents of any size.
 *
 * These are the target's hooks. Documentation/design.rst follows a request from here.
 */
#include <linux/blkdev.h>
#include <linux/dm-ioctl.h>
#include <linux/module.h>

#include "compat/kernels.h"
#include "target/io.h"
#include "target/registry.h"
#include "target/table.h"

static void sizecache_dtr(struct dm_target *ti)
{
	sc_table_close(ti->private, ti);
	kfree(ti->private);
}

static int sizecache_ctr(struct dm_target *ti, unsigned int argc, char **argv)
{
	char why[SC_WHY_SIZE], name[DM_NAME_LEN] = "";
	int r;

	ti->error = "Table refused";
	ti->private = kzalloc(sizeof(struct sc_table), GFP_KERNEL);
	if (!ti->private)
		return -ENOMEM;
	r = sc_table_open(ti->private, ti, argc, argv, why);
	if (r) {
		dm_copy_name_and_uuid(dm_table_get_md(ti->table), name, NULL);
		DMERR("%s (%s): %s", dm_table_device_name(ti->table), name, why);
		sizecache_dtr(ti);
		return r;
	}
	ti->num_flush_bios = 1;
	ti->flush_supported = true;
	ti->num_discard_bios = 1;
	ti->num_write_zeroes_bios = 1;
	ti->limit_swap_bios = true;
	ti->accounts_remapped_io = true;
	ti->per_io_data_size = sizeof(struct sc_io);
	return 0;
}

static int sizecache_map(struct dm_target *ti, struct bio *bio)
{
	struct sc_io *io = dm_per_bio_data(bio, sizeof(*io));
	struct sc_table *table = ti->private;
	bool is_read = bio_op(bio) == REQ_OP_READ;

	io->cache = table->cache;
	io->bio = bio;
	io->remapped = false;
	if (!bio_sectors(bio)) {
		sc_flush_submit(io);
		return DM_MAPIO_SUBMITTED;
	}
	if (!is_read && READ_ONCE(io->cache->read_only))
		return DM_MAPIO_KILL;
	if (bio_has_data(bio) && bio_sectors(bio) > SC_MAX_IO_SECTORS)
		dm_accept_partial_bio(bio, SC_MAX_IO_SECTORS);

	if (is_read)
		sc_stopwatch_start(&io->stopwatch);
	sc_cgroup_identify(io);
	if (is_read && !io->newcomer && (sc_hit_map(io) || sc_handover_map(io)))
		return DM_MAPIO_REMAPPED;
	sc_io_submit(io, is_read ? sc_read_begin : sc_write_begin);
	return DM_MAPIO_SUBMITTED;
}

static int sizecache_end_io(struct dm_target *ti, struct bio *bio, blk_status_t *status)
{
	struct sc_io *io = dm_per_bio_data(bio, sizeof(*io));

	return !io->remapped || sc_hit_end_io(io, *status) ? DM_ENDIO_DONE : DM_ENDIO_INCOMPLETE;
}

static int sizecache_preresume(struct dm_target *ti)
{
	struct sc_table *table = ti->private;
	bool inherits = table->donor && sc_handover_leave(table->donor, ti->len);
	int r;

	r = sc_cache_resume(table->cache, ti, table->resumed ? NULL : &table->knobs,
			    inherits ? table->donor : NULL);
	if (!r)
		WRITE_ONCE(table->resumed, true);
	return r;
}

static void sizecache_presuspend(struct dm_target *ti)
{
	struct sc_table *table = ti->private;

	sc_cache_prepare_suspend(table->cache);
}

static void sizecache_postsuspend(struct dm_target *ti)
{
	struct sc_table *table = ti->private;

	sc_cache_suspend(table->cache);
}

static void sizecache_status(struct dm_target *ti, status_type_t type, unsigned int flags,
			     char *result, unsigned int maxlen)
{
	struct sc_table *table = ti->private;
	struct sc_figures figures;
	struct sc_knobs knobs = table->knobs;
	unsigned int sz = 0, i;

	if (READ_ONCE(table->resumed))
		sc_core_copy_knobs(table->cache->core, &knobs);

	switch (type) {
	case STATUSTYPE_INFO:
		sc_cache_figures(table->cache, &figures);
		DMEMIT("mode=%s state=%s", sc_mode_word(knobs.mode), sc_cache_state(table->cache));
		for (i = 0; i < SC_NR_FIGURES; i++)
			DMEMIT(" %s=%llu", sc_figure_names[i], figures.values[i]);
		break;
	case STATUSTYPE_TABLE:
		DMEMIT("%s %s ", table->origin->name, table->ssd->name);
		sc_knobs_text(&knobs, table->shares ? 2 : 0, result + sz, maxlen - sz);
		sz = strlen(result);
		/* "replaces" is left out: it could not be loaded again. */
		if (table->shares)
			DMEMIT(" share %u", table->number);
		break;
	case STATUSTYPE_IMA:
		DMEMIT_TARGET_NAME_VERSION(ti->type);
		DMEMIT(",origin_device=%s,cache_device=%s,mode=%s;", table->origin->name,
		       table->ssd->name, sc_mode_word(knobs.mode));
		break;
	}
}

static int sizecache_message(struct dm_target *ti, unsigned int argc, char **argv, char *result,
			     unsigned int maxlen)
{
	struct sc_table *table = ti->private;

	return sc_cache_message(table->cache, argc, argv);
}

/* The origin alone shapes the device, so a cache with larger sectors does not show. */
static int sizecache_iterate_devices(struct dm_target *ti, iterate_devices_callout_fn fn,
				     void *data)
{
	struct sc_table *table = ti->private;

	return fn(ti, table->origin, 0, ti->len, data);
}

/* Hits hand the caller's pages to the SSD. */
static void sizecache_io_hints(struct dm_target *ti, struct queue_limits *limits)
{
	struct sc_table *table = ti->private;

	limits->dma_alignment = max_t(unsigned int, limits->dma_alignment,
				      min_t(unsigned int, bdev_dma_alignment(table->ssd->bdev),
					    bdev_logical_block_size(table->origin->bdev) - 1));
}

static struct target_type sizecache_target = {
	.name = "sizecache",
	.version = { 1, 1, 0 },
	.features = DM_TARGET_SINGLETON | DM_TARGET_NOWAIT,
	.module = THIS_MODULE,
	.ctr = sizecache_ctr,
	.dtr = sizecache_dtr,
	.map = sizecache_map,
	.end_io = sizecache_end_io,
	.preresume = sizecache_preresume,
	.presuspend = sizecache_presuspend,
	.postsuspend = sizecache_postsuspend,
	.status = sizecache_status,
	.message = sizecache_message,
	.iterate_devices = sizecache_iterate_devices,
	.io_hints = sizecache_io_hints,
};

static int __init sizecache_init(void)
{
	int r;

	sc_sysfs_init();
	r = sc_registry_init();
	if (r)
		return r;
	r = dm_register_target(&sizecache_target);
	if (r)
		sc_registry_exit();
	return r;
}

static void __exit sizecache_exit(void)
{
	dm_unregister_target(&sizecache_target);
	sc_registry_exit();
}

module_init(sizecache_init);
module_exit(sizecache_exit);

MODULE_DESCRIPTION(DM_NAME " target that caches a disk on an SSD, in extents of any size");
MODULE_LICENSE("GPL");
