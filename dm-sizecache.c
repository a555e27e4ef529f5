// SPDX-License-Identifier: GPL-2.0-only
/*
 * dm-sizecache: caches a disk on an SSD, in extents of any size.
 *
 * These are the target's hooks. Documentation/design.rst follows a request from here.
 */
#include <linux/blkdev.h>
#include <linux/module.h>

#include "compat/kernels.h"
#include "core/path.h"
#include "target/io.h"
#include "target/registry.h"

/* One loaded table. During a reload two of them share the cache. */
struct sc_table {
	struct sc_cache *cache;
	struct dm_dev *origin, *ssd;
	struct sc_knobs knobs;
	bool resumed;		/* the cache has taken the knobs over */
};

/* [<#args> [<mode>] [<knob> <value>]...] */
static int parse_knobs(struct sc_knobs *knobs, unsigned int argc, char **argv, char *why)
{
	unsigned int count, i = 1;
	int r = 0;

	sc_knobs_init(knobs);
	if (!argc)
		return 0;
	if (kstrtouint(argv[0], 10, &count) || count != argc - 1)
		return sc_refuse(why, -EINVAL, "the argument count is '%.16s', but %u words follow",
				 argv[0], argc - 1);
	if (count % 2 && !sc_knob_find(argv[i]))
		r = sc_knob_set(knobs, "mode", argv[i++], why);
	for (; i < argc && !r; i += 2)
		r = i + 1 < argc ? sc_knob_set(knobs, argv[i], argv[i + 1], why) :
				   sc_refuse(why, -EINVAL, "'%.48s' has no value", argv[i]);
	return r;
}

static int check_devices(struct dm_target *ti, struct block_device *origin,
			 struct block_device *ssd, char *why)
{
	if (origin == ssd)
		return sc_refuse(why, -EINVAL, "the origin and the cache are the same device");
	if (bdev_is_zoned(origin) || bdev_is_zoned(ssd))
		return sc_refuse(why, -EINVAL, "zoned devices are not supported");
	if (bdev_logical_block_size(origin) > SC_BLOCK_SIZE ||
	    bdev_logical_block_size(ssd) > SC_BLOCK_SIZE)
		return sc_refuse(why, -EINVAL, "sectors of more than 4096 bytes are not supported");
	if (ti->begin || ti->len > bdev_nr_sectors(origin) || ti->len > SC_MAX_ORIGIN_SECTORS)
		return sc_refuse(why, -EINVAL,
				 "the table must start at sector 0 and fit the origin's %llu sectors",
				 bdev_nr_sectors(origin));
	if (sc_table_is_writable(ti->table) && (bdev_read_only(origin) || bdev_read_only(ssd)))
		return sc_refuse(why, -EROFS, "a read-only device needs a read-only table");
	return 0;
}

static int open_table(struct dm_target *ti, struct sc_table *table, unsigned int argc, char **argv,
		      char *why)
{
	struct sc_table_line line = { .ti = ti, .knobs = &table->knobs };
	int r;

	if (argc < 2)
		return sc_refuse(why, -EINVAL, "an origin and a cache device are needed");
	r = parse_knobs(&table->knobs, argc - 2, argv + 2, why);
	if (r)
		return r;
	r = dm_get_device(ti, argv[0], dm_table_get_mode(ti->table), &table->origin);
	if (r)
		return sc_refuse(why, r, "the origin %.64s is missing or in use", argv[0]);
	r = dm_get_device(ti, argv[1], dm_table_get_mode(ti->table), &table->ssd);
	if (r)
		return sc_refuse(why, r, "the cache device %.64s is missing or in use", argv[1]);
	line.origin = table->origin->bdev;
	line.ssd = table->ssd->bdev;
	r = check_devices(ti, line.origin, line.ssd, why);
	if (r)
		return r;
	table->cache = sc_registry_get(&line, why);
	return PTR_ERR_OR_ZERO(table->cache);
}

static void sizecache_dtr(struct dm_target *ti)
{
	struct sc_table *table = ti->private;

	if (!IS_ERR_OR_NULL(table->cache))
		sc_registry_put(table->cache);
	if (table->ssd)
		dm_put_device(ti, table->ssd);
	if (table->origin)
		dm_put_device(ti, table->origin);
	kfree(table);
}

static int sizecache_ctr(struct dm_target *ti, unsigned int argc, char **argv)
{
	char why[SC_WHY_SIZE];
	int r;

	ti->error = "Table refused";
	ti->private = kzalloc(sizeof(struct sc_table), GFP_KERNEL);
	if (!ti->private)
		return -ENOMEM;
	r = open_table(ti, ti->private, argc, argv, why);
	if (r) {
		DMERR("%s: %s", dm_table_device_name(ti->table), why);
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
	if (is_read && !io->newcomer && sc_hit_map(io))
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
	int r = sc_cache_resume(table->cache, ti, table->resumed ? NULL : &table->knobs);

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
		sc_knobs_text(&knobs, result + sz, maxlen - sz);
		break;
	case STATUSTYPE_IMA:
		DMEMIT_TARGET_NAME_VERSION(ti->type);
		DMEMIT(",origin_device=%s,cache_device=%s,mode=%s;", table->origin->name,
		       table->ssd->name, sc_mode_word(knobs.mode));
		break;
	}
}

/* partition <cgroup path> [min_bytes <n>] [max_bytes <n>] */
static int limit_partition(struct sc_cache *cache, unsigned int argc, char **argv)
{
	u64 values[2], *limits[2] = {};
	unsigned int i, which;

	for (i = 2; i + 1 < argc; i += 2) {
		which = !strcmp(argv[i], "max_bytes");
		if ((!which && strcmp(argv[i], "min_bytes")) ||
		    kstrtou64(argv[i + 1], 10, &values[which]))
			break;
		limits[which] = &values[which];
	}
	if (argc < 4 || i != argc || !sc_path_unescape(argv[1])) {
		DMERR("%s: the message is: partition <cgroup path> [min_bytes <n>] [max_bytes <n>]",
		      sc_name(cache));
		return -EINVAL;
	}
	return sc_cgroups_limit(cache, argv[1], 0, limits[0], limits[1]);
}

static int sizecache_message(struct dm_target *ti, unsigned int argc, char **argv, char *result,
			     unsigned int maxlen)
{
	struct sc_cache *cache = ((struct sc_table *)ti->private)->cache;

	if (argc == 1 && !strcmp(argv[0], "drain"))
		return sc_cache_drain(cache);
	if (argc == 1 && !strcmp(argv[0], "invalidate"))
		return sc_cache_invalidate(cache);
	if (!strcmp(argv[0], "partition"))
		return limit_partition(cache, argc, argv);
	if (argc == 2)
		return sc_cache_set_knob(cache, argv[0], argv[1]);
	DMERR("%s: '%.48s' is not drain, invalidate, partition, or a knob with one value",
	      sc_name(cache), argv[0]);
	return -EINVAL;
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
	.version = { 1, 0, 0 },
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
