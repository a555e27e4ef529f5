// SPDX-License-Identifier: GPL-2.0-only
/* sizecache check and dump. They need no module, and work on image files too. */
#include <fcntl.h>

#include "survey.h"

/* A bit for each origin. A device that knows none is shown as origin 0's. */
static u64 origins_of(const struct image *image)
{
	return image_members(image) ?: 1;
}

static bool is_numbered(const struct image *image)
{
	return sc_super_has_table(image->pool.supers.super);
}

static void print_how_stopped(const struct image *image)
{
	printf("It was %sstopped in good order.\n",
	       sc_super_has(image->pool.supers.super, SC_STATE_RUNNING) ? "not " : "");
}

/* Returns true if it is damaged. */
static bool check_origin(struct image *image, u32 number)
{
	char *name = escaped(image->pool.supers.origins[number].id.name);
	struct survey survey;
	struct sc_core *core;

	image_choose_origin(image, number);
	core = image->core;
	if (is_numbered(image))
		printf("Origin %u, once called %s:\n", number, name);
	free(name);
	survey = survey_image(image);
	printf("%s in %llu extents, %s of it dirty.%c", human_size(sc_cached_bytes(&core->totals)),
	       core->index.nr_extents, human_size(sc_dirty_bytes(&core->totals)),
	       is_numbered(image) ? '\n' : ' ');
	if (!is_numbered(image))
		print_how_stopped(image);
	if (survey.bad_clean_bytes)
		printf("%s of clean data is damaged, and will be read from the origin.\n",
		       human_size(survey.bad_clean_bytes));
	if (survey.lost_bytes)
		printf("%s of dirty data is lost; 'sizecache recover' saves the rest.\n",
		       human_size(survey.lost_bytes));
	return survey.bad_clean_bytes || survey.lost_bytes;
}

static int check(const struct invocation *call)
{
	struct image *image = image_open(call->operands[0], O_RDONLY);
	bool damage = image_load(image);
	u32 i;

	if (damage)
		printf("The journal is damaged at block %llu; what came later is unknown.\n",
		       image->pool.journal.durable);
	for (i = 0; i < SC_MAX_ORIGINS; i++)
		if (origins_of(image) & BIT_ULL(i))
			damage |= check_origin(image, i);
	if (is_numbered(image))
		print_how_stopped(image);
	if (!damage)
		puts("No damage found.");
	image_close(image);
	return damage ? EXIT_DAMAGED : EXIT_OK;
}

const struct command check_command = {
	"check", "CACHE", "Verify a stopped cache device's metadata and data", 1, 1, NULL, check,
};

static void add_origin(json_object *object, const struct sc_origin_id *id)
{
	char *name = escaped(id->name);

	json_add_text(object, "origin_name", name);
	json_add_number(object, "origin_sectors", le64_to_cpu(id->sectors));
	free(name);
}

static json_object *describe(struct image *image)
{
	json_object *object = json_object_new_object();
	struct sc_pool *pool = &image->pool;
	const struct sc_super *super = pool->supers.super;
	char *uuid = image_uuid(super);
	u64 cached = 0, dirty = 0;
	struct sc_core *core;
	u32 i;

	sc_for_each_core(core, pool, i) {
		cached += sc_cached_bytes(&core->totals);
		dirty += sc_dirty_bytes(&core->totals);
	}
	json_add_number(object, "version", le32_to_cpu(super->version));
	json_add_text(object, "uuid", uuid);
	json_add_text(object, "state",
		      sc_super_has(super, SC_STATE_RUNNING) ? "running" : "stopped");
	add_origin(object, &pool->supers.origins[__builtin_ctzll(origins_of(image))].id);
	json_add_number(object, "journal_block", pool->journal.first_block);
	json_add_number(object, "journal_blocks", pool->journal.nr_blocks);
	json_add_number(object, "log_start", le64_to_cpu(super->log_start));
	json_add_number(object, "log_end", pool->journal.durable);
	json_add_number(object, "data_block", pool->data_block);
	json_add_number(object, "data_blocks", le64_to_cpu(super->data_blocks));
	json_add_number(object, "cached_bytes", cached);
	json_add_number(object, "dirty_bytes", dirty);
	if (is_numbered(image)) {
		json_add_number(object, "nr_origins", __builtin_popcountll(image_members(image)));
		json_add_number(object, "lifetime_written_bytes",
				le64_to_cpu(super->written_bytes));
	}
	free(uuid);
	return object;
}

static json_object *describe_origin(struct sc_core *core)
{
	json_object *object = json_object_new_object();

	add_origin(object, &sc_core_entry(core)->id);
	json_add_number(object, "maybe_dirty", core->state.maybe_dirty);
	json_add_number(object, "cached_bytes", sc_cached_bytes(&core->totals));
	json_add_number(object, "dirty_bytes", sc_dirty_bytes(&core->totals));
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
	json_add_number(object, "block", core->pool->data_block + extent->slot);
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

static void print_of_origin(const struct image *image, json_object *object, bool json)
{
	if (is_numbered(image))
		json_add_number(object, "origin", sc_core_number(image->core));
	print_item(object, json);
}

static void dump_origin(struct image *image, u32 number, bool json)
{
	struct sc_partition *partition;
	struct sc_extent *extent;
	struct sc_core *core;
	u32 i;

	image_choose_origin(image, number);
	core = image->core;
	if (is_numbered(image))
		print_of_origin(image, describe_origin(core), json);
	print_of_origin(image, describe_partition(core->policy.home), json);
	sc_for_each_partition(partition, &core->pool->commons.partitions, i)
		if (partition->policy == &core->policy && partition != core->policy.home)
			print_of_origin(image, describe_partition(partition), json);
	sc_for_each_extent(extent, &core->index, 0, U64_MAX)
		print_of_origin(image, describe_extent(core, extent), json);
}

static int dump(const struct invocation *call)
{
	struct image *image = image_open(call->operands[0], O_RDONLY);
	bool json = option_given(call, "json");
	int damage = image_load(image);
	u32 i;

	print_item(describe(image), json);
	for (i = 0; i < SC_MAX_ORIGINS; i++)
		if (origins_of(image) & BIT_ULL(i))
			dump_origin(image, i, json);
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
