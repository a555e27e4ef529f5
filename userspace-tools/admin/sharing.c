// SPDX-License-Identifier: GPL-2.0-only
#include "blockdev.h"
#include "initramfs.h"
#include "runtime.h"
#include "superblock.h"
#include "sharing.h"

/* The other caches whose records name this cache device. Ends with NULL. */
char **sharing_names(const char *identity, const char *except)
{
	char **all = config_names(), **name, **names = allocate(1, sizeof(*names));
	struct config *config;
	size_t count = 0;

	for (name = all; *name; name++) {
		config = config_get_devices(*name);
		if (strcmp(*name, except) != 0 && !config_is_detached(config) &&
		    !strcmp(config->cache, identity))
			names = append_text(names, &count, *name);
		free(config);
	}
	free_text_list(all);
	return names;
}

/* A bit for each number that another record has on it, or has yet to clear. */
u64 sharing_recorded_numbers(const char *identity, const char *except)
{
	char **all = config_names(), **name;
	struct config *config;
	u64 numbers = 0;

	for (name = all; *name; name++) {
		if (!strcmp(*name, except))
			continue;
		config = config_get_devices(*name);
		if (!strcmp(config->cache, identity))
			numbers |= BIT_ULL(config->number);
		if (!strcmp(config->old_cache, identity))
			numbers |= BIT_ULL(config->old_number);
		free(config);
	}
	free_text_list(all);
	return numbers;
}

static void give_name(struct sharer_list *sharers, u64 number, const char *name)
{
	struct sharer *row;

	for (row = sharers->rows; row < sharers->rows + sharers->count; row++)
		if (row->number == number && !row->name)
			row->name = text_of("%s", name);
}

static void name_running(struct sharer_list *sharers, dev_t cache)
{
	dev_t *holders = blockdev_list(cache, "holders"), *holder;
	char *name, *number;

	for (holder = holders; *holder; holder++) {
		name = blockdev_attribute(*holder, "dm/name");
		number = blockdev_attribute(*holder, "sizecache/origin_number");
		if (name && number)
			give_name(sharers, strtoull(number, NULL, 10), name);
		free(number);
		free(name);
	}
	free(holders);
}

/* By the records alone, so that a cache device that hangs does not hang the status. */
static void name_recorded(struct sharer_list *sharers, const char *own_name)
{
	struct config *own = config_get_devices(own_name), *config;
	char **names = sharing_names(own->cache, own_name), **name;

	for (name = names; *name; name++) {
		config = config_get_devices(*name);
		give_name(sharers, config->number, *name);
		free(config);
	}
	free_text_list(names);
	free(own);
}

void sharing_read(const struct mapping *mapping, bool with_own, struct sharer_list *sharers)
{
	char *text = blockdev_attribute(mapping->device, "sizecache/origins"), *rest = text, *line;
	u64 own = mapping_number(mapping, "origin_number"), number;
	bool others = false, absent = false;
	struct sharer *row;

	*sharers = (struct sharer_list) {};
	while (sharers->count < SC_MAX_ORIGINS && (line = strsep(&rest, "\n"))) {
		number = strtoul(line, &line, 10);
		if (number == own && !with_own)
			continue;
		row = &sharers->rows[sharers->count++];
		row->number = number;
		row->present = starts_with(line, " present");
		line += strcspn(line, "0123456789");
		row->cached_bytes = strtoull(line, &line, 10);
		row->dirty_bytes = strtoull(line, NULL, 10);
		others |= number != own;
		absent |= !row->present;
	}
	free(text);
	give_name(sharers, own, mapping->name);
	if (others)
		name_running(sharers, mapping->cache);
	if (absent && config_exists(mapping->name))
		name_recorded(sharers, mapping->name);
}

void sharing_free(struct sharer_list *sharers)
{
	while (sharers->count)
		free(sharers->rows[--sharers->count].name);
}

/* For work on a cache device that the module cannot do. @instead is a way that stops no other. */
void sharing_refuse_running(dev_t cache, const char *instead)
{
	char **names = mapper_names_on(cache), **moving = mapper_names_moving(cache);

	if (*names)
		fail(EXIT_REFUSED,
		     "%s is in use by %s%s; this needs every cache on it stopped for a moment. To leave them running, %s",
		     blockdev_path(cache), *names, names[1] ? " and others" : "", instead);
	if (*moving)
		fail(EXIT_REFUSED,
		     "%s is in use by a move of %s; wait for that, or if it was cut short, run its command again",
		     blockdev_path(cache), *moving);
	free_text_list(moving);
	free_text_list(names);
}

/* Before a device is shared or grown: an initramfs of release 1.0 would not know it again. */
void sharing_prepare_new_format(dev_t cache)
{
	char *identity = superblock_has_table(cache) ? NULL : superblock_identity(cache);
	char **names = sharing_names(identity ?: "", ""), **name, *why;
	struct config *config;

	for (name = names; identity && *name; name++) {
		config = config_get_devices(*name);
		why = config->early ? initramfs_require_format_2(config) : NULL;
		if (why)
			fail(EXIT_REFUSED, "the next boot could not start %s after this change: %s",
			     *name, why);
		free(config);
	}
	free_text_list(names);
	free(identity);
}

/* Takes the cache device's knobs from another record, but for any set here if @keep_own. */
void sharing_inherit_knobs(struct config *config, bool keep_own)
{
	char **names = sharing_names(config->cache, config->name);
	struct config *other = *names ? config_get_devices(*names) : NULL;
	const struct sc_knob *knob;

	for (knob = sc_knob_table; other && knob < sc_knob_table + SC_NR_KNOBS; knob++)
		if (sc_knob_is_shared(knob) &&
		    (!keep_own || sc_knob_value(&config->knobs, knob) == knob->initial))
			sc_knob_store(&config->knobs, knob, sc_knob_value(&other->knobs, knob));
	free(other);
	free_text_list(names);
}

/*
 * Whichever cache starts last sets a knob of the cache device for all, so their records must
 * agree. The caller holds the lock on the choice of devices, and that of no cache.
 */
void sharing_spread_knob(const char *identity, const char *except, const char *knob,
			 const char *word)
{
	char **names = sharing_names(identity, except), **name;
	char why[SC_WHY_SIZE], *message = text_of("%s %s", knob, word);
	struct mapping mapping;
	struct config *config;

	for (name = names; *name; name++) {
		lock_cache(*name);
		config = config_read(*name);
		if (config && !strcmp(config->cache, identity)) {
			if (mapper_find(*name, &mapping) && !mapping.uncached &&
			    !mapper_message(*name, message))
				fail(EXIT_FAILED, "%s: %s", *name, mapper_error());
			mapper_release(&mapping);
			sc_knob_set(&config->knobs, knob, word, why);
			config_write(config);
		}
		free(config);
		unlock_cache();
	}
	free(message);
	free_text_list(names);
}
