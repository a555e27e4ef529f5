// SPDX-License-Identifier: GPL-2.0-only
/* Builds a recorded cache's device. */
#include <fcntl.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "assemble.h"
#include "blockdev.h"
#include "image.h"

static struct table table_for(const struct config *config, dev_t origin, bool read_only)
{
	return (struct table) {
		.name = config->name,
		.uuid = text_of(MAPPER_UUID_PREFIX "%s", config->cache + strlen(IMAGE_PREFIX)),
		.sectors = blockdev_sectors(origin),
		.read_only = read_only,
	};
}

/* Whether a cache device says that it may be dirty; @in_doubt if it cannot be read. */
static bool says_dirty(dev_t cache, bool in_doubt)
{
	char *path = blockdev_path(cache);
	struct image *image = image_peek(path);
	bool dirty = in_doubt;

	if (image && !image_read_super(image))
		dirty = sc_super_has(image->core.supers.super, SC_STATE_MAYBE_DIRTY);
	if (image)
		image_close(image);
	free(path);
	return dirty;
}

/*
 * The record says that this is the right origin, so a clean cache need not know
 * it again. Returns false if the cache may be dirty, or cannot be written.
 */
static bool make_cold(dev_t cache)
{
	char *path = blockdev_path(cache);
	struct image *image = image_try_open(path, O_RDWR | O_EXCL);
	bool done = image && !image_read_super(image) &&
		    !sc_super_has(image->core.supers.super, SC_STATE_MAYBE_DIRTY);

	if (done) {
		image->core.supers.super->clean_since = cpu_to_le64(U64_MAX);
		memset(&image->core.supers.super->origin, 0, sizeof(struct sc_origin_id));
		done = !sc_super_write(&image->core.supers, &image->disk);
	}
	if (image)
		image_close(image);
	free(path);
	return done;
}

static void apply_limits(const struct config *config)
{
	const struct limit *limit;
	char *message;

	for (limit = config->limits; limit < config->limits + config->nr_limits; limit++) {
		message = text_of("partition %s min_bytes %llu max_bytes %llu", limit->cgroup,
				  limit->min_bytes, limit->max_bytes);
		if (!mapper_message(config->name, message))
			warn("%s: the limits of %s are not in force: %s", config->name,
			     limit->cgroup, mapper_error());
		free(message);
	}
}

/*
 * Device-mapper would let the cache share its origin with, say, an LVM volume that bypasses it.
 * A guard keeps out all but device-mapper, so under one only the other holders need a look.
 */
static void check_unused(const struct config *config, dev_t origin)
{
	char *path = blockdev_path(origin);

	if (!guard_is_only_holder(config->name, origin))
		close(blockdev_open_unused(path, O_RDONLY));
	free(path);
}

/* The next boot must know of dirty data before there is any. */
void record_mode(struct config *config, enum sc_mode mode)
{
	if (mode == SC_WRITEBACK && !config->maybe_dirty) {
		config->maybe_dirty = true;
		config_write(config);
	}
}

static bool runs_in_state(const char *name, const char *state)
{
	struct mapping mapping;
	bool is = mapper_find(name, &mapping) && mapping_in_state(&mapping, state);

	mapper_release(&mapping);
	return is;
}

/*
 * A running cache that has missed writes drops its clean data, and takes up its
 * recorded mode. Returns false if it is read-only, and so cannot.
 */
bool end_staleness(struct config *config)
{
	const char *name = config->name;

	if (!config->stale || runs_in_state(name, "failed"))
		return true;
	if (runs_in_state(name, "readonly"))
		return false;
	record_mode(config, config->knobs.mode);
	if (!mapper_message(name, "invalidate") ||
	    !mapper_message(name, text_of("mode %s", sc_mode_word(config->knobs.mode))))
		fail(EXIT_FAILED, "%s cannot drop its outdated data: %s", name, mapper_error());
	if (!runs_in_state(name, "failed")) {
		config->stale = false;
		run_mark_set(name, "stale", false);
		config_try_write(config);
	}
	return true;
}

void refuse_outdated(const struct config *config)
{
	fail(EXIT_DAMAGED,
	     "the origin of %s has been used alone, so the dirty data on its cache device is out of date; see 'sizecache dump', then 'sizecache remove --force %s'",
	     config->name, config->name);
}

static bool is_mismatch(const char *why)
{
	return strstr(why, "another origin");
}

/* Returns NULL, or the kernel's reason. */
static char *load_table(const struct config *config, dev_t origin, dev_t cache, bool read_only)
{
	bool replacing = mapper_exists(config->name);
	struct table table = table_for(config, origin, read_only);
	struct sc_knobs knobs = config->knobs;
	char arguments[SC_KNOBS_TEXT_SIZE];

	/* Dirty data is still good. Nothing clean may be read until it has been dropped. */
	if (config->stale)
		knobs.mode = SC_PASSTHROUGH;
	sc_knobs_text(&knobs, arguments, sizeof(arguments));
	table.type = "sizecache";
	table.parameters = text_of("%u:%u %u:%u %s", major(origin), minor(origin), major(cache),
				   minor(cache), arguments);
	if (replacing ? mapper_replace(&table) : mapper_create(&table))
		return NULL;
	return text_of("%s", mapper_error());
}

