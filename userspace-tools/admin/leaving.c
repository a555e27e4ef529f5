// SPDX-License-Identifier: GPL-2.0-only
#include "blockdev.h"
#include "identity.h"
#include "leaving.h"
#include "mapper.h"
#include "sharing.h"
#include "superblock.h"

/* The number there may have gone to another cache. */
static bool still_has_number(const struct config *config)
{
	return *config->old_cache && !(sharing_recorded_numbers(config->old_cache, config->name) &
				       BIT_ULL(config->old_number));
}

static dev_t find_old(const struct config *config)
{
	return still_has_number(config) ? identity_find(config->old_cache) : 0;
}

/*
 * Only an initramfs adds dirty data to the old device, and the new one takes none until every
 * initramfs knows of it. Whether the origin has been written since, only the user can tell.
 */
static bool may_be_newest(const struct config *config)
{
	dev_t cache;

	if (!config->early || config->old_outdated)
		return false;
	cache = config->maybe_dirty ? identity_find(config->cache) : 0;
	return !(cache && superblock_says_dirty(cache, config->number, false));
}

/* Whether it is absent, and nothing rules out that it has data which the origin lacks. */
bool leaving_is_missed(const struct config *config)
{
	return still_has_number(config) && may_be_newest(config) && !find_old(config);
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
	     "a move of %s was cut short, and an older initramfs has since put dirty data on %s, its old cache device; if %s last ran there, 'sizecache recover --old-cache %s' writes that back; if not, --force to 'replace', 'detach' or 'remove' gives it up",
	     name, path, name, name);
}

static void settle_dirty(const struct config *config, dev_t old, bool give_up, bool read_only)
{
	char *path;

	if (!superblock_says_dirty(old, config->old_number, false))
		return;
	path = blockdev_path(old);
	if (may_be_newest(config) && !give_up)
		refuse_dirty(config->name, path);
	if (config->old_outdated)
		warn("what %s has of %s is out of date", path, config->name);
	else
		warn("giving up the dirty data of %s on %s, its old cache device: check its filesystem",
		     config->name, path);
	/* At once, since it may not always be possible to tell that it is out of date. */
	if (!read_only)
		superblock_give_up_origin(old, config->old_number);
	free(path);
}

/* Before the origin is used without that device. Ends the program rather than lose dirty data. */
void leaving_settle(struct config *config, bool give_up, bool read_only)
{
	dev_t old = find_old(config);
	bool stopped = !mapper_exists(config->name);

	if (!old)
		return;
	/*
	 * An entry there may be from a later run, whose writes the new device has missed. That is
	 * recorded before the entry goes.
	 */
	if (stopped && !config->stale && (superblock_members(old) & BIT_ULL(config->old_number)))
		config_mark_stale(config, read_only);
	settle_dirty(config, old, give_up, read_only);
	/* The old device is about to miss writes. */
	if (stopped && !read_only)
		superblock_forget_origin(old, config->old_number);
}

/* Just before @old is cleared: it may have been absent, or hung, when the command began. */
void leaving_check_again(const struct config *config, dev_t old, bool give_up)
{
	if (still_has_number(config) && !config->old_outdated)
		settle_dirty(config, old, give_up, false);
}

/* In memory. Makes it the cache device again, for the sake of its dirty data. */
void leaving_turn_back(struct config *config)
{
	dev_t cache = config->maybe_dirty ? identity_find(config->cache) : 0;

	if (!leaving_has_dirty_data(config))
		fail(EXIT_REFUSED,
		     "%s has no old cache device with dirty data that could be current; leave out --old-cache",
		     config->name);
	if (config->maybe_dirty && (!cache || superblock_says_dirty(cache, config->number, true)))
		fail(EXIT_REFUSED,
		     "the new cache device of %s may have newer dirty data, and is missing or cannot be read; attach it",
		     config->name);
	config_move(config, config->old_cache, config->old_number);
	config->maybe_dirty = true;
	config->stale = true;
}
