// SPDX-License-Identifier: GPL-2.0-only
/* sizecache recover. It needs no module, and works on image files too. */
#include <fcntl.h>
#include <unistd.h>

#include "assemble.h"
#include "blockdev.h"
#include "identity.h"
#include "origin.h"
#include "runtime.h"
#include "survey.h"

/* The record, if the devices were found by one. */
static struct config *recorded;
static dev_t recorded_origin;

static void check_origin(const struct image *image, const char *path, bool force)
{
	const struct sc_origin_id *old = &image->pool.supers.origins->id;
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
static struct sc_origin_id lasting_identity(const struct sc_core *core)
{
	u64 end = (u64)SC_FINGERPRINT_CHUNKS * SC_FINGERPRINT_SECTORS, at;
	struct sc_origin_id id = core->pool->supers.origins->id;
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

/* Returns an exit code. */
static int recover_pair(const char *origin_path, const char *cache_path, bool force)
{
	struct image *image = image_open(cache_path, O_RDWR);
	struct sc_core *core;
	int damage = image_load(image);
	struct sc_origin_id origin;
	struct survey survey;

	image_choose_origin(image, 0);
	core = image->core;
	if (access(origin_path, F_OK))
		fail(EXIT_FAILED, "%s: %s", origin_path, strerror(errno));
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
	dev_t cache;
	int code;

	if (call->nr_operands == 2)
		return recover_pair(call->operands[0], call->operands[1], force);
	lock_cache(name);
	recorded = config_get(name);
	if (mapper_exists(name))
		fail(EXIT_REFUSED, "%s is running; use 'sizecache drain %s', or stop it first",
		     name, name);
	recorded_origin = origin_find(recorded);
	cache = identity_find(recorded->cache);
	if (!recorded_origin)
		origin_refuse_missing(recorded);
	if (!cache)
		fail(EXIT_FAILED, "the cache device of %s is missing; attach it", name);
	if (!force)
		origin_verify(recorded, recorded_origin, cache, false);
	run_mark_set(name, MARK_LEFT, false);
	unguard_origin(name);
	atexit(guard_again);
	code = recover_pair(blockdev_path(recorded_origin), blockdev_path(cache), force);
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
		{}
	},
	recover,
};
