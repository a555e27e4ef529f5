// SPDX-License-Identifier: GPL-2.0-only
/* sizecache recover. It needs no module, and works on image files too. */
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "assemble.h"
#include "blockdev.h"
#include "identity.h"
#include "leaving.h"
#include "origin.h"
#include "runtime.h"
#include "sharing.h"
#include "survey.h"

#define ANY_ORIGIN U64_MAX
#define WITH_THE_MODULE "write the data back with 'sizecache start' and 'sizecache drain'"

/* The record, if the devices were found by one. */
static struct config *recorded;
static dev_t recorded_origin;

static void check_origin(const struct image *image, const char *path, bool force)
{
	const struct sc_origin_id *old = &sc_core_entry(image->core)->id;
	u64 sectors = sc_sectors(lseek(image->origin_fd, 0, SEEK_END));
	struct sc_origin_id now = {};
	struct sc_extent *extent;

	sc_for_each_extent(extent, &image->core->index, sectors, U64_MAX)
		if (sc_extent_is_dirty(extent))
			fail(EXIT_REFUSED, "%s is too short for the dirty data at sector %llu",
			     path, sc_extent_end(extent) - 1);
	if (force)
		return;
	image_fingerprint(image->origin_fd, &now);
	if (sc_fingerprints_differ(old, &now))
		fail(EXIT_REFUSED,
		     "%s is not this cache's origin, or has been changed since; --force writes to it all the same",
		     path);
	if (!recorded && sectors != le64_to_cpu(old->sectors))
		fail(EXIT_REFUSED,
		     "%s has %llu sectors, and this cache's origin had %llu; --force writes to it all the same",
		     path, sectors, (u64)le64_to_cpu(old->sectors));
	if (!recorded && !old->known_chunks)
		fail(EXIT_REFUSED,
		     "the cache no longer knows its origin's contents; if you are sure that it is %s, use --force",
		     path);
}

/* What can still identify the origin if the copying is interrupted. */
static struct sc_origin_id lasting_identity(struct sc_core *core)
{
	u64 end = (u64)SC_FINGERPRINT_CHUNKS * SC_FINGERPRINT_SECTORS, at;
	struct sc_origin_id id = sc_core_entry(core)->id;
	struct sc_extent *extent;

	sc_for_each_extent(extent, &core->index, 0, end)
		for (at = sc_extent_start(extent);
		     sc_extent_is_dirty(extent) && at < sc_extent_end(extent); at++)
			id.known_chunks &= ~cpu_to_le32(BIT(at / SC_FINGERPRINT_SECTORS));
	return id;
}

/* What is lost stays in the cache as dirty, so that it is not forgotten. */
static void record_recovery(struct image *image, struct sc_origin_id *origin)
{
	struct sc_core *core = image->core;
	struct sc_extent *extent;

	sc_for_each_extent(extent, &core->index, 0, U64_MAX)
		if (extent->state == SC_DIRTY)
			sc_mapping_set_state(core, extent, SC_COPIED);
	if (sc_origin_flush(core))
		fail(EXIT_FAILED, "cannot write to the origin: %s", strerror(errno));
	/* The bare origin is likely to be used next. Only dirty data has to notice that. */
	sc_core_forget_clean(core);
	origin->known_chunks = 0;
	if (sc_dirty_bytes(&core->totals))
		image_fingerprint(image->origin_fd, origin);
	sc_core_stop(core, origin);
}

/* A bit for each origin that this disk could be, for all that the cache knows. */
static u64 find_lookalikes(const struct image *image, const char *path)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	const struct sc_origin_id *old;
	struct sc_origin_id now = {};
	u64 sectors, found = 0;
	u32 i;

	if (fd < 0)
		fail(EXIT_FAILED, "%s: %s", path, strerror(errno));
	sectors = sc_sectors(lseek(fd, 0, SEEK_END));
	posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED);
	image_fingerprint(fd, &now);
	close(fd);
	for (i = 0; i < SC_MAX_ORIGINS; i++) {
		old = &image->pool.supers.origins[i].id;
		if (le64_to_cpu(old->sectors) == sectors && !sc_fingerprints_differ(old, &now))
			found |= BIT_ULL(i);
	}
	return found & image_members(image);
}

/* One origin's dirty data would ruin another, so among several there is no guessing. */
static u32 choose_origin(const struct image *image, const char *path, u64 number, bool force)
{
	u64 members = image_members(image), found;

	if (number != ANY_ORIGIN) {
		if (!recorded && !(members & BIT_ULL(number)))
			fail(EXIT_FAILED, "%s has no origin %llu; 'sizecache check' lists them",
			     image->path, number);
		return number;
	}
	if (!(members & (members - 1)))
		return members ? __builtin_ctzll(members) : 0;
	found = force ? members : find_lookalikes(image, path);
	if (!found || (found & (found - 1)))
		fail(EXIT_REFUSED,
		     "%s is shared, and %s %s of its origins; name one with --number, from those that 'sizecache check' lists",
		     image->path, path, found ? "could be several" : "looks like none");
	return __builtin_ctzll(found);
}

