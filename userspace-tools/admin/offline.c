// SPDX-License-Identifier: GPL-2.0-only
/* sizecache check and dump. They need no module, and work on image files too. */
#include <fcntl.h>

#include "survey.h"

static int check(const struct invocation *call)
{
	struct image *image = image_open(call->operands[0], O_RDONLY);
	struct sc_core *core;
	int damage = image_load(image);
	struct survey survey;

	image_choose_origin(image, 0);
	core = image->core;
	if (damage)
		printf("The journal is damaged at block %llu; what came later is unknown.\n",
		       core->pool->journal.durable);
	survey = survey_image(image);
	printf("%s in %llu extents, %s of it dirty. %s.\n",
	       human_size(sc_cached_bytes(&core->totals)), core->index.nr_extents,
	       human_size(sc_dirty_bytes(&core->totals)),
	       sc_super_has(core->pool->supers.super, SC_STATE_RUNNING) ?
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
	image_close(image);
	return damage ? EXIT_DAMAGED : EXIT_OK;
}

const struct command check_command = {
	"check", "CACHE", "Verify a stopped cache device's metadata and data", 1, 1, NULL, check,
};

static json_object *describe(struct sc_core *core)
{
	json_object *object = json_object_new_object();
	const struct sc_super *super = core->pool->supers.super;
	char *uuid = image_uuid(super), *origin = escaped(super->lone_origin.name);

	json_add_number(object, "version", le32_to_cpu(super->version));
	json_add_text(object, "uuid", uuid);
	json_add_text(object, "state",
		      sc_super_has(super, SC_STATE_RUNNING) ? "running" : "stopped");
	json_add_text(object, "origin_name", origin);
	json_add_number(object, "origin_sectors", le64_to_cpu(super->lone_origin.sectors));
	json_add_number(object, "journal_block", core->pool->journal.first_block);
	json_add_number(object, "journal_blocks", core->pool->journal.nr_blocks);
	json_add_number(object, "log_start", le64_to_cpu(super->log_start));
	json_add_number(object, "log_end", core->pool->journal.durable);
	json_add_number(object, "data_block", core->pool->data_block);
	json_add_number(object, "data_blocks", le64_to_cpu(super->data_blocks));
	json_add_number(object, "cached_bytes", sc_cached_bytes(&core->totals));
	json_add_number(object, "dirty_bytes", sc_dirty_bytes(&core->totals));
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

static int dump(const struct invocation *call)
{
	struct image *image = image_open(call->operands[0], O_RDONLY);
	bool json = option_given(call, "json");
	struct sc_core *core;
	struct sc_partition *partition;
	struct sc_extent *extent;
	int damage = image_load(image);
	u32 i;

	image_choose_origin(image, 0);
	core = image->core;
	print_item(describe(core), json);
	sc_for_each_partition(partition, &core->pool->commons.partitions, i)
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
