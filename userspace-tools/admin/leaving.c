// SPDX-License-Identifier: GPL-2.0-only
#include "blockdev.h"
#include "identity.h"
#include "leaving.h"
#include "mapper.h"
#include "sharing.h"
#include "superblock.h"

/* 0 if it is missing, or if the number there has gone to another cache. */
static dev_t find_old(const struct config *config)
{
	if (!*config->old_cache ||
	    (sharing_recorded_numbers(config->old_cache, config->name) &
	     BIT_ULL(config->old_number)))
		return 0;
	return identity_find(config->old_cache);
}

/*
 * A move also leaves dirty data behind that it gave up, or wrote back from a failed device. Only
 * an initramfs adds any later, and the new device takes none until every initramfs knows of it.
 */
static bool may_be_newest(const struct config *config)
{
	dev_t cache = config->early && config->maybe_dirty ? identity_find(config->cache) : 0;

	return config->early && !(cache && superblock_says_dirty(cache, config->number, false));
}

/* Whether it may have data that the origin lacks. */
bool leaving_has_dirty_data(const struct config *config)
{
	dev_t old = find_old(config);

	return old && superblock_says_dirty(old, config->old_number, false) &&
	       may_be_newest(config);
}

static __noreturn void refuse_dirty(const char *name, const char *path)
{
	if (mapper_exists(name))
		fail(EXIT_DAMAGED,
		     "%s runs without dirty data that an older initramfs may have put on %s, its old cache device; see 'sizecache dump', give that up with --force to 'replace', 'detach' or 'remove', and check the filesystem",
		     name, path);
	fail(EXIT_DAMAGED,
	     "a move of %s was cut short, and an older initramfs may since have put dirty data on %s, its old cache device; 'sizecache recover %s' writes that back, or if it is out of date, --force to 'replace', 'detach' or 'remove' gives it up",
	     name, path, name);
}

static void settle_dirty(const struct config *config, dev_t old, bool give_up)
{
	char *path = blockdev_path(old);

	if (!may_be_newest(config)) {
		warn("the dirty data of %s on %s, its old cache device, is out of date",
		     config->name, path);
	} else if (give_up) {
		warn("giving up the dirty data of %s on %s: check its filesystem", config->name,
		     path);
		superblock_give_up_origin(old, config->old_number);
	} else {
		refuse_dirty(config->name, path);
	}
	free(path);
}

/* Before the origin is used without that device. Ends the program rather than lose dirty data. */
void leaving_settle(struct config *config, bool give_up, bool read_only)
{
	dev_t old = find_old(config);

	if (old && superblock_says_dirty(old, config->old_number, false))
		settle_dirty(config, old, give_up);
	if (!old || mapper_exists(config->name))
		return;
	/* An entry there may be from a later run, whose writes the new device has missed. */
	if (!config->stale && (superblock_members(old) & BIT_ULL(config->old_number)))
		config_mark_stale(config, read_only);
	/* And the old one is about to miss writes. */
	if (!read_only)
		superblock_forget_origin(old, config->old_number);
}

/* In memory. Makes it the cache device again, for the sake of its dirty data. */
void leaving_turn_back(struct config *config)
{
	config_move(config, config->old_cache, config->old_number);
	config->maybe_dirty = true;
	config->stale = true;
	warn("the dirty data of %s is on its old cache device, so that one is used", config->name);
}
