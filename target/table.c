// SPDX-License-Identifier: GPL-2.0-only
#include <linux/blkdev.h>

#include "../compat/kernels.h"
#include "registry.h"
#include "table.h"

static int parse_pair(struct sc_table *table, const char **replaces, char **pair, char *why)
{
	if (!strcmp(pair[0], "replaces")) {
		*replaces = pair[1];
		return 0;
	}
	if (strcmp(pair[0], "share"))
		return sc_knob_set(&table->knobs, pair[0], pair[1], why);
	table->shares = true;
	if (kstrtou8(pair[1], 10, &table->number) || table->number >= SC_MAX_ORIGINS)
		return sc_refuse(why, -EINVAL,
				 "share cannot be '%.32s'; it takes the origin's number, from 0 to %u",
				 pair[1], SC_MAX_ORIGINS - 1);
	return 0;
}

static bool takes_value(const char *word)
{
	return sc_knob_find(word) || !strcmp(word, "share") || !strcmp(word, "replaces");
}

/* [<#args> [<mode>] [<knob> <value>]... [share <number>] [replaces <device>]] */
static int parse_arguments(struct sc_table *table, const char **replaces, unsigned int argc,
			   char **argv, char *why)
{
	unsigned int count, i = 1;
	int r = 0;

	sc_knobs_init(&table->knobs);
	if (!argc)
		return 0;
	if (kstrtouint(argv[0], 10, &count) || count != argc - 1)
		return sc_refuse(why, -EINVAL, "the argument count is '%.16s', but %u words follow",
				 argv[0], argc - 1);
	if (count % 2 && !takes_value(argv[i]))
		r = sc_knob_set(&table->knobs, "mode", argv[i++], why);
	for (; i < argc && !r; i += 2)
		r = i + 1 < argc ? parse_pair(table, replaces, argv + i, why) :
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

static int open_device(struct dm_target *ti, const char *path, const char *role,
		       struct dm_dev **device, char *why)
{
	int r = dm_get_device(ti, path, dm_table_get_mode(ti->table), device);

	return r ? sc_refuse(why, r, "the %s %.64s is missing or in use", role, path) : 0;
}

static int get_donor(struct sc_table *table, struct sc_table_line *line, const char *path,
		     char *why)
{
	struct sc_cache *donor;
	int r;

	if (!sc_table_is_writable(line->ti->table))
		return sc_refuse(why, -EROFS, "a read-only table cannot replace the cache device");
	r = open_device(line->ti, path, "old cache device", &table->old_ssd, why);
	if (r)
		return r;
	line->old_ssd = table->old_ssd->bdev;
	if (line->old_ssd == line->ssd)
		return sc_refuse(why, -EINVAL, "a cache device cannot replace itself");
	donor = sc_registry_get_donor(line, why);
	if (IS_ERR(donor))
		return PTR_ERR(donor);
	r = sc_handover_promise(donor, why);
	if (r)
		sc_registry_put(donor);
	else
		table->donor = donor;
	return r;
}

int sc_table_open(struct sc_table *table, struct dm_target *ti, unsigned int argc, char **argv,
		  char *why)
{
	struct sc_table_line line = { .ti = ti, .knobs = &table->knobs };
	const char *replaces = NULL;
	struct sc_cache *cache;
	int r;

	if (argc < 2)
		return sc_refuse(why, -EINVAL, "an origin and a cache device are needed");
	r = parse_arguments(table, &replaces, argc - 2, argv + 2, why) ?:
	    open_device(ti, argv[0], "origin", &table->origin, why) ?:
	    open_device(ti, argv[1], "cache device", &table->ssd, why);
	if (r)
		return r;
	line.origin = table->origin->bdev;
	line.ssd = table->ssd->bdev;
	line.number = table->number;
	line.shares = table->shares;
	r = check_devices(ti, line.origin, line.ssd, why);
	if (!r && replaces)
		r = get_donor(table, &line, replaces, why);
	if (r)
		return r;

	cache = sc_registry_get(&line, why);
	if (IS_ERR(cache))
		return PTR_ERR(cache);
	table->cache = cache;
	return table->donor ? sc_handover_check_heir(cache, table->donor, why) : 0;
}

void sc_table_close(struct sc_table *table, struct dm_target *ti)
{
	if (table->cache)
		sc_registry_put(table->cache);
	if (table->donor) {
		sc_handover_withdraw(table->donor);
		sc_registry_put(table->donor);
	}
	if (table->old_ssd)
		dm_put_device(ti, table->old_ssd);
	if (table->ssd)
		dm_put_device(ti, table->ssd);
	if (table->origin)
		dm_put_device(ti, table->origin);
}
