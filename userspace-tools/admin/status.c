// SPDX-License-Identifier: GPL-2.0-only
/* sizecache list and status. */
#include <ctype.h>

#include "blockdev.h"
#include "config.h"
#include "grow.h"
#include "guard.h"
#include "latency.h"
#include "partitions.h"
#include "prometheus.h"
#include "recent.h"
#include "sharing.h"

/* Whether it runs without a cache device on purpose. */
static bool is_detached(const struct mapping *mapping)
{
	struct config *config = mapping->uncached && config_exists(mapping->name) ?
				config_get_devices(mapping->name) : NULL;
	bool is = config && config_is_detached(config);

	free(config);
	return is;
}

static const char *health_of(const struct mapping *mapping)
{
	if (is_detached(mapping))
		return "ok";
	if (mapping->uncached)
		return "the cache device is missing, so the origin serves everything";
	if (mapping_number(mapping, "lost_bytes"))
		return "some dirty data cannot be written back; 'sizecache drain' lists it";
	if (mapping_in_state(mapping, "failed"))
		return "the cache device has FAILED and is out of service; replace it";
	if (mapping_number(mapping, "checksum_errors") || mapping_number(mapping, "cache_errors"))
		return "the cache device has returned errors or wrong data; watch it";
	return "ok";
}

static void print_room(const struct mapping *mapping)
{
	u64 origin = grow_origin_room(mapping), cache = grow_cache_room(mapping);

	if (origin)
		printf("  Room to grow:    %s on the origin; run 'sizecache grow %s'\n",
		       human_size(origin), mapping->name);
	if (cache)
		printf("  Room to grow:    %s on the cache device; run 'sizecache grow %s'\n",
		       human_size(cache), mapping->name);
}

static void print_sharers(const struct mapping *mapping)
{
	const char *heading = "Shared with:";
	struct sharer_list sharers;
	const struct sharer *row;

	sharing_read(mapping, false, &sharers);
	for (row = sharers.rows; row < sharers.rows + sharers.count; row++) {
		printf("  %-16s %s (origin %u%s): %s cached, %s dirty\n", heading,
		       row->name ?: "no record", row->number, row->present ? "" : ", absent",
		       human_size(row->cached_bytes), human_size(row->dirty_bytes));
		heading = "";
	}
	sharing_free(&sharers);
}

static void print_plain(const struct mapping *mapping)
{
	struct read_times times = read_times_of(mapping);
	u64 reads = times.hits + times.misses, detoured = mapping_number(mapping, "detoured_bytes");
	char *origin = blockdev_path(mapping->origin), *cache = blockdev_path(mapping->cache);
	char *latency;
	size_t i;

	printf("%s: %s", mapping->name, origin);
	if (!mapping->uncached)
		printf(" cached on %s, %s", cache, mapping_word(mapping, "mode"));
	else if (is_detached(mapping))
		printf(" alone, detached");
	printf("\n  Health:          %s\n", health_of(mapping));
	free(origin);
	free(cache);
	print_room(mapping);
	if (mapping->uncached)
		return;
	printf("  Hits:            %.1f%% of %llu reads\n", percent(times.hits, reads), reads);
	latency = latency_text(&times, &(struct read_times) {});
	printf("  Read latency:    %s\n", latency);
	free(latency);
	for (i = 0; i < NR_WINDOWS; i++)
		recent_print(mapping, &windows[i]);
	if (detoured)
		printf("  Sent round:      %s, which the origin could read faster\n",
		       human_size(detoured));
	printf("  HDD time saved:  %s\n",
	       human_time((double)mapping_number(mapping, "hdd_saved_us") / 1e6));
	printf("  Cached:          %s of %s\n", human_size(mapping_number(mapping, "cached_bytes")),
	       human_size(mapping_number(mapping, "capacity_bytes")));
	printf("  Dirty data:      %s\n", human_size(mapping_number(mapping, "dirty_bytes")));
	printf("  SSD wear:        %s written since it started\n",
	       human_size(mapping_number(mapping, "cache_written_bytes")));
	if (*mapping_word(mapping, "lifetime_written_bytes"))
		printf("  Lifetime wear:   %s written since it was formatted\n",
		       human_size(mapping_number(mapping, "lifetime_written_bytes")));
	printf("  RAM:             %s\n", human_size(mapping_number(mapping, "memory_bytes")));
	print_sharers(mapping);
}

static json_object *partitions_of(const struct mapping *mapping)
{
	json_object *list = json_object_new_array(), *object;
	struct partition_list partitions = partitions_read(mapping);
	size_t i, j;

	for (i = 0; i < partitions.count; i++) {
		object = json_object_new_object();
		json_add_text(object, "cgroup", partitions.rows[i].cgroup);
		for (j = 0; j < NR_PARTITION_FIGURES; j++)
			json_add_number(object, partition_figure_names[j],
					partitions.rows[i].figures[j]);
		json_object_array_add(list, object);
	}
	partitions_free(&partitions);
	return list;
}

static void add_sharers(json_object *cache, const struct mapping *mapping)
{
	json_object *list = json_object_new_array(), *object;
	u64 absent = 0, absent_dirty = 0;
	struct sharer_list sharers;
	const struct sharer *row;
	char *name;

	sharing_read(mapping, true, &sharers);
	for (row = sharers.rows; row < sharers.rows + sharers.count; row++) {
		object = json_object_new_object();
		name = row->name ? escaped(row->name) : NULL;
		json_add_number(object, "number", row->number);
		json_add_text(object, "name", name ?: "");
		json_add_number(object, "present", row->present);
		json_add_number(object, "cached_bytes", row->cached_bytes);
		json_add_number(object, "dirty_bytes", row->dirty_bytes);
		json_object_array_add(list, object);
		absent += !row->present;
		absent_dirty += row->present ? 0 : row->dirty_bytes;
		free(name);
	}
	sharing_free(&sharers);
	json_add_number(cache, "absent_origins", absent);
	json_add_number(cache, "absent_dirty_bytes", absent_dirty);
	json_object_object_add(cache, "origins", list);
}

