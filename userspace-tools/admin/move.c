// SPDX-License-Identifier: GPL-2.0-only
/*
 * sizecache replace, attach and detach: each moves a cache from one cache device, or none, to
 * another, or none. The steps are these, and a second run finds where the first got to.
 *
 * 1. Drain, out of write-back. From here on the origin is complete.
 * 2. Record the new device as stale, and the old one as yet to be cleared. The initramfs learns of
 *    that before anything else changes. A boot with this record starts cold.
 * 3. Change the table.
 * 4. Clear the old device, and strike it from the record.
 * 5. Take up the recorded mode, which for write-back waits for the initramfs again.
 *
 * Between 2 and 3 the record is ahead of the device: see follow_mapping().
 */
#include <fcntl.h>
#include <unistd.h>

#include "assemble.h"
#include "berth.h"
#include "blockdev.h"
#include "drain.h"
#include "identity.h"
#include "initramfs.h"
#include "leaving.h"
#include "mode.h"
#include "origin.h"
#include "runtime.h"
#include "sharing.h"
#include "superblock.h"

#define POLL_US 100000

struct move {
	const struct invocation *call;
	const char *name;
	struct berth berth;	/* its device is 0 for none */
	bool give_up;		/* dirty data that cannot be saved */
	struct config *config;
	struct config *before;	/* the record as it was before step 2 */
	struct mapping mapping;	/* its name is NULL if it is stopped */
	dev_t origin;
};

static bool is_cached(const struct move *move)
{
	return move->mapping.name && !move->mapping.uncached;
}

static bool is_in_write_back(const struct move *move)
{
	return is_cached(move) && !strcmp(mapping_word(&move->mapping, "mode"), "writeback");
}

static void look_again(struct move *move)
{
	mapper_release(&move->mapping);
	drain_find_settled(move->name, &move->mapping);
}

static void lock_and_look(struct move *move)
{
	const char *name = move->name;

	lock_cache(name);
	free(move->config);
	look_again(move);
	if (move->mapping.name && !config_exists(name))
		fail(EXIT_FAILED, "%s is not recorded, so it must be changed with dmsetup", name);
	move->config = config_get(name);
	if (!move->mapping.name && mapper_exists(name))
		fail(EXIT_FAILED, "another device is already called %s", name);
	if (move->mapping.read_only)
		fail(EXIT_REFUSED, "%s is read-only; start it writable first", name);
	move->origin = move->mapping.origin ?: origin_find(move->config);
	if (!move->origin)
		origin_refuse_missing(move->config);
	if (move->mapping.name)
		record_state(move->config, &move->mapping);
}

static bool is_recorded_there(const struct move *move)
{
	return move->berth.device ? identity_is(move->berth.device, move->config->cache) :
				    config_is_detached(move->config);
}

static bool lies_on(dev_t device, const struct move *move)
{
	return blockdev_lies_on(device, move->origin) || blockdev_lies_on(move->origin, device) ||
	       (move->mapping.name && blockdev_lies_on(device, move->mapping.device));
}

/* Leaves the new cache device locked. */
static void check_berth(struct move *move)
{
	if (lies_on(move->berth.device, move))
		fail(EXIT_USAGE, "%s overlaps the origin of %s, so it cannot be its cache",
		     move->berth.path, move->name);
	lock_ssd(move->berth.device, false);
	berth_check(&move->berth);
}

static void restore_mode(struct move *move)
{
	char *message;

	if (!is_cached(move) || mapping_in_state(&move->mapping, "failed"))
		return;
	end_staleness(move->config);
	message = text_of("mode %s", sc_mode_word(mode_to_run(move->config)));
	if (!mapper_message(move->name, message))
		fail(EXIT_FAILED, "%s cannot take up its mode: %s", move->name, mapper_error());
	free(message);
}

/* Returns true if the recorded device had dirty data that the origin has moved on from. */
static bool give_up_outdated(const struct move *move)
{
	const struct config *config = move->config;
	bool could_have = !is_cached(move) && config->stale && !config->maybe_dirty;
	dev_t cache = could_have && !config_is_detached(config) ? identity_find(config->cache) : 0;

	if (!cache || !superblock_says_dirty(cache, config->number, false))
		return false;
	if (!move->give_up)
		refuse_outdated(config);
	warn("giving up the outdated dirty data of %s: check its filesystem", move->name);
	superblock_give_up_origin(cache, config->number);
	return true;
}

