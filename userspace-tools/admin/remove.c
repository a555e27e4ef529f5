// SPDX-License-Identifier: GPL-2.0-only
/* sizecache drain and remove. */
#include <fcntl.h>
#include <unistd.h>

#include "assemble.h"
#include "blockdev.h"
#include "identity.h"
#include "image.h"
#include "origin.h"
#include "runtime.h"
#include "tabs.h"

#define POLL_US 100000

/* Returns false, having listed them, if some ranges could not be written back. */
static bool drain_mapping(const char *name)
{
	struct mapping mapping;
	char label[64], *ranges;
	u64 total, dirty;

	mapper_get(name, &mapping);
	total = mapping_number(&mapping, "dirty_bytes");
	if (!mapper_message(name, "drain"))
		fail(EXIT_FAILED, "cannot drain %s: %s", name, mapper_error());
	for (;;) {
		mapper_release(&mapping);
		mapper_get(name, &mapping);
		if (!mapping_in_state(&mapping, "draining") &&
		    (!mapping_in_state(&mapping, "failed") ||
		     mapping_number(&mapping, "dirty_bytes") ==
			     mapping_number(&mapping, "lost_bytes")))
			break;
		dirty = min(mapping_number(&mapping, "dirty_bytes"), total);
		snprintf(label, sizeof(label), "Writing back, %s to go", human_size(dirty));
		progress(label, total - dirty, total);
		usleep(POLL_US);
	}
	progress_end();
	ranges = blockdev_attribute(mapping.device, "sizecache/lost_ranges");
	if (ranges)
		warn("%s of %s could not be written back. First sector and length:\n%s",
		     human_size(mapping_number(&mapping, "lost_bytes")), name, ranges);
	else
		printf("Wrote back %s.\n", human_size(total));
	mapper_release(&mapping);
	free(ranges);
	return !ranges;
}

/* The module takes a moment to mark the cache device as clean. */
static bool is_about_to_be_clean(const struct mapping *mapping)
{
	return mapping_in_state(mapping, "ok") && mapping_number(mapping, "maybe_dirty") &&
	       !mapping_number(mapping, "dirty_bytes") &&
	       strcmp(mapping_word(mapping, "mode"), "writeback") != 0;
}

/* Out of write-back the origin is now complete, and the record can say so. */
static int drain(const struct invocation *call)
{
	const char *name = call->operands[0];
	bool drained = drain_mapping(name);
	struct mapping mapping;
	struct config *config;
	int tries = 0;

	lock_cache(name);
	config = config_read(name);
	while (mapper_find(name, &mapping) && is_about_to_be_clean(&mapping) && tries++ < 100) {
		mapper_release(&mapping);
		usleep(POLL_US);
	}
	if (mapping.name && config && !mapping_in_state(&mapping, "readonly"))
		record_state(config, &mapping);
	mapper_release(&mapping);
	free(config);
	return drained ? EXIT_OK : EXIT_DAMAGED;
}

const struct command drain_command = {
	"drain", "NAME", "Write all dirty data to the origin", 1, 1, NULL, drain,
};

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

static void erase_cache(dev_t cache, bool force)
{
	char *path = blockdev_path(cache);
	struct image *image = image_peek(path);
	bool readable = image && !image_read_super(image);

	if (readable && !force && sc_super_has(image->pool.supers.super, SC_STATE_MAYBE_DIRTY))
		fail(EXIT_REFUSED, "%s may still hold dirty data; see 'sizecache recover'", path);
	if (image)
		image_close(image);
	if (readable) {
		image = image_open(path, O_RDWR);
		if (!image_erase(image))
			warn("%s could not be erased; format it before it is used again", path);
		image_close(image);
	}
	free(path);
}

static int remove_cache(const struct invocation *call)
{
	const char *name = call->operands[0];
	bool force = option_given(call, "force"), running;
	struct mapping mapping;
	struct config *config;
	dev_t origin, cache;
	char *lines = NULL;

	lock_cache(name);
	running = mapper_find(name, &mapping);
	/* An initramfs that is out of date may have locked the origin of a cache that is gone. */
	if (!running && force && !config_exists(name) && guard_exists(name)) {
		unguard_origin(name);
		return EXIT_OK;
	}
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

	if (cache)
		erase_cache(cache, force || (running && !mapping.uncached));
	if (config)
		config_delete(config);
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
		{}
	},
	remove_cache,
};