static json_object *json_of(const struct mapping *mapping)
{
	char *words = text_of("%s", mapping->status), *rest = words, *key, *value;
	char *origin = blockdev_path(mapping->origin), *cache = blockdev_path(mapping->cache);
	json_object *object = json_object_new_object();
	char *name = escaped(mapping->name);
	size_t i;

	json_add_text(object, "name", name);
	json_add_text(object, "origin", origin);
	json_add_text(object, "cache", mapping->uncached ? "" : cache);
	json_add_text(object, "health", health_of(mapping));
	/* These are gauges, so for Prometheus they must come before the counters. */
	json_add_number(object, "origin_room_bytes", grow_origin_room(mapping));
	json_add_number(object, "cache_room_bytes", grow_cache_room(mapping));
	if (!mapping->uncached)
		add_sharers(object, mapping);
	while ((value = strsep(&rest, " "))) {
		key = strsep(&value, "=");
		if (value && isdigit((u8)*value))
			json_add_number(object, key, strtoull(value, NULL, 10));
		else if (value)
			json_add_text(object, key, value);
	}
	if (is_detached(mapping))
		json_add_text(object, "state", "detached");
	for (i = 0; i < NR_WINDOWS && !mapping->uncached; i++)
		json_object_object_add(object, windows[i].key, recent_read(mapping, &windows[i]));
	json_object_object_add(object, "partitions", partitions_of(mapping));
	free(words);
	free(origin);
	free(cache);
	free(name);
	return object;
}

/* A recorded cache that does not run has no figures, but an alert must be able to see it. */
static void add_if_stopped(json_object *caches, const char *name)
{
	struct mapping mapping;
	json_object *object;

	if (mapper_find(name, &mapping)) {
		mapper_release(&mapping);
		return;
	}
	object = json_object_new_object();
	json_add_text(object, "name", name);
	json_add_number(object, "locked", guard_exists(name));
	json_object_array_add(caches, object);
}

static int status(const struct invocation *call)
{
	bool json = option_given(call, "json"), prometheus = option_given(call, "prometheus");
	char **name = call->nr_operands ? call->operands : mapper_names();
	json_object *caches = json_object_new_array();
	struct mapping mapping;

	if (json && prometheus)
		fail(EXIT_USAGE, "choose one of --json and --prometheus");
	for (; *name; name++) {
		if (!mapper_find(*name, &mapping)) {
			if (call->nr_operands && !(prometheus && config_exists(*name)))
				mapper_get(*name, &mapping);
			continue;
		}
		if (!json && !prometheus)
			print_plain(&mapping);
		json_object_array_add(caches, json || prometheus ? json_of(&mapping) : NULL);
		mapper_release(&mapping);
	}
	name = call->nr_operands ? call->operands : config_names();
	for (; prometheus && *name; name++)
		add_if_stopped(caches, *name);
	if (prometheus)
		print_prometheus(caches);
	else if (json)
		json_print(json_object_get(call->nr_operands ?
					   json_object_array_get_idx(caches, 0) : caches));
	else if (!json_object_array_length(caches))
		puts("No cache is running.");
	json_object_put(caches);
	return EXIT_OK;
}

const struct command status_command = {
	"status", "[NAME]", "Show how well a cache is doing", 0, 1,
	(const struct option_spec[]) {
		{ "json", NULL, "print JSON: an object for a name, or else a list" },
		{ "prometheus", NULL, "print Prometheus's text format" },
		{}
	},
	status,
};

#define LIST_ROW "%-16s %-9s %-13s %-24s %s\n"

static char *cache_column(const struct mapping *mapping)
{
	char *path, *text;

	if (mapping->uncached)
		return text_of("%s", is_detached(mapping) ? NO_CACHE : "missing");
	path = blockdev_path(mapping->cache);
	if (mapping_number(mapping, "nr_origins") < 2)
		return path;
	text = text_of("%s (shared, origin %llu)", path, mapping_number(mapping, "origin_number"));
	free(path);
	return text;
}

static char *recorded_cache_column(const struct config *config)
{
	char **others = sharing_names(config->cache, config->name);
	char *text = *others ? text_of("%s (shared, origin %u)", config->cache, config->number) :
			       text_of("%s", config->cache);

	free_text_list(others);
	return text;
}

static int list(const struct invocation *call)
{
	struct mapping mapping;
	struct config *config;
	char **name, *state, *cache;

	printf(LIST_ROW, "NAME", "STATE", "MODE", "ORIGIN", "CACHE");
	for (name = mapper_names(); *name; name++) {
		if (!mapper_find(*name, &mapping))
			continue;
		state = text_of("%s", is_detached(&mapping) ? "detached" :
							      mapping_word(&mapping, "state"));
		cache = cache_column(&mapping);
		printf(LIST_ROW, *name, state, mapping_word(&mapping, "mode"),
		       blockdev_path(mapping.origin), cache);
		free(cache);
		free(state);
		mapper_release(&mapping);
	}
	for (name = config_names(); *name; name++) {
		config = config_get(*name);
		cache = recorded_cache_column(config);
		if (!mapper_exists(*name))
			printf(LIST_ROW, *name, "stopped", sc_mode_word(config->knobs.mode),
			       config->origin, cache);
		free(cache);
		free(config);
	}
	return EXIT_OK;
}

const struct command list_command = {
	"list", "", "List the caches that are running or recorded", 0, 0, NULL, list,
};
