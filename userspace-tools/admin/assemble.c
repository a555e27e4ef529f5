// SPDX-License-Identifier: GPL-2.0-only
/* sizecache start and stop, and what keeps a dirty origin from being used alone. */
#include <fcntl.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "assemble.h"
#include "blockdev.h"
#include "image.h"

#define POLL_US 250000

static char *guard_name(const char *name)
{
	return text_of("%s.guard", name);
}

/* A tiny mapping claims the origin, so that it cannot be mounted. */
void guard_origin(const struct config *config, dev_t origin)
{
	struct table table = {
		.name = guard_name(config->name),
		.type = "linear",
		.parameters = text_of("%u:%u %llu", major(origin), minor(origin),
				      sc_block_start(blockdev_sectors(origin)) - SC_BLOCK_SECTORS),
		.sectors = SC_BLOCK_SECTORS,
		.read_only = true,
		.hidden = true,
	};

	if (!mapper_exists(table.name) && !mapper_create(&table))
		warn("the origin of %s may be incomplete, and could not be locked: do not mount it",
		     config->name);
}

void unguard_origin(const char *name)
{
	char *guard = guard_name(name);

	if (mapper_exists(guard) && !mapper_remove(guard))
		fail(EXIT_FAILED, "cannot remove %s: %s", guard, mapper_error());
	free(guard);
}

static struct table table_for(const struct config *config, dev_t origin, bool read_only)
{
	return (struct table) {
		.name = config->name,
		.uuid = text_of(MAPPER_UUID_PREFIX "%s", config->cache + strlen(IMAGE_PREFIX)),
		.sectors = blockdev_sectors(origin),
		.read_only = read_only,
	};
}

/*
 * The record says that this is the right origin, so a clean cache need not know
 * it again. Returns false if the cache may be dirty, and is left as it is.
 */
static bool make_cold(dev_t cache)
{
	char *path = blockdev_path(cache);
	struct image *image = image_open(path, O_RDWR);
	bool clean = !image_read_super(image) &&
		     !sc_super_has(image->core.store.super, SC_STATE_MAYBE_DIRTY);

	if (clean) {
		image->core.store.super->clean_since = cpu_to_le64(U64_MAX);
		memset(&image->core.store.super->origin, 0, sizeof(struct sc_origin_id));
		image_write_super(image);
	}
	image_close(image);
	free(path);
	return clean;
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

/* Device-mapper would let the cache share its origin with, say, an LVM volume that bypasses it. */
static void check_unused(dev_t origin)
{
	char *path = blockdev_path(origin);

	close(blockdev_open_unused(path, O_RDONLY));
	free(path);
}

/* Starts the cache, or puts it in the place of the fallback. */
void assemble(struct config *config, dev_t origin, dev_t cache, bool read_only)
{
	bool (*load)(const struct table *) = mapper_exists(config->name) ? mapper_replace :
									   mapper_create;
	struct table table = table_for(config, origin, read_only);
	struct sc_knobs knobs = config->knobs;
	char arguments[SC_KNOBS_TEXT_SIZE];
	bool cold = config->stale, loaded;
	char *why;

	if (config->stale && !read_only)
		cold = make_cold(cache);
	if (config->stale && !cold && !config->maybe_dirty)
		fail(EXIT_DAMAGED,
		     "the origin of %s has been used alone, so the dirty data on its cache device is out of date; see 'sizecache dump', then 'sizecache remove --force %s'",
		     config->name, config->name);
	if (!read_only && !config->maybe_dirty && config->knobs.mode == SC_WRITEBACK) {
		config->maybe_dirty = true;
		config_write(config);
	}
	/* Dirty data is still good. Nothing clean may be read until it has been dropped. */
	if (config->stale && (read_only || !cold))
		knobs.mode = SC_PASSTHROUGH;
	sc_knobs_text(&knobs, arguments, sizeof(arguments));
	table.type = "sizecache";
	table.parameters = text_of("%u:%u %u:%u %s", major(origin), minor(origin), major(cache),
				   minor(cache), arguments);
	unguard_origin(config->name);
	if (load == mapper_create)
		check_unused(origin);
	loaded = load(&table);
	why = text_of("%s", mapper_error());
	if (!loaded && !read_only && strstr(why, "another origin") &&
	    strncmp(config->origin, "path:", 5) != 0 && make_cold(cache))
		loaded = load(&table);
	if (!loaded && config->maybe_dirty)
		guard_origin(config, origin);
	if (!loaded)
		fail(EXIT_FAILED, "cannot start %s: %s", config->name, why);
	free(why);
	if (config->stale && !read_only && !cold &&
	    (!mapper_message(config->name, "invalidate") ||
	     !mapper_message(config->name, text_of("mode %s", sc_mode_word(config->knobs.mode)))))
		fail(EXIT_FAILED, "%s runs in passthrough mode: %s", config->name, mapper_error());
	apply_limits(config);
	if (config->stale && !read_only) {
		config->stale = false;
		run_mark_set(config->name, "stale", false);
		config_try_write(config);
	}
}

/* The cache must learn that it has missed writes, so that is recorded before the first. */
static void fall_back(struct config *config, dev_t origin, bool read_only)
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
	warn("the cache device of %s is missing, so it runs uncached", config->name);
}

