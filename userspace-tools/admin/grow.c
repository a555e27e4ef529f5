// SPDX-License-Identifier: GPL-2.0-only
/* Also sizecache grow. */
#include "../../metadata/super.h"
#include "../../policy/fixed.h"
#include "blockdev.h"
#include "grow.h"
#include "runtime.h"
#include "sharing.h"
#include "superblock.h"

/* In bytes. */
u64 grow_origin_room(const struct mapping *mapping)
{
	return sc_bytes(sc_excess(blockdev_sectors(mapping->origin),
				  blockdev_sectors(mapping->device)));
}

static bool is_suspended(dev_t device)
{
	char *text = blockdev_attribute(device, "dm/suspended");
	bool is = text && *text == '1';

	free(text);
	return is;
}

/* In bytes. The device is read only if it looks too large for the cache, and should answer. */
u64 grow_cache_room(const struct mapping *mapping)
{
	u64 blocks = blockdev_sectors(mapping->cache) / SC_BLOCK_SECTORS;
	u64 capacity = mapping_number(mapping, "capacity_bytes");
	struct sc_super fresh = {};
	const u8 uuid[16] = {};

	if (mapping->uncached || blocks < SC_MIN_DEVICE_BLOCKS ||
	    mapping_in_state(mapping, "failed") || is_suspended(mapping->cache))
		return 0;
	sc_super_lay_out(&fresh, blocks, uuid);
	/* The capacity leaves out what is kept free, which is less than any growth worth taking. */
	if (le64_to_cpu(fresh.data_blocks) * SC_BLOCK_SIZE <= capacity + capacity / 32)
		return 0;
	return superblock_grown_bytes(mapping->cache);
}

static void grow_origin(const struct mapping *mapping)
{
	u64 sectors = blockdev_sectors(mapping->origin);

	if (!mapper_reload(mapping, sectors))
		fail(EXIT_FAILED, "%s cannot take up its origin: %s", mapping->name,
		     mapper_error());
	printf("%s now has %s; grow what is on it next.\n", mapping->name,
	       human_size(sc_bytes(sectors)));
}

static void grow_cache(const char *name)
{
	struct mapping mapping;

	if (!mapper_message(name, "grow"))
		fail(EXIT_FAILED, "%s cannot take up its cache device: %s", name, mapper_error());
	mapper_get(name, &mapping);
	printf("The cache of %s now holds %s.\n", name,
	       human_size(mapping_number(&mapping, "capacity_bytes")));
	mapper_release(&mapping);
}

/* No size is in the record: a start takes the whole origin, and the superblock has the rest. */
static int grow_devices(const struct invocation *call)
{
	const char *name = call->operands[0];
	struct mapping mapping;
	bool origin, cache;

	lock_cache(name);
	if (!mapper_find(name, &mapping))
		mapper_get(name, &mapping);
	origin = grow_origin_room(&mapping);
	cache = !mapping.uncached && superblock_grown_bytes(mapping.cache);
	if (cache)
		sharing_prepare_new_format(mapping.cache);
	if (origin)
		grow_origin(&mapping);
	if (cache)
		grow_cache(name);
	if (!origin && !cache)
		printf("%s has no room to grow.\n", name);
	mapper_release(&mapping);
	return EXIT_OK;
}

const struct command grow_command = {
	"grow", "NAME", "Take up an origin or a cache device that has grown", 1, 1, NULL,
	grow_devices,
};
