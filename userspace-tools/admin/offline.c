// SPDX-License-Identifier: GPL-2.0-only
/* sizecache check, dump and recover. They need no module, and work on image files too. */
#include <fcntl.h>
#include <unistd.h>

#include "../../metadata/checksum.h"
#include "assemble.h"
#include "blockdev.h"
#include "image.h"

struct survey {
	struct image *image;
	u64 done_bytes, total_bytes;
	u64 bad_clean_bytes, lost_bytes, written_bytes;
	u64 lost_start, lost_end;	/* the range that is not printed yet */
};

static void print_lost_range(struct survey *survey)
{
	progress_end();
	if (survey->lost_end)
		printf("lost: sector %llu, %llu sectors\n", survey->lost_start,
		       survey->lost_end - survey->lost_start);
	survey->lost_end = 0;
}

static void note_lost(struct survey *survey, u64 start, u64 end)
{
	if (survey->lost_end != start || !start) {
		print_lost_range(survey);
		survey->lost_start = start;
	}
	survey->lost_end = end;
	survey->lost_bytes += sc_bytes(end - start);
}

/* Verifies an extent, and copies what is good to the origin if that is open. */
static bool visit(struct survey *survey, const struct sc_extent *extent)
{
	struct image *image = survey->image;
	u64 lost_before = survey->lost_bytes, at;
	struct sc_segment piece;
	u8 block[SC_BLOCK_SIZE];
	ssize_t size;

	for (at = sc_extent_start(extent); at < sc_extent_end(extent);
	     at = sc_segment_end(&piece)) {
		piece = sc_segment_of(extent, at, sc_block_end(at + 1));
		size = (ssize_t)sc_bytes(piece.sectors);
		if (image_read_block(image, piece.slot, block)) {
			if (sc_extent_is_dirty(extent))
				note_lost(survey, at, sc_segment_end(&piece));
			else
				survey->bad_clean_bytes += size;
		} else if (image->origin_fd >= 0) {
			if (pwrite(image->origin_fd, block + sc_bytes(at % SC_BLOCK_SECTORS), size,
				   (off_t)sc_bytes(at)) != size)
				fail(EXIT_FAILED, "cannot write sector %llu of the origin: %s", at,
				     strerror(errno));
			survey->written_bytes += size;
		}
	}
	survey->done_bytes += sc_bytes(extent->sectors);
	if (survey->total_bytes > SZ_256M)
		progress("Reading the cache", survey->done_bytes, survey->total_bytes);
	return survey->lost_bytes == lost_before;
}

static int check(const struct invocation *call)
{
	struct survey survey = { image_open(call->operands[0], O_RDONLY) };
	struct sc_core *core = &survey.image->core;
	int damage = image_load(survey.image);
	struct sc_extent *extent;

	if (damage)
		printf("The journal is damaged at block %llu; what came later is unknown.\n",
		       core->journal.durable);
	survey.total_bytes = core->cached_bytes;
	sc_for_each_extent(extent, &core->index, 0, U64_MAX)
		visit(&survey, extent);
	print_lost_range(&survey);
	printf("%s in %llu extents, %s of it dirty. %s.\n", human_size(core->cached_bytes),
	       core->index.nr_extents, human_size(core->dirty_bytes),
	       sc_super_has(core->store.super, SC_STATE_RUNNING) ?
		       "It was not stopped in good order" :
		       "It was stopped in good order");
	if (survey.bad_clean_bytes)
		printf("%s of clean data is damaged, and will be read from the origin.\n",
		       human_size(survey.bad_clean_bytes));
	if (survey.lost_bytes)
		printf("%s of dirty data is lost; 'sizecache recover' saves the rest.\n",
		       human_size(survey.lost_bytes));
	damage |= survey.bad_clean_bytes || survey.lost_bytes;
	if (!damage)
		puts("No damage found.");
	image_close(survey.image);
	return damage ? EXIT_DAMAGED : EXIT_OK;
}

const struct command check_command = {
	"check", "CACHE", "Verify a stopped cache device's metadata and data", 1, 1, NULL, check,
};