/* A stopped cache is started, to be drained and to hand its data over. */
static void start_old(struct move *move)
{
	struct config *config = move->config;
	dev_t cache = identity_find(config->cache);
	char *why;

	origin_verify(config, move->origin, cache, false);
	run_mark_set(move->name, MARK_STOPPED, false);
	why = cache ? assemble(config, move->origin, cache, false) :
		      text_of("its cache device is missing");
	if (why && config->maybe_dirty && !move->give_up)
		fail(EXIT_DAMAGED,
		     "%s may have dirty data, and cannot be started: %s; --force gives that data up",
		     move->name, why);
	free(why);
	look_again(move);
}

/* Step 1. It lets go of the cache's lock, and takes it again. */
static void drain_old(struct move *move)
{
	if (is_in_write_back(move) && !mapper_message(move->name, "mode writethrough"))
		fail(EXIT_FAILED, "%s cannot leave write-back: %s", move->name, mapper_error());
	run_mark_set(move->name, MARK_HELD, false);
	unlock_cache();
	drain_mapping(move->name);
	lock_and_look(move);
	if (!is_cached(move) || is_in_write_back(move) || *move->config->old_cache ||
	    is_recorded_there(move))
		fail(EXIT_FAILED, "%s has just been changed; try again", move->name);
}

static void check_origin_is_complete(struct move *move)
{
	u64 dirty = is_cached(move) ? mapping_number(&move->mapping, "dirty_bytes") : 0;
	char *path = blockdev_path(move->origin);
	int fd;

	if (dirty && !move->give_up) {
		restore_mode(move);
		fail(EXIT_DAMAGED,
		     "%s keeps its cache device, which has %s that cannot be written back; --force gives that data up",
		     move->name, human_size(dirty));
	}
	if (dirty || (!is_cached(move) && move->config->maybe_dirty))
		warn("giving up the dirty data of %s: check its filesystem, and restore what is lost from a backup",
		     move->name);
	/* A failed cache device cannot vouch for what was last written back. */
	fd = open(path, O_RDONLY | O_CLOEXEC);
	if (fd < 0 || fsync(fd))
		fail(EXIT_FAILED, "cannot flush %s: %s", path, strerror(errno));
	close(fd);
	free(path);
}

static char *tell_initramfs(const struct config *config)
{
	return config->early ? initramfs_require(config) : NULL;
}

/* Undoes step 2. */
static void take_record_back(struct move *move)
{
	*move->config = *move->before;
	config_write(move->config);
	restore_mode(move);
}

/* Step 2. */
static void record_move(struct move *move)
{
	struct config *config = move->config;
	struct berth *berth = &move->berth;
	char *why, old[24];

	if (berth->device) {
		check_berth(move);
		berth_prepare(berth);
	}
	move->before = allocate(1, sizeof(*move->before));
	*move->before = *config;
	if (is_cached(move)) {
		snprintf(old, sizeof(old), "%llu", (u64)move->mapping.cache);
		run_mark_write(move->name, MARK_LEAVING, old);
	}
	config_move(config, berth->device ? berth->identity : NO_CACHE, berth->number);
	config->old_outdated = !is_cached(move) || mapping_number(&move->mapping, "maybe_dirty");
	sharing_inherit_knobs(config, false);
	config->maybe_dirty = false;
	config->stale = true;
	run_mark_set(move->name, MARK_HELD, false);
	config_write(config);
	if (berth->device)
		unlock_ssd();
	why = tell_initramfs(config);
	if (!why)
		return;
	take_record_back(move);
	fail(EXIT_REFUSED, "%s stays as it is, since the next boot would not know of the change: %s",
	     move->name, why);
}