/* Brings the record up to date with a running device. */
void record_state(struct config *config, const struct mapping *mapping)
{
	bool failed = !strcmp(mapping_word(mapping, "state"), "failed");
	bool stale = mapping->uncached || failed || config->stale;
	bool dirty = mapping_number(mapping, "maybe_dirty");

	/* A mark from the initramfs is not in the file yet. */
	if (stale == config->stale && dirty == config->maybe_dirty &&
	    !run_mark_exists(config->name, "stale"))
		return;
	config->stale = stale;
	config->maybe_dirty = dirty;
	config_write(config);
	if (!getenv("SIZECACHE_IN_INITRAMFS"))
		run_mark_set(config->name, "stale", false);
}

static void wait_for_devices(const struct config *config, u64 seconds)
{
	double deadline = seconds_now() + (double)seconds;

	while (seconds_now() < deadline && !mapper_exists(config->name) &&
	       !(blockdev_find(config->origin) && blockdev_find(config->cache)))
		usleep(POLL_US);
}

static void start_one(const struct invocation *call, const char *name)
{
	bool read_only = option_given(call, "read-only"), running;
	struct config *config = config_get(name);
	struct mapping mapping;
	dev_t origin, cache;

	wait_for_devices(config, option_number(call, "wait", 0));
	config_lock();
	free(config);
	config = config_get(name);
	if (option_given(call, "auto") && run_mark_exists(name, "stopped"))
		goto out;
	run_mark_set(name, "stopped", false);

	running = mapper_find(name, &mapping);
	if (!running && mapper_exists(name))
		fail(EXIT_FAILED, "another device is already called %s", name);
	if (running && !read_only)
		record_state(config, &mapping);
	if (running && !mapping.uncached)
		goto out;
	origin = running ? mapping.origin : blockdev_find(config->origin);
	cache = blockdev_find(config->cache);
	if (!origin)
		fail(EXIT_FAILED, "the origin of %s, %s, is missing; attach it and start again",
		     name, config->origin);
	if (cache)
		assemble(config, origin, cache, read_only);
	else if (!running)
		fall_back(config, origin, read_only);
out:
	free(config);
	config_unlock();
}

static int start(const struct invocation *call)
{
	char **name = call->nr_operands ? call->operands : config_names();

	for (; *name; name++)
		start_one(call, *name);
	return EXIT_OK;
}

const struct command start_command = {
	"start", "[NAME]...", "Start recorded caches; all of them if none is named", 0, ANY_NUMBER,
	(const struct option_spec[]) {
		{ "wait", "SECONDS", "wait this long for devices that are not there yet" },
		{ "read-only", NULL, "write to neither device" },
		{ "auto", NULL, "leave alone a cache that was stopped by hand" },
		{}
	},
	start,
};

/* Whether the stopped cache says that it may be dirty. In doubt, what it last reported. */
static bool is_left_dirty(const struct mapping *mapping)
{
	char *path = blockdev_path(mapping->cache);
	struct image *image = image_peek(path);
	bool dirty = mapping_number(mapping, "maybe_dirty");

	if (image && !image_read_super(image))
		dirty = sc_super_has(image->core.store.super, SC_STATE_MAYBE_DIRTY);
	if (image)
		image_close(image);
	free(path);
	return dirty;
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
	if (config && !mapping->uncached && is_left_dirty(mapping) != config->maybe_dirty) {
		config->maybe_dirty = !config->maybe_dirty;
		config_write(config);
	}
}

static int stop(const struct invocation *call)
{
	const char *name = call->operands[0];
	struct mapping mapping;
	struct config *config;

	config_lock();
	config = config_read(name);
	if (!mapper_find(name, &mapping)) {
		free(config ?: config_get(name));
		return EXIT_OK;
	}
	stop_mapping(&mapping, config);
	if (config && config->maybe_dirty)
		guard_origin(config, mapping.origin);
	if (config ? config->maybe_dirty : mapping_number(&mapping, "dirty_bytes"))
		printf("The cache holds dirty data: the origin is incomplete until %s runs again.\n",
		       name);
	mapper_release(&mapping);
	free(config);
	return EXIT_OK;
}

const struct command stop_command = {
	"stop", "NAME", "Stop a cache, keeping its contents", 1, 1, NULL, stop,
};
