// SPDX-License-Identifier: GPL-2.0-only
/* sizecache adopt: gives a stopped cache a new origin that has the old one's contents. */
#include <fcntl.h>
#include <unistd.h>

#include "assemble.h"
#include "blockdev.h"
#include "identity.h"
#include "initramfs.h"
#include "leaving.h"
#include "origin.h"
#include "runtime.h"
#include "sharing.h"
#include "superblock.h"
#include "tabs.h"

static void check_is_copy(const struct config *config, dev_t cache, dev_t copy, const char *path)
{
	enum likeness likeness = cache ? superblock_likeness(cache, config->number, copy) :
					 LIKENESS_UNKNOWN;
	u64 sectors = cache ? superblock_origin_sectors(cache, config->number) : 0;

	if (blockdev_sectors(copy) < sectors)
		fail(EXIT_REFUSED,
		     "%s has %llu sectors, and the origin of %s had %llu; --force takes it all the same",
		     path, blockdev_sectors(copy), config->name, sectors);
	if (likeness == LIKENESS_OTHER)
		fail(EXIT_REFUSED,
		     "the first MiB of %s is not that of the origin of %s; if it is a copy with gaps there, use --force",
		     path, config->name);
	if (likeness == LIKENESS_UNKNOWN)
		fail(EXIT_REFUSED,
		     "%s cannot be compared with the origin of %s; if you are sure that it is a copy, use --force",
		     path, config->name);
}

/* The record comes first, so that the copy is hidden before it can lack anything. */
static void record_copy(struct config *config, dev_t copy, const char *path, bool has_cache)
{
	const char *former = config->origin;
	char *why;

	origin_choose(config, copy, path);
	if (!identity_is(copy, former)) {
		config->former_origin = former;
		config->former_contents = origin_contents(copy);
	}
	config->stale |= !has_cache;
	config_write(config);
	run_mark_set(config->name, MARK_LEFT, false);
	run_mark_set(config->name, MARK_STOPPED, false);
	why = initramfs_require(config);
	if (why)
		warn("%s; put that right, and run 'sizecache refresh' before rebooting", why);
	free(why);
}

static int adopt(const struct invocation *call)
{
	const char *name = call->operands[0], *path = call->operands[1];
	dev_t copy = blockdev_number(path), cache;
	struct config *config;

	lock_devices();
	lock_cache(name);
	config = config_get(name);
	if (mapper_exists(name))
		fail(EXIT_REFUSED,
		     "%s is running, so a copy would be out of date; stop it, and copy the origin then",
		     name);
	if (option_given(call, "old-cache"))
		leaving_turn_back(config);
	leaving_settle(config, false, false);
	cache = identity_find(config->cache);
	if (!cache && config->maybe_dirty)
		fail(EXIT_FAILED, "the cache device of %s is missing; attach it", name);
	if (cache && superblock_says_dirty(cache, config->number, config->maybe_dirty))
		sharing_refuse_running(cache,
				       "if the old disk still takes writes, start, drain and stop this cache, and copy the disk again");
	origin_check_unrecorded(copy, path, name);
	if (!origin_could_be(config, copy))
		close(blockdev_open_unused(path, O_RDONLY));
	if (!option_given(call, "force"))
		check_is_copy(config, cache, copy, path);

	record_copy(config, copy, path, cache);
	guard_origin(config, copy);
	if (cache && !superblock_take_origin(cache, config->number, copy))
		fail(EXIT_FAILED, "cannot write to the cache device of %s; run this again", name);
	if (cache)
		assemble_or_fall_back(config, copy, cache, false);
	else
		fall_back(config, copy, false, "its cache device is missing");
	blockdev_announce(copy);
	tabs_warn(tabs_naming(copy, text_of("/dev/mapper/%s", name)));
	printf("%s now runs on %s.\n", name, path);
	if (*config->former_origin)
		puts("The old disk is out of date: detach or wipe it.");
	free(config);
	return EXIT_OK;
}

const struct command adopt_command = {
	"adopt", "NAME COPY", "Carry on with a copy of a stopped cache's origin", 2, 2,
	(const struct option_spec[]) {
		{ "force", NULL, "take it even if it does not look like the origin" },
		{ "old-cache", NULL, "go back to the cache device that a cut-short move left" },
		{}
	},
	adopt,
};
