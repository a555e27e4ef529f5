// SPDX-License-Identifier: GPL-2.0-only
/* sizecache drain and remove. */
#include <fcntl.h>
#include <unistd.h>

#include "assemble.h"
#include "blockdev.h"
#include "image.h"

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

static int drain(const struct invocation *call)
{
	return drain_mapping(call->operands[0]) ? EXIT_OK : EXIT_DAMAGED;
}

const struct command drain_command = {
	"drain", "NAME", "Write all dirty data to the origin", 1, 1, NULL, drain,
};

/* Leaves the cache stopped, with nothing dirty unless @force. */
static void empty_and_stop(struct mapping *mapping, struct config *config, bool force)
{
	const char *name = text_of("%s", mapping->name);
	int tries;

	/* udev opens a new device for a moment. */
	for (tries = 0; mapping->in_use && tries < 20; tries++) {
		usleep(POLL_US);
		mapper_release(mapping);
		if (!mapper_find(name, mapping))
			fail(EXIT_FAILED, "%s has just been stopped; try again", name);
	}
	if (mapping->in_use)
		fail(EXIT_REFUSED, "%s is in use; unmount it first", name);
	/* Once out of write-back, nothing can become dirty after the drain. */
	if (!mapping->uncached && mapper_message(name, "mode passthrough")) {
		drain_mapping(name);
		mapper_release(mapping);
		mapper_get(name, mapping);
	}
	if (!force && (mapping_number(mapping, "dirty_bytes") ||
		       strcmp(mapping_word(mapping, "mode"), "passthrough") != 0))
		fail(EXIT_DAMAGED,
		     "%s is kept, in passthrough mode; 'sizecache remove --force %s' gives that data up",
		     name, name);
	stop_mapping(mapping, config);
}

static void erase_cache(dev_t cache, bool force)
{
	char *path = blockdev_path(cache);
	struct image *image = image_peek(path);
	bool readable = image && !image_read_super(image);

	if (readable && !force && sc_super_has(image->core.supers.super, SC_STATE_MAYBE_DIRTY))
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

	config_lock();
	running = mapper_find(name, &mapping);
	config = running ? config_read(name) : config_get(name);
	origin = running ? mapping.origin : blockdev_find(config->origin);
	cache = mapping.cache ?: config ? blockdev_find(config->cache) : 0;
	if (!running && config->maybe_dirty && !force) {
		if (!origin || !cache)
			fail(EXIT_REFUSED,
			     "%s may have dirty data, and its %s is missing; attach it, or give the data up with --force",
			     name, origin ? "cache device" : "origin");
		assemble_or_fall_back(config, origin, cache, false);
		running = mapper_find(name, &mapping);
	}
	if (running)
		empty_and_stop(&mapping, config, force);

	if (cache)
		erase_cache(cache, force || (running && !mapping.uncached));
	if (config)
		config_delete(config);
	unguard_origin(name);
	if (origin) {
		blockdev_announce(origin);
		printf("%s is a plain disk again.\n", blockdev_path(origin));
	}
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