/* Returns an exit code. */
static int recover_pair(const char *origin_path, const char *cache_path, u64 number, bool force)
{
	struct image *image = image_open(cache_path, O_RDWR);
	struct sc_core *core;
	int damage = image_load(image);
	struct sc_origin_id origin;
	struct survey survey;

	if (access(origin_path, F_OK))
		fail(EXIT_FAILED, "%s: %s", origin_path, strerror(errno));
	image_choose_origin(image, choose_origin(image, origin_path, number, force));
	core = image->core;
	/* A damaged journal can show dirty data that has long been written back. */
	if (!core->state.maybe_dirty) {
		printf("%s holds no dirty data: the origin is complete.\n", cache_path);
		image_close(image);
		return EXIT_OK;
	}
	if (recorded && recorded->stale && !recorded->maybe_dirty && !force)
		refuse_outdated(recorded);
	if (damage && !force)
		fail(EXIT_DAMAGED,
		     "the journal of %s is damaged, so its dirty data may be older than the origin's; --force writes it all the same",
		     cache_path);
	image->origin_fd = blockdev_open_unused(origin_path, O_RDWR);
	posix_fadvise(image->origin_fd, 0, 0, POSIX_FADV_DONTNEED);
	if (sc_dirty_bytes(&core->totals))
		check_origin(image, origin_path, force);

	origin = lasting_identity(core);
	if (!damage) {
		sc_core_forget_clean(core);
		sc_core_start(core, &origin, (u32)(seconds_now() * 1e6));
	}
	survey = survey_image(image);
	if (fsync(image->origin_fd))
		fail(EXIT_FAILED, "cannot write to %s: %s", origin_path, strerror(errno));
	if (core->pool->logging)
		record_recovery(image, &origin);

	printf("Wrote %s to %s.\n", human_size(survey.written_bytes), origin_path);
	if (core->pool->failure.failed)
		warn("%s cannot be written, and still calls that data dirty: never use it with this origin again",
		     cache_path);
	if (survey.lost_bytes || damage)
		warn("the origin is incomplete: check its filesystem, and restore what is lost from a backup");
	damage |= survey.lost_bytes || core->pool->failure.failed;
	close(image->origin_fd);
	image_close(image);
	return damage ? EXIT_DAMAGED : EXIT_OK;
}

static void guard_again(void)
{
	if (recorded->maybe_dirty)
		guard_origin(recorded, recorded_origin);
}

static int recover(const struct invocation *call)
{
	bool force = option_given(call, "force");
	const char *name = call->operands[0];
	u64 number = option_number(call, "number", ANY_ORIGIN);
	struct stat status;
	dev_t cache;
	int code;

	if (option_given(call, "number") && (call->nr_operands != 2 || number >= SC_MAX_ORIGINS))
		fail(EXIT_USAGE, "--number goes with ORIGIN CACHE, and is from 0 to %u",
		     SC_MAX_ORIGINS - 1);
	if (option_given(call, "old-cache") && call->nr_operands == 2)
		fail(EXIT_USAGE, "--old-cache goes with NAME");
	if (call->nr_operands == 2) {
		if (!stat(call->operands[1], &status) && S_ISBLK(status.st_mode))
			sharing_refuse_running(status.st_rdev, WITH_THE_MODULE);
		return recover_pair(call->operands[0], call->operands[1], number, force);
	}
	lock_cache(name);
	recorded = config_get(name);
	if (mapper_exists(name))
		fail(EXIT_REFUSED, "%s is running; use 'sizecache drain %s', or stop it first",
		     name, name);
	if (option_given(call, "old-cache")) {
		leaving_turn_back(recorded);
		config_write(recorded);
	} else {
		leaving_settle(recorded, false, false);
	}
	if (config_is_detached(recorded))
		fail(EXIT_FAILED, "%s is detached, so its origin is complete", name);
	recorded_origin = origin_find(recorded);
	cache = identity_find(recorded->cache);
	if (!recorded_origin)
		origin_refuse_missing(recorded);
	if (!cache)
		fail(EXIT_FAILED, "the cache device of %s is missing; attach it", name);
	lock_ssd(cache, true);
	sharing_refuse_running(cache, WITH_THE_MODULE);
	if (!force)
		origin_verify(recorded, recorded_origin, cache, false);
	run_mark_set(name, MARK_LEFT, false);
	unguard_origin(name);
	atexit(guard_again);
	code = recover_pair(blockdev_path(recorded_origin), blockdev_path(cache), recorded->number,
			    force);
	unlock_ssd();
	if (code == EXIT_OK) {
		recorded->maybe_dirty = false;
		origin_observe(recorded, recorded_origin);
		config_write(recorded);
	}
	return code;
}

const struct command recover_command = {
	"recover", "NAME | ORIGIN CACHE", "Write a stopped cache's dirty data to the origin", 1, 2,
	(const struct option_spec[]) {
		{ "force", NULL, "go on though the origin has changed or the journal is damaged" },
		{ "number", "N", "which of a shared cache device's origins ORIGIN is" },
		{ "old-cache", NULL, "go back to the cache device that a cut-short move left" },
		{}
	},
	recover,
};