/* Returns false if only the data cannot be taken along, as with a module of release 1.0. */
static bool try_handover(struct move *move)
{
	char *why = hand_over(move->config, &move->mapping, move->berth.device);

	if (!why)
		return true;
	look_again(move);
	if (strstr(why, "'replaces'") || strstr(why, "old cache device") ||
	    move->mapping.cache == move->berth.device) {
		warn("%s cannot take its data along, and starts cold: %s", move->name, why);
		free(why);
		return false;
	}
	take_record_back(move);
	fail(EXIT_REFUSED, "%s stays as it is, since %s does not take it: %s", move->name,
	     move->berth.path, why);
}

/* Step 3. */
static void change_table(struct move *move, bool warm)
{
	struct config *config = move->config;
	dev_t cache = move->berth.device;

	if (warm && try_handover(move)) {
		config->stale = false;
		run_mark_set(move->name, MARK_STALE, false);
		config_write(config);
		return;
	}
	if (is_cached(move) && !run_alone(config, move->origin))
		fail(EXIT_FAILED, "%s cannot leave its cache device: %s", move->name,
		     mapper_error());
	run_mark_set(move->name, MARK_STOPPED, false);
	if (cache)
		assemble_or_fall_back(config, move->origin, cache, false);
	else if (!move->mapping.name)
		fall_back(config, move->origin, false, "it is detached");
}

static void wait_for_handover(struct move *move)
{
	u64 total = mapping_number(&move->mapping, "handover_bytes"), left;
	char label[64];

	while (is_cached(move) && (left = mapping_number(&move->mapping, "handover_bytes"))) {
		snprintf(label, sizeof(label), "Copying the cache, %s to go", human_size(left));
		progress(label, total - min(left, total), total);
		usleep(POLL_US);
		look_again(move);
	}
	progress_end();
}

/* Step 4. */
static void clear_old(struct move *move)
{
	struct config *config = move->config;
	bool discard = berth_may_discard(move->call, config);
	dev_t old;

	if (!*config->old_cache)
		return;
	if (is_cached(move)) {
		wait_for_handover(move);
		/* The table that took over holds on to the old device. */
		if (!mapper_reload(&move->mapping, blockdev_sectors(move->mapping.device)))
			fail(EXIT_FAILED, "%s cannot let go of its old cache device: %s",
			     move->name, mapper_error());
	}
	old = identity_find(config->old_cache);
	if (old) {
		leaving_check_again(config, old, move->give_up);
		berth_clear(old, config->old_number, move->name, discard);
	} else if (is_cached(move) || config_is_detached(config)) {
		printf("The old cache device is blank, dead or missing. If it returns, what it has of %s is out of date.\n",
		       move->name);
	}
	config->old_cache = "";
	config_write(config);
	run_mark_set(move->name, MARK_LEAVING, false);
	if (old)
		berth_erase_if_deserted(old, move->name, discard);
}

static void require_initramfs(const struct move *move)
{
	char *why = tell_initramfs(move->config);

	if (why)
		fail(EXIT_REFUSED, "an earlier change of %s cannot be finished: %s", move->name,
		     why);
}

/*
 * Every cache needs the lock on the choice of devices, so it is never held while the origin is
 * waited for. But it comes before the cache's lock: if another has it, this lets go of that,
 * waits, and returns -1.
 */
static int lock_devices_or_yield(void)
{
	int lock = try_lock_devices();

	if (lock < 0) {
		unlock_cache();
		close(lock_devices());
	}
	return lock;
}

/* Returns false if it has had to let go of the cache's lock before step 2. */
static bool begin(struct move *move)
{
	bool outdated, warm;
	int lock;

	if (*move->config->old_cache) {
		leaving_settle(move->config, move->give_up, false);
		require_initramfs(move);
		clear_old(move);
	}
	if (move->berth.device) {
		lock = lock_devices_or_yield();
		if (lock < 0)
			return false;
		check_berth(move);
		unlock_ssd();
		close(lock);
	}
	outdated = give_up_outdated(move);
	if (!move->mapping.name && outdated)
		origin_verify(move->config, move->origin, 0, false);
	else if (!move->mapping.name)
		start_old(move);
	if (is_in_write_back(move) ||
	    (is_cached(move) && mapping_number(&move->mapping, "maybe_dirty")))
		drain_old(move);
	check_origin_is_complete(move);
	warm = move->berth.device && is_cached(move) && !move->config->stale &&
	       !mapping_number(&move->mapping, "maybe_dirty");
	lock = lock_devices_or_yield();
	if (lock < 0)
		return false;
	record_move(move);
	close(lock);
	change_table(move, warm);
	return true;
}

