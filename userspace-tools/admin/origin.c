// SPDX-License-Identifier: GPL-2.0-only
#include "blockdev.h"
#include "identity.h"
#include "origin.h"
#include "runtime.h"
#include "snapshots.h"
#include "superblock.h"

/* A stopped cache's origin has no signature of ours, and may even look blank. */
void origin_check_unrecorded(dev_t device, const char *path, const char *except)
{
	struct config *config;
	char **name;

	for (name = config_names(); *name; name++) {
		config = config_get_devices(*name);
		if (identity_is(device, config->cache) ||
		    (*config->old_cache && identity_is(device, config->old_cache)) ||
		    (strcmp(*name, except) != 0 &&
		     (origin_could_be(config, device) ||
		      origin_could_be(config, blockdev_parent(device)))))
			fail(EXIT_REFUSED, "%s belongs to %s; run 'sizecache remove %s' first",
			     path, *name, *name);
		free(config);
	}
}

/* The members of an array or pool share a UUID, and have one of their own beside it. */
char *origin_contents(dev_t device)
{
	char *uuid = blockdev_probe(device, "UUID_SUB") ?: blockdev_probe(device, "UUID") ?:
		     blockdev_probe(device, "PTUUID");
	char *word = escaped(uuid ?: "");

	free(uuid);
	return word;
}

static bool has_recorded_contents(const struct config *config, dev_t device)
{
	char *contents = *config->contents ? origin_contents(device) : NULL;
	bool has = contents && !strcmp(contents, config->contents);

	free(contents);
	return has;
}

/* Puts @origin into the record, or ends the program if it could not be told from another. */
void origin_choose(struct config *config, dev_t origin, const char *path)
{
	dev_t twin;

	config->origin = identity_of(origin, &twin);
	if (!config->origin)
		fail(EXIT_REFUSED,
		     "%s cannot be told from %s, which has the same serial number or UUID; detach that, or give either a filesystem or partition with a UUID of its own",
		     path, blockdev_path(twin));
	origin_observe(config, origin);
}

/* For a device that is known to be the origin. Returns true if the record has changed. */
bool origin_observe(struct config *config, dev_t origin)
{
	bool by_contents = starts_with(config->origin, "uuid:");
	bool changed = snapshots_observe(config, origin);
	char *word;
	dev_t twin;

	/* An origin that is known only by its filesystem changes its name with each mkfs. */
	if (by_contents && !identity_is(origin, config->origin)) {
		word = identity_of(origin, &twin);
		config->origin = word ?: config->origin;
		changed |= !!word;
	}
	word = !by_contents && identity_is_weak(config->origin) ? origin_contents(origin) : "";
	changed |= strcmp(word, config->contents) != 0;
	config->contents = word;
	return changed;
}

/* Of several devices with the origin's identity, the only one that has its contents; or 0. */
static dev_t find_by_contents(const struct config *config)
{
	dev_t *all = *config->contents ? identity_find_all(config->origin) : NULL;
	dev_t *device, found = 0;
	u32 count = 0;

	for (device = all; all && *device; device++) {
		if (!has_recorded_contents(config, *device))
			continue;
		found = *device;
		count++;
	}
	free(all);
	return count == 1 ? found : 0;
}

/* In doubt it is, since its contents may have changed after they were last recorded. */
bool origin_could_be(const struct config *config, dev_t device)
{
	if (!device || !identity_is(device, config->origin))
		return false;
	return !*config->contents || has_recorded_contents(config, device) ||
	       !find_by_contents(config);
}

/* The disk that a copy has replaced is out of date, and would pass for it until it is wiped. */
bool origin_once_was(const struct config *config, dev_t device)
{
	char *contents;
	bool was;

	if (!device || !*config->former_origin || !identity_is(device, config->former_origin))
		return false;
	contents = origin_contents(device);
	was = *contents && !strcmp(contents, config->former_contents);
	free(contents);
	return was;
}

/* Returns 0 if it is not there. */
dev_t origin_find(const struct config *config)
{
	return find_by_contents(config) ?: identity_find(config->origin);
}

void origin_refuse_missing(const struct config *config)
{
	fail(EXIT_FAILED,
	     "the origin of %s, %s, is missing; attach it, or if it has been copied to another disk, run 'sizecache adopt %s DEVICE'",
	     config->name, config->origin, config->name);
}

void origin_note_stop(const struct config *config, dev_t origin)
{
	char *text = text_of("%llu %llu", blockdev_instance(origin), blockdev_changes(origin));

	run_mark_write(config->name, MARK_LEFT, text);
	free(text);
}

/* Whether this is the very device on which the cache was stopped, earlier in this boot. */
static bool is_as_left(const struct config *config, dev_t origin, u64 *changes)
{
	char *text = run_mark_read(config->name, MARK_LEFT), *rest;
	bool is = text && strtoull(text, &rest, 10) == blockdev_instance(origin);

	*changes = is ? strtoull(rest, NULL, 10) : 0;
	free(text);
	return is;
}

bool origin_was_written(const struct config *config, dev_t origin)
{
	u64 changes;

	return is_as_left(config, origin, &changes) && changes != blockdev_changes(origin);
}

/* A weak identity needs a second witness: the contents' UUID, or the cache's fingerprint. */
static bool is_confirmed(const struct config *config, dev_t origin, dev_t cache)
{
	enum likeness likeness;
	u64 changes;

	if (!identity_is_weak(config->origin) || is_as_left(config, origin, &changes) ||
	    has_recorded_contents(config, origin))
		return true;
	likeness = cache ? superblock_likeness(cache, config->number, origin) : LIKENESS_UNKNOWN;
	if (likeness == LIKENESS_UNKNOWN || (likeness == LIKENESS_OTHER && config->stale))
		return !*config->contents;
	return likeness == LIKENESS_SAME;
}

/* What was done to the origin of a stopped cache, in words; or NULL. */
static const char *change_to(const struct config *config, dev_t origin)
{
	if (origin_was_written(config, origin))
		return "was written to";
	if (snapshots_show_rollback(config, origin))
		return "was rolled back to a snapshot";
	/* The initramfs is not rebuilt for each snapshot, and comes before a merge can end. */
	if (!in_initramfs() && snapshots_have_vanished(config, origin))
		return "may have been rolled back, since a snapshot of it went";
	return NULL;
}

/* Ends the program if a stopped cache must not be used with @origin. @cache may be 0. */
void origin_verify(struct config *config, dev_t origin, dev_t cache, bool read_only)
{
	const char *name = config->name, *change = change_to(config, origin);
	char *path = blockdev_path(origin);

	if (!is_confirmed(config, origin, cache))
		fail(EXIT_REFUSED,
		     "%s answers to %s, but does not hold what the origin of %s held; attach the right disk, or if this is it, run 'sizecache adopt --force %s %s'",
		     path, config->origin, name, name, path);
	if (change && cache && superblock_says_dirty(cache, config->number, config->maybe_dirty))
		fail(EXIT_REFUSED,
		     "%s %s while %s was stopped with dirty data; 'sizecache remove --force %s' gives that data up, and 'sizecache adopt --force %s %s' keeps it",
		     path, change, name, name, name, path);
	if (change && !config_is_detached(config) && (cache || !config->maybe_dirty)) {
		warn("%s %s while %s was stopped, so the cache starts cold", path, change, name);
		snapshots_observe(config, origin);
		config_mark_stale(config, read_only);
	}
	free(path);
}
