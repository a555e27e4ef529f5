// SPDX-License-Identifier: GPL-2.0-only
/* sizecache create and format. */
#include <fcntl.h>
#include <unistd.h>

#include "assemble.h"
#include "blockdev.h"
#include "image.h"

static void print_memory(const struct sc_super *super)
{
	u64 blocks = le64_to_cpu(super->data_blocks);

	printf("It holds %s. When full it needs about %s of RAM, or up to %s for very small extents.\n",
	       human_size(blocks * SC_BLOCK_SIZE),
	       human_size(sc_core_estimate_memory(blocks, SZ_64K)),
	       human_size(sc_core_estimate_memory(blocks, SC_BLOCK_SIZE)));
}

/* A stopped cache's origin has no signature of ours, and may even look blank. */
static void check_not_recorded(dev_t device, const char *path)
{
	struct config *config;
	char **name;

	for (name = config_names(); *name; name++) {
		config = config_get_devices(*name);
		if (blockdev_is(device, config->origin) || blockdev_is(device, config->cache))
			fail(EXIT_REFUSED, "%s belongs to %s; run 'sizecache remove %s' first",
			     path, *name, *name);
		free(config);
	}
}

static int format(const struct invocation *call)
{
	const char *path = call->operands[0];
	struct image *image = image_open(path, O_RDWR);
	dev_t device = blockdev_number_of(image->fd);

	if (device)
		check_not_recorded(device, path);
	image_check_replaceable(image, option_given(call, "force"));
	image_format(image);
	printf("Formatted %s.\n", path);
	print_memory(image->core.supers.super);
	image_close(image);
	return EXIT_OK;
}

const struct command format_command = {
	"format", "CACHE", "Make a device an empty cache, for use with dmsetup", 1, 1,
	(const struct option_spec[]) {
		{ "force", NULL, "overwrite whatever is on the device" },
		{}
	},
	format,
};

static void read_settings(const struct invocation *call, struct sc_knobs *knobs)
{
	char why[SC_WHY_SIZE], *setting, *name, *value;
	int position = 0;

	while ((setting = option_next(call, "set", &position))) {
		parse_setting(setting, &name, &value);
		sc_knob_set(knobs, name, knob_word(name, value), why);
	}
	if (option_given(call, "mode"))
		sc_knob_set(knobs, "mode", knob_word("mode", option_value(call, "mode")), why);
}

static void check_origin(dev_t origin, const char *path)
{
	char *identity;

	close(blockdev_open_unused(path, O_RDWR));
	identity = image_identity(path);
	if (identity)
		fail(EXIT_REFUSED, "%s is a cache device; the order is NAME ORIGIN CACHE", path);
	if (blockdev_has_partitions(origin))
		fail(EXIT_REFUSED,
		     "%s has partitions, which would bypass the cache; cache one of them", path);
	if (blockdev_sectors(origin) < SC_BLOCK_SECTORS)
		fail(EXIT_FAILED, "%s is empty", path);
}

/* Finds out before anything is overwritten. */
static void check_module(void)
{
	if (!mapper_has_target())
		fail(EXIT_FAILED,
		     "the dm-sizecache module cannot be loaded; install sizecache-dkms and this kernel's headers, then try 'modprobe dm-sizecache'");
}

static int create(const struct invocation *call)
{
	const char *origin_path = call->operands[1], *cache_path = call->operands[2];
	struct config *config = config_new(call->operands[0]);
	bool recorded = !option_given(call, "no-boot");
	struct image *image;
	dev_t origin, cache;
	char *why;

	read_settings(call, &config->knobs);
	origin = blockdev_number(origin_path);
	cache = blockdev_number(cache_path);
	if (origin == cache)
		fail(EXIT_USAGE, "the origin and the cache must be two devices");
	config_lock();
	if (config_read(config->name) || mapper_exists(config->name))
		fail(EXIT_REFUSED, "the name %s is taken; choose another", config->name);
	check_origin(origin, origin_path);
	image = image_open(cache_path, O_RDWR);
	check_not_recorded(origin, origin_path);
	check_not_recorded(cache, cache_path);
	image_check_replaceable(image, option_given(call, "force"));
	check_module();
	if (recorded)
		config_check_writable();

	image_format(image);
	printf("Formatted %s.\n", cache_path);
	print_memory(image->core.supers.super);
	image_close(image);
	config->origin = blockdev_identity(origin);
	config->cache = image_identity(cache_path);
	config->early = option_given(call, "early");
	if (!config->cache)
		fail(EXIT_FAILED, "%s cannot be read back", cache_path);
	config->maybe_dirty = config->knobs.mode == SC_WRITEBACK;
	why = assemble(config, origin, cache, false);
	if (why)
		fail(EXIT_FAILED, "cannot start %s: %s", config->name, why);

	if (recorded && !config_try_write(config)) {
		mapper_remove(config->name);
		fail(EXIT_FAILED, "cannot record %s, so it was stopped again", config->name);
	}
	blockdev_announce(origin);
	if (recorded && !strncmp(config->origin, "path:", 5))
		warn("%s has no serial number or UUID, so it is recorded by a name that may change",
		     origin_path);
	if (recorded && !strncmp(config->origin, "uuid:", 5))
		warn("%s has no serial number, so it is known by its filesystem; if you make a new one, run 'sizecache drain %s' and 'sizecache start %s' before rebooting",
		     origin_path, config->name, config->name);
	if (strstr(blockdev_signature(origin_path) ?: "", "LVM2_member"))
		warn("LVM's commands would see this volume twice: reject %s, by its /dev/disk/by-id name, in lvm.conf's global_filter",
		     origin_path);
	printf("Use /dev/mapper/%s in place of %s from now on.\n", config->name, origin_path);
	free(config);
	return EXIT_OK;
}

const struct command create_command = {
	"create", "NAME ORIGIN CACHE", "Cache a disk on an SSD, now and at every boot", 3, 3,
	(const struct option_spec[]) {
		{ "mode", "MODE", "writethrough (default), writearound, writeback or passthrough" },
		{ "set", "KNOB=VALUE", "set a knob" },
		{ "force", NULL, "overwrite whatever is on the cache device" },
		{ "early", NULL, "start it in the initramfs, as a root filesystem needs" },
		{ "no-boot", NULL, "do not record it for the next boot" },
		{}
	},
	create,
};