/* Starts the cache, or puts it in the place of what runs. Returns NULL, or why it could not. */
char *assemble(struct config *config, dev_t origin, dev_t cache, bool read_only)
{
	bool was_dirty = config->maybe_dirty, dirty = says_dirty(cache, was_dirty);
	char *why;

	if (config->stale && dirty && !was_dirty)
		refuse_outdated(config);
	if (!mapper_exists(config->name)) {
		/* Any step from here on may end the program, so the guard stays until the last. */
		if (dirty)
			guard_origin(config, origin);
		check_unused(config, origin);
	}
	if (config->stale && !dirty && !read_only && !runs_in_state(config->name, "readonly") &&
	    !make_cold(cache))
		return text_of("its cache device cannot be written");
	if (!read_only)
		record_mode(config, config->knobs.mode);

	why = load_table(config, origin, cache, read_only);
	if (why && !read_only && is_mismatch(why) && strncmp(config->origin, "path:", 5) != 0 &&
	    make_cold(cache)) {
		free(why);
		why = load_table(config, origin, cache, read_only);
	}
	if (!why) {
		end_staleness(config);
		apply_limits(config);
		unguard_origin(config->name);
	} else if (config->maybe_dirty != (was_dirty || dirty)) {
		config->maybe_dirty = was_dirty || dirty;
		config_try_write(config);
	}
	return why;
}

static __noreturn void refuse_start(const struct config *config, dev_t origin, const char *why)
{
	if (config->maybe_dirty && !mapper_exists(config->name))
		guard_origin(config, origin);
	fail(EXIT_FAILED, "cannot start %s: %s", config->name, why);
}

/* The cache must learn that it has missed writes, so that is recorded before the first. */
void fall_back(struct config *config, dev_t origin, bool read_only, const char *why)
{
	struct table table = table_for(config, origin, read_only);

	if (config->maybe_dirty) {
		guard_origin(config, origin);
		fail(EXIT_DAMAGED,
		     "the cache device of %s is missing, and may hold dirty data, so the origin is locked; attach it and start again, or give the data up with 'sizecache remove --force %s'",
		     config->name, config->name);
	}
	if (!read_only) {
		config->stale = true;
		run_mark_set(config->name, "stale", true);
		config_write(config);
	}
	table.type = "linear";
	table.parameters = text_of("%u:%u 0", major(origin), minor(origin));
	if (!mapper_create(&table))
		fail(EXIT_FAILED, "cannot start %s: %s", config->name, mapper_error());
	warn("%s runs uncached: %s", config->name, why);
}

/* A cache that is refused, and holds nothing dirty, does not keep its origin from being used. */
void assemble_or_fall_back(struct config *config, dev_t origin, dev_t cache, bool read_only)
{
	char *why = assemble(config, origin, cache, read_only);

	if (why && (config->maybe_dirty || is_mismatch(why) || mapper_exists(config->name)))
		refuse_start(config, origin, why);
	if (why) {
		fall_back(config, origin, read_only, why);
		unguard_origin(config->name);
	}
	free(why);
}

/* An origin that is known only by its filesystem changes its name with each mkfs. */
static bool follow_origin(struct config *config, dev_t origin)
{
	if (strncmp(config->origin, "uuid:", 5) != 0 || blockdev_is(origin, config->origin))
		return false;
	config->origin = blockdev_identity(origin);
	return true;
}

/* Brings the record up to date with a running device. */
void record_state(struct config *config, const struct mapping *mapping)
{
	bool failed = mapping_in_state(mapping, "failed");
	bool stale = mapping->uncached || failed || config->stale;
	bool dirty = mapping_number(mapping, "maybe_dirty");
	bool renamed = follow_origin(config, mapping->origin);

	/* A mark from the initramfs is not in the file yet. */
	if (stale == config->stale && dirty == config->maybe_dirty && !renamed &&
	    !run_mark_exists(config->name, "stale"))
		return;
	config->stale = stale;
	config->maybe_dirty = dirty;
	config_write(config);
	if (!getenv("SIZECACHE_IN_INITRAMFS"))
		run_mark_set(config->name, "stale", false);
}

/* @config is NULL for a device that is not recorded. */
void stop_mapping(const struct mapping *mapping, struct config *config)
{
	if (config) {
		record_state(config, mapping);
		run_mark_set(config->name, "stopped", true);
	}
	if (!mapper_remove(mapping->name)) {
		run_mark_set(mapping->name, "stopped", false);
		if (mapping->in_use)
			fail(EXIT_REFUSED, "%s is in use; unmount it first", mapping->name);
		fail(EXIT_FAILED, "cannot stop %s: %s", mapping->name, mapper_error());
	}
	if (config && !mapping->uncached &&
	    says_dirty(mapping->cache, config->maybe_dirty) != config->maybe_dirty) {
		config->maybe_dirty = !config->maybe_dirty;
		config_write(config);
	}
}