static json_object *describe(struct sc_core *core)
{
	json_object *object = json_object_new_object();
	const struct sc_super *super = core->store.super;
	char *uuid = image_uuid(super), *origin = escaped(super->origin.name);

	json_add_number(object, "version", le32_to_cpu(super->version));
	json_add_text(object, "uuid", uuid);
	json_add_text(object, "state",
		      sc_super_has(super, SC_STATE_RUNNING) ? "running" : "stopped");
	json_add_text(object, "origin_name", origin);
	json_add_number(object, "origin_sectors", le64_to_cpu(super->origin.sectors));
	json_add_number(object, "journal_block", core->journal.first_block);
	json_add_number(object, "journal_blocks", core->journal.nr_blocks);
	json_add_number(object, "log_start", le64_to_cpu(super->log_start));
	json_add_number(object, "log_end", core->journal.durable);
	json_add_number(object, "data_block", core->data_block);
	json_add_number(object, "data_blocks", le64_to_cpu(super->data_blocks));
	json_add_number(object, "cached_bytes", core->cached_bytes);
	json_add_number(object, "dirty_bytes", core->dirty_bytes);
	free(uuid);
	free(origin);
	return object;
}

static json_object *describe_partition(const struct sc_partition *partition)
{
	json_object *object = json_object_new_object();
	char *cgroup = escaped(partition->path);

	json_add_number(object, "partition", partition->number);
	json_add_text(object, "cgroup", cgroup);
	json_add_number(object, "min_bytes", partition->min_bytes);
	json_add_number(object, "max_bytes", partition->max_bytes);
	json_add_number(object, "cached_bytes", partition->cached_bytes);
	free(cgroup);
	return object;
}

static json_object *describe_extent(const struct sc_core *core, const struct sc_extent *extent)
{
	json_object *object = json_object_new_object();

	json_add_number(object, "sector", sc_extent_start(extent));
	json_add_number(object, "sectors", extent->sectors);
	json_add_number(object, "block", core->data_block + extent->slot);
	json_add_number(object, "partition", extent->entry.partition);
	json_add_text(object, "state", sc_extent_is_dirty(extent) ? "dirty" : "clean");
	return object;
}

/* One line, as JSON or as key=value words. Frees the object. */
static void print_item(json_object *object, bool json)
{
	const char *space = "";

	if (json) {
		json_print(object);
		return;
	}
	json_object_object_foreach(object, key, value) {
		printf("%s%s=%s", space, key, json_object_get_string(value));
		space = " ";
	}
	putchar('\n');
	json_object_put(object);
}

static int dump(const struct invocation *call)
{
	struct image *image = image_open(call->operands[0], O_RDONLY);
	bool json = option_given(call, "json");
	struct sc_core *core = &image->core;
	struct sc_partition *partition;
	struct sc_extent *extent;
	int damage = image_load(image);
	u32 i;

	print_item(describe(core), json);
	sc_for_each_partition(partition, &core->policy.partitions, i)
		print_item(describe_partition(partition), json);
	sc_for_each_extent(extent, &core->index, 0, U64_MAX)
		print_item(describe_extent(core, extent), json);
	if (damage)
		warn("%s: the journal is damaged; this is what came before", image->path);
	image_close(image);
	return damage ? EXIT_DAMAGED : EXIT_OK;
}

const struct command dump_command = {
	"dump", "CACHE", "Print a stopped cache device's superblock, partitions and extents", 1, 1,
	(const struct option_spec[]) {
		{ "json", NULL, "print a JSON object on each line" },
		{}
	},
	dump,
};

static void check_origin(const struct image *image, const char *path, bool force)
{
	const struct sc_origin_id *old = &image->core.store.super->origin;
	u64 sectors = sc_sectors(lseek(image->origin_fd, 0, SEEK_END));
	static u8 chunk[SC_FINGERPRINT_SECTORS << SC_SECTOR_SHIFT];
	struct sc_origin_id now = {};
	struct sc_extent *extent;
	u32 i;

	sc_for_each_extent(extent, &image->core.index, sectors, U64_MAX)
		if (sc_extent_is_dirty(extent))
			fail(EXIT_REFUSED, "%s is too short for the dirty data at sector %llu",
			     path, sc_extent_end(extent) - 1);
	for (i = 0; i < SC_FINGERPRINT_CHUNKS; i++) {
		if (pread(image->origin_fd, chunk, sizeof(chunk), (off_t)(i * sizeof(chunk))) !=
		    sizeof(chunk))
			continue;
		now.chunks[i] = cpu_to_le32(sc_checksum(SC_CHECKSUM_SEED, chunk, sizeof(chunk)));
		now.known_chunks |= cpu_to_le32(BIT(i));
	}
	if (sc_fingerprints_differ(old, &now) && !force)
		fail(EXIT_REFUSED,
		     "%s is not this cache's origin, or has been changed since; --force writes to it all the same",
		     path);
}

