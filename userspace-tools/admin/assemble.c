// SPDX-License-Identifier: GPL-2.0-only
/* Builds a recorded cache's device. */
#include <sys/sysmacros.h>

#include "assemble.h"
#include "blockdev.h"
#include "identity.h"
#include "mode.h"
#include "origin.h"
#include "runtime.h"
#include "sharing.h"
#include "snapshots.h"
#include "superblock.h"

/*
 * Until its cache runs, nothing else may take an origin: not even a clean one, whose cache may yet
 * come. Only a stop by hand leaves a clean origin free.
 */
void claim_origin(const char *name)
{
	struct config *config = config_get_devices(name);
	dev_t *all, *device;

	if (*config->origin && !mapper_exists(name) &&
	    (config->maybe_dirty || !run_mark_exists(name, MARK_STOPPED))) {
		all = identity_find_all(config->origin);
		for (device = all; *device; device++)
			if (origin_could_be(config, *device))
				guard_origin(config, *device);
		free(all);
	}
	free(config);
}

/* A disk that was taken for the origin before the real one came is its owner's again. */
static void release_others(const struct config *config, dev_t origin)
{
	dev_t *all = *config->contents ? identity_find_all(config->origin) : NULL, *device;

	unguard_origin(config->name);
	for (device = all; all && *device; device++)
		if (*device != origin)
			blockdev_announce(*device);
	free(all);
}

static struct table table_for(const struct config *config, dev_t origin, bool read_only)
{
	char *uuid = config_uuid(config);
	struct table table = {
		.name = config->name,
		.uuid = text_of(MAPPER_UUID_PREFIX "%s", uuid),
		.sectors = blockdev_sectors(origin),
		.read_only = read_only,
	};

	free(uuid);
	return table;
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
 * Any step from here on may end the program, so the guard stays until the last.
 */
static void take_origin(struct config *config, dev_t origin, bool read_only)
{
	char *path = blockdev_path(origin);

	guard_admit_cache(config, origin);
	if (!guard_is_only_holder(config->name, origin)) {
		/* Whatever has the origin may write to it. */
		if (config_exists(config->name))
			config_mark_stale(config, read_only);
		blockdev_refuse_used(path);
	}
	free(path);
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
	enum sc_mode mode;

	if (!config->stale || runs_in_state(name, "failed"))
		return true;
	if (runs_in_state(name, "readonly"))
		return false;
	mode = mode_to_run(config);
	if (!mapper_message(name, "invalidate") ||
	    !mapper_message(name, text_of("mode %s", sc_mode_word(mode))))
		fail(EXIT_FAILED, "%s cannot drop its outdated data: %s", name, mapper_error());
	if (!runs_in_state(name, "failed")) {
		config->stale = false;
		run_mark_set(name, MARK_STALE, false);
		config_try_write(config);
	}
	return true;
}

void refuse_outdated(const struct config *config)
{
	fail(EXIT_DAMAGED,
	     "the origin of %s has been used alone, so the dirty data on its cache device is out of date; see 'sizecache dump', then give it up with 'sizecache remove --force %s', or with --force to 'replace' or 'detach'",
	     config->name, config->name);
}

static bool is_mismatch(const char *why)
{
	return strstr(why, "belongs to another origin");
}

/* @old_cache may be 0. Returns NULL, or the kernel's reason. */
static char *load_table(const struct config *config, dev_t origin, dev_t cache, dev_t old_cache,
			enum sc_mode mode, bool read_only)
{
	bool replacing = mapper_exists(config->name), shares, done;
	struct table table = table_for(config, origin, read_only);
	char arguments[SC_KNOBS_TEXT_SIZE], share[16] = "", replaces[40] = "";
	struct sc_knobs knobs = config->knobs;

	lock_ssd(cache, false);
	/* Release 1 of the module does not know the word. */
	shares = config->number || superblock_has_table(cache) ||
		 sharing_recorded_numbers(config->cache, config->name);
	if (shares)
		snprintf(share, sizeof(share), " share %u", config->number);
	if (old_cache)
		snprintf(replaces, sizeof(replaces), " replaces %u:%u", major(old_cache),
			 minor(old_cache));
	/* Dirty data is still good. Nothing clean may be read until it has been dropped. */
	knobs.mode = config->stale && !old_cache ? SC_PASSTHROUGH : mode;
	sc_knobs_text(&knobs, 2 * (shares + !!old_cache), arguments, sizeof(arguments));
	table.type = "sizecache";
	table.parameters = text_of("%u:%u %u:%u %s%s%s", major(origin), minor(origin), major(cache),
				   minor(cache), arguments, share, replaces);
	done = replacing ? mapper_replace(&table) : mapper_create(&table);
	unlock_ssd();
	return done ? NULL : text_of("%s", mapper_error());
}

/*
 * Moves a clean, running cache to the recorded device. Its data follows in the background.
 * Returns NULL, or the kernel's reason.
 */
char *hand_over(const struct config *config, const struct mapping *mapping, dev_t cache)
{
	enum sc_mode mode = config->knobs.mode;
	char *why = load_table(config, mapping->origin, cache, mapping->cache,
			       mode == SC_WRITEBACK ? SC_WRITETHROUGH : mode, false);

	if (!why)
		apply_limits(config);
	return why;
}

static struct table linear_table(const struct config *config, dev_t origin, bool read_only)
{
	struct table table = table_for(config, origin, read_only);