/* The record names the right device already. */
static void carry_on(struct move *move)
{
	if (is_cached(move) && mapping_in_state(&move->mapping, "failed"))
		fail(EXIT_FAILED, "%s has failed; use another device, or detach it first",
		     blockdev_path(move->mapping.cache));
	if (is_cached(move) && move->berth.device && move->mapping.cache != move->berth.device)
		fail(EXIT_REFUSED,
		     "%s is a copy of the cache device that %s runs on; zero its first MiB, and try again",
		     move->berth.path, move->name);
	leaving_settle(move->config, move->give_up, false);
	require_initramfs(move);
	if (is_cached(move))
		return;
	give_up_outdated(move);
	if (!move->mapping.name)
		origin_verify(move->config, move->origin, move->berth.device, false);
	change_table(move, false);
}

/* Steps 1 to 3. Returns false if it must be called again. */
static bool try_to_move(struct move *move, bool attaching)
{
	lock_and_look(move);
	move->berth.discard = berth_may_discard(move->call, move->config);
	if (move->mapping.name)
		mapper_clear(move->name);
	if (is_recorded_there(move)) {
		carry_on(move);
		return true;
	}
	if (attaching && !config_is_detached(move->config))
		fail(EXIT_REFUSED, "%s has a cache device; 'sizecache replace' changes it",
		     move->name);
	return begin(move);
}

static int run_move(const struct invocation *call, bool attaching)
{
	struct move move = { .call = call, .name = call->operands[0] };

	if (call->nr_operands > 1)
		move.berth = berth_from(call, call->operands[1]);
	move.give_up = !attaching && option_given(call, "force");
	move.berth.force = option_given(call, attaching ? "force" : "overwrite");
	/* An earlier run may have got as far as formatting it. */
	move.berth.takes_empty = true;
	while (!try_to_move(&move, attaching))
		;
	look_again(&move);
	clear_old(&move);
	restore_mode(&move);
	if (move.berth.device && (!is_cached(&move) || mapping_in_state(&move.mapping, "failed")))
		fail(EXIT_FAILED, "%s could not start on %s", move.name, move.berth.path);
	if (move.berth.device)
		printf("%s is cached on %s.\n", move.name, move.berth.path);
	else
		printf("%s runs on its origin alone.\n", move.name);
	mapper_release(&move.mapping);
	free(move.before);
	free(move.config);
	return EXIT_OK;
}

static int replace_or_detach(const struct invocation *call)
{
	return run_move(call, false);
}

static int attach(const struct invocation *call)
{
	return run_move(call, true);
}

const struct command replace_command = {
	"replace", "NAME CACHE", "Move a cache to another SSD, while it is in use", 2, 2,
	(const struct option_spec[]) {
		{ "share", NULL, "join the origins that the new cache device has" },
		{ "overwrite", NULL, "overwrite whatever is on the new cache device" },
		{ "force", NULL, "give up dirty data that cannot be written back" },
		{ "no-discard", NULL, "discard neither cache device" },
		{}
	},
	replace_or_detach,
};

const struct command detach_command = {
	"detach", "NAME", "Drain a cache, and run its origin alone under the same name", 1, 1,
	(const struct option_spec[]) {
		{ "force", NULL, "give up dirty data that cannot be written back" },
		{ "no-discard", NULL, "do not discard the cache device" },
		{}
	},
	replace_or_detach,
};

const struct command attach_command = {
	"attach", "NAME CACHE", "Give a detached origin a cache again", 2, 2,
	(const struct option_spec[]) {
		{ "share", NULL, "join the origins that the cache device has" },
		{ "force", NULL, "overwrite whatever is on the cache device" },
		{ "no-discard", NULL, "do not discard the cache device" },
		{}
	},
	attach,
};
