// SPDX-License-Identifier: GPL-2.0-only
/* sizecache remove. */
#include <unistd.h>

#include "assemble.h"
#include "berth.h"
#include "blockdev.h"
#include "drain.h"
#include "identity.h"
#include "leaving.h"
#include "origin.h"
#include "runtime.h"
#include "superblock.h"
#include "tabs.h"

#define POLL_US 100000

static void find_again(const char *name, struct mapping *mapping)
{
	dev_t origin = mapping->origin;

	mapper_release(mapping);
	if (!mapper_find(name, mapping) || mapping->origin != origin)
		fail(EXIT_FAILED, "%s has just been stopped; try again", name);
}

static bool passes_through(const struct mapping *mapping)
{
	return !strcmp(mapping_word(mapping, "mode"), "passthrough");
}

/* Leaves nothing dirty, unless @force. A drain can take hours, so it does without the lock. */
static void empty(const char *name, struct mapping *mapping, bool force)
{
	int tries;

	/* udev opens a new device for a moment. */
	for (tries = 0; mapping->in_use && tries < 20; tries++) {
		usleep(POLL_US);
		find_again(name, mapping);
	}
	if (mapping->in_use)
		fail(EXIT_REFUSED, "%s is in use; unmount it first", name);
	/* Once out of write-back, nothing can become dirty after the drain. */
	while (!mapping->uncached && mapper_message(name, "mode passthrough")) {
		run_mark_set(name, MARK_HELD, false);
		unlock_cache();
		drain_mapping(name);
		lock_cache(name);
		find_again(name, mapping);
		if (passes_through(mapping))
			break;
	}
	if (!force && (mapping_number(mapping, "dirty_bytes") || !passes_through(mapping)))
		fail(EXIT_DAMAGED,
		     "%s is kept, in passthrough mode; 'sizecache remove --force %s' gives that data up",
		     name, name);
}

static void start_to_drain(struct config *config)
{
	dev_t origin = origin_find(config), cache = identity_find(config->cache);

	if (!origin || !cache)
		fail(EXIT_REFUSED,
		     "%s may have dirty data, and its %s is missing; attach it%s, or give the data up with --force",
		     config->name, origin ? "cache device" : "origin",
		     origin ? "" : ", name a copy of it with 'sizecache adopt'");
	origin_verify(config, origin, cache, false);
	assemble_or_fall_back(config, origin, cache, false);
}

static void settle_earlier_move(const char *name, const struct mapping *mapping, bool force)
{
	struct config *config = config_read(name);

	if (config && *config->old_cache) {
		if (mapping->name)
			follow_mapping(config, mapping);
		leaving_settle(config, force, false);
	}
	free(config);
}

static void leave_old_cache(const struct config *config, bool force, bool discard)
{
	dev_t old = config && *config->old_cache ? identity_find(config->old_cache) : 0;

	if (!old)
		return;
	leaving_check_again(config, old, force);
	berth_clear(old, config->old_number, config->name, discard);
}

static void leave_cache(const char *name, const struct config *config, dev_t cache, u32 number,
			bool force, bool discard)
{
	if (cache && !force && superblock_says_dirty(cache, number, false))
		fail(EXIT_REFUSED, "%s may still hold dirty data; see 'sizecache recover'",
		     blockdev_path(cache));
	if (cache)
		berth_clear(cache, number, name, discard);
	if (config)
		config_delete(config);
	if (cache)
		berth_erase_if_deserted(cache, name, discard);
}

static int remove_cache(const struct invocation *call)
{
	const char *name = call->operands[0];
	bool force = option_given(call, "force"), running;
	struct mapping mapping;
	struct config *config;
	dev_t origin, cache;
	char *lines = NULL;
	u32 number;

	lock_cache(name);
	running = mapper_find(name, &mapping);
	/* An initramfs that is out of date may have locked the origin of a cache that is gone. */
	if (!running && force && !config_exists(name) && guard_exists(name)) {
		unguard_origin(name);
		return EXIT_OK;
	}
	settle_earlier_move(name, &mapping, force);
	config = running ? NULL : config_get(name);
	if (config && config->maybe_dirty && !force) {
		start_to_drain(config);
		running = mapper_find(name, &mapping);
	}
	origin = running || !config ? mapping.origin : origin_find(config);
	if (running) {
		empty(name, &mapping, force);
		free(config);
		config = config_read(name);
		lines = tabs_naming(mapping.device, blockdev_path(origin));
	}
	cache = mapping.cache ?: config ? identity_find(config->cache) : 0;
	if (running)
		stop_mapping(&mapping, config);

	leave_old_cache(config, force, berth_may_discard(call, config));
	number = config ? config->number : mapping_number(&mapping, "origin_number");
	leave_cache(name, config, cache, number, force || (running && !mapping.uncached),
		    berth_may_discard(call, config));
	unguard_origin(name);
	if (origin) {
		blockdev_announce(origin);
		printf("%s is a plain disk again.\n", blockdev_path(origin));
	}
	tabs_warn(lines);
	free(config);
	return EXIT_OK;
}

const struct command remove_command = {
	"remove", "NAME", "Drain a cache, erase it and forget it", 1, 1,
	(const struct option_spec[]) {
		{ "force", NULL, "give up dirty data that cannot be written back now" },
		{ "no-discard", NULL, "do not discard the cache device" },
		{}
	},
	remove_cache,
};
