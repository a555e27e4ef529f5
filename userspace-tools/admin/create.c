// SPDX-License-Identifier: GPL-2.0-only
/* sizecache create and format. */
#include <fcntl.h>
#include <unistd.h>

#include "advice.h"
#include "assemble.h"
#include "berth.h"
#include "blockdev.h"
#include "image.h"
#include "initramfs.h"
#include "mode.h"
#include "origin.h"
#include "runtime.h"
#include "sharing.h"
#include "superblock.h"
#include "tabs.h"

/* A cache that is being created, for as long as an error must undo that. */
static struct {
	const struct config *config;
	dev_t origin, cache;
} unfinished;

static int format(const struct invocation *call)
{
	const char *path = call->operands[0];
	struct image *image = image_open(path, O_RDWR);
	dev_t device = blockdev_number_of(image->fd);

	if (device)
		origin_check_unrecorded(device, path, "");
	image_check_replaceable(image, option_given(call, "force"));
	image_format(image);
	printf("Formatted %s.\n", path);
	image_print_size(image);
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
	close(blockdev_open_unused(path, O_RDWR));
	if (superblock_identity(origin))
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

static void check_early(bool recorded)
{
	char *why = initramfs_check_early();

	if (!recorded)
		fail(EXIT_USAGE, "choose one of --early and --no-boot");
	if (why)
		fail(EXIT_REFUSED, "--early cannot work: %s", why);
}

/* A cache device of its own is left blank, so that the next try needs no --force. */
static void undo_creation(void)
{
	const struct config *config = unfinished.config;

	if (!config || mapper_exists(config->name))
		return;
	unfinished.config = NULL;
	if (config_exists(config->name))
		config_delete(config);
	unguard_origin(config->name);
	blockdev_announce(unfinished.origin);
	berth_clear(unfinished.cache, config->number, config->name, false);
}

/* Anything may use the cache as soon as it runs, so the next boot is told first. */
static void record_for_boot(struct config *config)
{
	bool write_back = config->knobs.mode == SC_WRITEBACK;
	char *why;

	/* In case this is interrupted. */
	if (write_back)
		config->knobs.mode = SC_WRITETHROUGH;
	config_write(config);
	why = write_back ? mode_record_write_back(config) : initramfs_require(config);
	if (why && config->early)
		fail(EXIT_REFUSED, "--early cannot work: %s", why);
	if (why && write_back)
		fail(EXIT_REFUSED, "%s cannot use write-back, since the next boot could bypass it: %s",
		     config->name, why);
	if (why)
		warn("%s; put that right, and run 'sizecache refresh' before rebooting", why);
	if (config->early && getenv("SIZECACHE_CONFIG_DIR"))
		warn("copy the record to /etc/sizecache of the system that is to start %s, and run 'sizecache refresh' there before booting it",
		     config->name);
	free(why);
}

static void start_new(struct config *config, dev_t origin, dev_t cache, bool recorded)
{
	char *why;

	unfinished.config = config;
	unfinished.origin = origin;
	unfinished.cache = cache;
	atexit(undo_creation);
	guard_origin(config, origin);
	run_mark_set(config->name, MARK_STOPPED, false);
	if (recorded)
		record_for_boot(config);
	/* This keeps an unrecorded cache from being recorded as it starts. */
	config->maybe_dirty = config->knobs.mode == SC_WRITEBACK;
	blockdev_announce(origin);
	why = assemble(config, origin, cache, false);
	if (why)
		fail(EXIT_FAILED, "cannot start %s: %s", config->name, why);
	unfinished.config = NULL;
}

static void take_berth(struct config *config, const struct berth *berth)
{
	config->cache = berth->identity;
	config->number = berth->number;
	if (!berth->joins)
		return;
	/* The cache that once had number 0 may have taken the plain UUID elsewhere. */
	if (!config->number)
		config->uuid = text_of("%s-%s", config->cache + strlen(CACHE_IDENTITY_PREFIX),
				       config->name);
	sharing_inherit_knobs(config, true);
}

static void spread_knobs(const struct config *config, const struct sc_knobs *asked)
{
	char text[SC_KNOB_TEXT_SIZE];
	const struct sc_knob *knob;

	for (knob = sc_knob_table; knob < sc_knob_table + SC_NR_KNOBS; knob++)
		if (sc_knob_is_shared(knob) && sc_knob_value(asked, knob) != knob->initial)
			sharing_spread_knob(config->cache, config->name, knob->name,
					    sc_knob_text(asked, knob, text));
}

static int create(const struct invocation *call)
{
	const char *origin_path = call->operands[1];
	struct config *config = config_new(call->operands[0]);
	char *device = text_of("/dev/mapper/%s", config->name);
	bool recorded = !option_given(call, "no-boot");
	struct sc_knobs asked;
	struct berth berth;
	dev_t origin;

	read_settings(call, &config->knobs);
	config->early = option_given(call, "early");
	origin = blockdev_number(origin_path);
	berth = berth_from(call, call->operands[2]);
	berth.discard = berth_may_discard(call, config);
	if (origin == berth.device)
		fail(EXIT_USAGE, "the origin and the cache must be two devices");
	lock_devices();
	lock_cache(config->name);
	if (config_read(config->name) || mapper_exists(config->name))
		fail(EXIT_REFUSED, "the name %s is taken; choose another", config->name);
	check_origin(origin, origin_path);
	origin_check_unrecorded(origin, origin_path, "");
	lock_ssd(berth.device, false);
	berth_check(&berth);
	check_module();
	if (config->early)
		check_early(recorded);
	if (recorded) {
		config_check_writable();
		origin_choose(config, origin, origin_path);
	}

	berth_prepare(&berth);
	asked = config->knobs;
	take_berth(config, &berth);
	start_new(config, origin, berth.device, recorded);
	unlock_ssd();
	unlock_cache();
	spread_knobs(config, &asked);
	advise_on_origin(config, origin, origin_path);
	printf("Use %s in place of %s from now on.\n", device, origin_path);
	if (recorded)
		tabs_warn(tabs_naming(origin, device));
	free(device);
	free(config);
	return EXIT_OK;
}

const struct command create_command = {
	"create", "NAME ORIGIN CACHE", "Cache a disk on an SSD, now and at every boot", 3, 3,
	(const struct option_spec[]) {
		{ "mode", "MODE", "writethrough (default), writearound, writeback or passthrough" },
		{ "set", "KNOB=VALUE", "set a knob" },
		{ "force", NULL, "overwrite whatever is on the cache device" },
		{ "share", NULL, "join the origins that the cache device has" },
		{ "no-discard", NULL, "do not discard the cache device" },
		{ "early", NULL, "start it in the initramfs, as a root filesystem needs" },
		{ "no-boot", NULL, "do not record it for the next boot" },
		{}
	},
	create,
};