/* Returns an exit code. What is lost stays in the cache as dirty, so that it is not forgotten. */
static int recover_pair(const char *origin_path, const char *cache_path, bool force)
{
	struct survey survey = { image_open(cache_path, O_RDWR) };
	struct image *image = survey.image;
	struct sc_core *core = &image->core;
	struct sc_origin_id origin;
	struct sc_extent *extent;
	struct sc_segment segment;
	int damage = image_load(image);

	/* A damaged journal can show dirty data that has long been written back. */
	if (!core->maybe_dirty) {
		printf("%s holds no dirty data: the origin is complete.\n", cache_path);
		image_close(image);
		return EXIT_OK;
	}
	if (damage && !force)
		fail(EXIT_DAMAGED,
		     "the journal of %s is damaged, so its dirty data may be older than the origin's; --force writes it all the same",
		     cache_path);
	image->origin_fd = blockdev_open_unused(origin_path, O_RDWR);
	posix_fadvise(image->origin_fd, 0, 0, POSIX_FADV_DONTNEED);
	if (core->dirty_bytes)
		check_origin(image, origin_path, force);

	/* The origin is about to change, and may have changed already. */
	origin = core->store.super->origin;
	origin.known_chunks = 0;
	if (!damage) {
		sc_core_forget_clean(core);
		sc_core_start(core, &origin, (u32)(seconds_now() * 1e6));
	}
	survey.total_bytes = core->dirty_bytes;
	sc_for_each_extent(extent, &core->index, 0, U64_MAX)
		if (sc_extent_is_dirty(extent) && !visit(&survey, extent))
			sc_core_mark_lost(core, extent, true);
	print_lost_range(&survey);
	if (fsync(image->origin_fd))
		fail(EXIT_FAILED, "cannot write to %s: %s", origin_path, strerror(errno));

	if (core->logging) {
		sc_for_each_extent(extent, &core->index, 0, U64_MAX) {
			segment = sc_segment_of(extent, 0, U64_MAX);
			if (!extent->lost)
				sc_core_written_back(core, &segment, 1);
		}
		/* With no fingerprint, nothing would notice the bare origin being used next. */
		sc_core_forget_clean(core);
		sc_core_stop(core, &origin);
	}
	printf("Wrote %s to %s.\n", human_size(survey.written_bytes), origin_path);
	if (core->failed)
		warn("%s cannot be written, and still calls that data dirty: never use it with this origin again",
		     cache_path);
	if (survey.lost_bytes || damage)
		warn("the origin is incomplete: check its filesystem, and restore what is lost from a backup");
	damage |= survey.lost_bytes || core->failed;
	close(image->origin_fd);
	image_close(image);
	return damage ? EXIT_DAMAGED : EXIT_OK;
}

static struct config *recovering;
static dev_t recovering_origin;

static void guard_again(void)
{
	if (recovering->maybe_dirty)
		guard_origin(recovering, recovering_origin);
}

static int recover(const struct invocation *call)
{
	bool force = option_given(call, "force");
	const char *name = call->operands[0];
	dev_t cache;
	int code;

	if (call->nr_operands == 2)
		return recover_pair(call->operands[0], call->operands[1], force);
	config_lock();
	recovering = config_get(name);
	if (mapper_exists(name))
		fail(EXIT_REFUSED, "%s is running; use 'sizecache drain %s', or stop it first",
		     name, name);
	recovering_origin = blockdev_find(recovering->origin);
	cache = blockdev_find(recovering->cache);
	if (!recovering_origin || !cache)
		fail(EXIT_FAILED, "the %s of %s is missing; attach it",
		     cache ? "origin" : "cache device", name);
	unguard_origin(name);
	atexit(guard_again);
	code = recover_pair(blockdev_path(recovering_origin), blockdev_path(cache), force);
	if (code == EXIT_OK) {
		recovering->maybe_dirty = false;
		config_write(recovering);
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