	table.type = "linear";
	table.parameters = text_of("%u:%u 0", major(origin), minor(origin));
	return table;
}

/* For a running device whose record says that the origin is complete, and the cache stale. */
bool run_alone(const struct config *config, dev_t origin)
{
	struct table table = linear_table(config, origin, false);

	return mapper_replace(&table);
}

/* Starts the cache, or puts it in the place of what runs. Returns NULL, or why it could not. */
char *assemble(struct config *config, dev_t origin, dev_t cache, bool read_only)
{
	bool was_dirty = config->maybe_dirty;
	bool dirty = superblock_says_dirty(cache, config->number, was_dirty);
	enum sc_mode mode = config->knobs.mode;
	char *why;

	if (config->stale && dirty && !was_dirty)
		refuse_outdated(config);
	if (!mapper_exists(config->name))
		take_origin(config, origin, read_only);
	if (config->stale && !dirty && !read_only && !runs_in_state(config->name, "readonly") &&
	    !superblock_forget_origin(cache, config->number))
		return text_of("its cache device cannot be written");
	if (!read_only)
		mode = mode_to_run(config);
	/*
	 * A shared device outlives a cache's removal, which this initramfs may have missed. So it
	 * leaves a clean cache's write-back to the system, which has the true record.
	 */
	if (mode == SC_WRITEBACK && !dirty && in_initramfs() && superblock_has_table(cache)) {
		run_mark_set(config->name, MARK_HELD, true);
		mode = SC_WRITETHROUGH;
	}

	why = load_table(config, origin, cache, 0, mode, read_only);
	/* The record says that this is the right origin, so a clean cache need not know it again. */
	if (why && !read_only && is_mismatch(why) && !starts_with(config->origin, "path:") &&
	    superblock_forget_origin(cache, config->number)) {
		free(why);
		why = load_table(config, origin, cache, 0, mode, read_only);
	}
	if (!why) {
		run_mark_set(config->name, MARK_LEAVING, false);
		run_mark_set(config->name, MARK_LEFT, false);
		end_staleness(config);
		apply_limits(config);
		release_others(config, origin);
		return NULL;
	}
	run_mark_set(config->name, MARK_HELD, false);
	if (config->maybe_dirty != (was_dirty || dirty)) {
		config->maybe_dirty = was_dirty || dirty;
		config_try_write(config);
	}
	return why;
}

static char *way_out(const char *name, dev_t origin, const char *why)
{
	if (is_mismatch(why))
		return text_of("If %s is a copy of the origin, run 'sizecache adopt %s %s'.",
			       blockdev_path(origin), name, blockdev_path(origin));
	if (strstr(why, "was changed"))
		return text_of("'sizecache adopt --force %s %s' keeps the dirty data, and 'sizecache remove --force %s' gives it up.",
			       name, blockdev_path(origin), name);
	return text_of("Its origin lacks the dirty data, and is locked. 'sizecache recover %s' writes that back without the module; then 'sizecache start %s'.",
		       name, name);
}

static __noreturn void refuse_start(const struct config *config, dev_t origin, const char *why)
{
	if (mapper_exists(config->name))
		fail(EXIT_FAILED, "cannot start %s: %s", config->name, why);
	guard_origin(config, origin);
	fail(EXIT_FAILED, "cannot start %s: %s\n%s", config->name, why,
	     way_out(config->name, origin, why));
}

/* Runs the origin alone under the cache's name, or locks it if it may be incomplete. */
void fall_back(struct config *config, dev_t origin, bool read_only, const char *why)
{
	struct table table = linear_table(config, origin, read_only);

	if (config->maybe_dirty) {
		guard_origin(config, origin);
		fail(EXIT_DAMAGED,
		     "the cache device of %s is missing, and may hold dirty data, so the origin is locked; attach it and start again, or give the data up with 'sizecache remove --force %s' or 'sizecache replace --force'",
		     config->name, config->name);
	}
	take_origin(config, origin, read_only);
	if (!read_only)
		config_mark_stale(config, false);
	if (!mapper_create(&table))
		fail(EXIT_FAILED, "cannot start %s: %s", config->name, mapper_error());
	run_mark_set(config->name, MARK_LEFT, false);
	release_others(config, origin);
	if (!config_is_detached(config))
		warn("%s runs uncached: %s", config->name, why);
}

/* A cache that is refused, and holds nothing dirty, does not keep its origin from being used. */
void assemble_or_fall_back(struct config *config, dev_t origin, dev_t cache, bool read_only)
{
	char *why = assemble(config, origin, cache, read_only);

	if (why && (config->maybe_dirty || is_mismatch(why) || mapper_exists(config->name)))
		refuse_start(config, origin, why);
	if (why)
		fall_back(config, origin, read_only, why);
	free(why);
}

/* Whether the device is still on the cache device that a move was to take it from. */
static bool is_yet_to_leave(const struct config *config, const struct mapping *mapping)
{
	char *left = run_mark_read(config->name, MARK_LEAVING);
	bool is = left && strtoull(left, NULL, 10) == mapping->cache;

	free(left);
	return is;
}

/* The identity of the cache device that is in use, if it is not the recorded one; or NULL. */
static const char *unrecorded_cache(const struct config *config, const struct mapping *mapping)
{
	bool detached = config_is_detached(config);
	char *identity;

	if (mapping->uncached || !(config->early || detached || *config->old_cache))
		return NULL;
	identity = superblock_identity(mapping->cache);
	if (identity && strcmp(identity, config->cache) != 0)
		return identity;
	if (identity) {
		free(identity);
		return NULL;
	}
	/* It is dead, and cannot say. A wrong guess would lead to another origin's number. */
	if (!*config->old_cache || mapping_number(mapping, "origin_number") != config->old_number)
		return NULL;
	return detached || is_yet_to_leave(config, mapping) ? config->old_cache : NULL;
}

/*
 * A move is recorded before it is made. If it was interrupted there, or an older initramfs has
 * started the cache, the device that runs is the one to believe: it may have dirty data by now.
 */
void follow_mapping(struct config *config, const struct mapping *mapping)
{
	const char *identity = unrecorded_cache(config, mapping);

	if (!identity)
		return;
	/* No move is recorded with dirty data, so this is not one. */
	if (config->maybe_dirty)
		fail(EXIT_DAMAGED,
		     "%s runs on another cache device than its record names, and so may lack dirty data; unmount it, run 'dmsetup remove %s' and 'sizecache refresh', and start it again",
		     config->name, config->name);
	mapper_clear(config->name);
	config_move(config, identity, mapping_number(mapping, "origin_number"));
	config->maybe_dirty = mapping_number(mapping, "maybe_dirty");
	config->stale = true;
	config_write(config);
}

static void record_flags(struct config *config, const struct mapping *mapping)
{
	bool failed = mapping_in_state(mapping, "failed");
	bool stale = mapping->uncached || failed || config->stale ||
		     snapshots_show_rollback(config, mapping->origin);
	bool dirty = mapping_number(mapping, "maybe_dirty");
	bool changed = origin_observe(config, mapping->origin);

	/* A mark from the initramfs is not in the file yet. */
	if (stale == config->stale && dirty == config->maybe_dirty && !changed &&
	    !run_mark_exists(config->name, MARK_STALE))
		return;
	config->stale = stale;
	config->maybe_dirty = dirty;
	config_write(config);
	if (!in_initramfs())
		run_mark_set(config->name, MARK_STALE, false);
}

/* Brings the record up to date with a running device. */
void record_state(struct config *config, const struct mapping *mapping)
{
	follow_mapping(config, mapping);
	record_flags(config, mapping);
}

static bool remove_mapping(const struct mapping *mapping)
{
	bool done;

	if (mapping->uncached)
		return mapper_remove(mapping->name);
	lock_ssd(mapping->cache, false);
	done = mapper_remove(mapping->name);
	unlock_ssd();
	return done;
}

/* Leaves the origin locked if it may be incomplete. @config is NULL if there is no record. */
void stop_mapping(const struct mapping *mapping, struct config *config)
{
	if (config) {
		record_state(config, mapping);
		run_mark_set(config->name, MARK_STOPPED, true);
		if (config->maybe_dirty)
			guard_origin(config, mapping->origin);
	}
	if (!remove_mapping(mapping)) {
		char *why = text_of("%s", mapper_error());

		run_mark_set(mapping->name, MARK_STOPPED, false);
		unguard_origin(mapping->name);
		if (mapping->in_use)
			fail(EXIT_REFUSED, "%s is in use; unmount it first", mapping->name);
		fail(EXIT_FAILED, "cannot stop %s: %s", mapping->name, why);
	}
	if (!config)
		return;
	run_mark_set(config->name, MARK_HELD, false);
	origin_note_stop(config, mapping->origin);
	if (!mapping->uncached &&
	    superblock_says_dirty(mapping->cache, config->number, config->maybe_dirty) !=
	    config->maybe_dirty) {
		config->maybe_dirty = !config->maybe_dirty;
		config_write(config);
	}
	if (config->maybe_dirty)
		guard_origin(config, mapping->origin);
	else
		unguard_origin(config->name);
}
