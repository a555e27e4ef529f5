// SPDX-License-Identifier: GPL-2.0-only
#include "partitions.h"
#include "prometheus.h"
#include "recent.h"

static const struct {
	const char *figure, *help;
} helps[] = {
	{ "healthy", "1 if the cache runs and nothing is wrong with it" },
	{ "running", "1 if the cache's device exists, with or without its SSD" },
	{ "locked", "1 if the cache is stopped and its origin is locked against use" },
	{ "capacity_bytes", "How much data the cache can hold" },
	{ "cached_bytes", "How much data the cache holds" },
	{ "dirty_bytes", "Data that the origin does not have yet" },
	{ "maybe_dirty", "1 while the cache device is marked as possibly holding dirty data" },
	{ "lost_bytes", "Dirty data that could not be read or written back" },
	{ "memory_bytes", "RAM in use, apart from I/O in flight" },
	{ "extents", "Runs of cached sectors" },
	{ "qlru_beta_ps", "q_i-LRU's beta, in picoseconds a byte" },
	{ "ascip_c_bytes", "The default partition's ASC-IP threshold" },
	{ "adaptsize_c_bytes", "AdaptSize's c" },
	{ "afac_window", "AFAC's window" },
	{ "cost_access_us", "The origin's access time, as set or measured" },
	{ "cost_bandwidth_mb_s", "The origin's bandwidth, as set or measured" },
	{ "elap_live_interval", "Misses between rounds of partitioning" },
	{ "elap_live_granule_bytes", "Space that is moved between partitions at a time" },
	{ "elap_live_epsilon_milli", "The difference in rank that a move had to exceed" },
	{ "elap_round_ns", "How long the last round of partitioning took" },
	{ "unlogged_bytes", "Clean data that a crash would make the cache forget" },
	{ "origin_room_bytes", "What 'sizecache grow' would add to the device" },
	{ "cache_room_bytes", "What 'sizecache grow' would add to the cache" },
	{ "origin_number", "The origin's number on the SSD" },
	{ "nr_origins", "Origins that the SSD has, present or absent" },
	{ "absent_origins", "Origins that the SSD has, and that are not running" },
	{ "absent_dirty_bytes", "Dirty data that the SSD keeps for those" },
	{ "handover_bytes", "Data that is yet to be copied from the SSD being replaced" },
	{ "lifetime_written_bytes", "Bytes written to the SSD since it was formatted" },
	{ "trimmed_bytes", "Free bytes of the SSD that were discarded" },
	{ "recent_seconds", "The time that the window covers" },
	{ "recent_hits", "Reads in the window that the SSD served wholly" },
	{ "recent_partial_hits", "Reads in the window that the SSD served in part" },
	{ "recent_misses", "Reads in the window that the SSD did not serve" },
	{ "recent_hit_latency_us", "The time that the window's hits took" },
	{ "recent_miss_latency_us", "The time that the window's misses and partial hits took" },
	{ "recent_cache_written_bytes", "Bytes written to the SSD in the window" },
	{ "hits", "Reads that the SSD served wholly" },
	{ "partial_hits", "Reads that the SSD served in part" },
	{ "misses", "Reads that the SSD did not serve" },
	{ "hit_bytes", "Bytes of reads that the SSD served" },
	{ "writes", "Write requests" },
	{ "admissions", "Misses and writes that were admitted" },
	{ "refusals", "Misses and writes that were not admitted" },
	{ "evictions", "Extents evicted" },
	{ "origin_read_bytes", "Bytes read from the origin" },
	{ "origin_written_bytes", "Bytes written to the origin, write-back included" },
	{ "cache_read_bytes", "Bytes read from the SSD" },
	{ "cache_written_bytes", "Bytes written to the SSD, metadata included" },
	{ "metadata_written_bytes", "Bytes of metadata written to the SSD" },
	{ "widened_bytes", "Bytes cached that nobody had asked for" },
	{ "widened_hit_bytes", "Bytes cached unasked, and then read" },
	{ "staged_hit_bytes", "Bytes of misses that were served from RAM" },
	{ "written_back_bytes", "Dirty bytes written to the origin" },
	{ "hdd_saved_us", "An estimate of the disk time that hits saved" },
	{ "checksum_errors", "Blocks of the SSD that had wrong contents" },
	{ "cache_errors", "I/O errors of the SSD" },
	{ "commits", "Commits of the journal" },
	{ "elap_rounds", "Rounds of partitioning" },
	{ "elap_moves", "Pairs of partitions between which space was moved" },
	{ "elap_skipped", "Pairs of partitions between which no space was moved" },
	{ "own_flushes", "Flushes of the origin that the cache sent of its own accord" },
	{ "hit_latency_us", "The time that all hits took; divide it by the hits" },
	{ "miss_latency_us", "The time that all misses and partial hits took" },
	{ "detoured_reads", "Reads that were sent to the origin because it was the faster" },
	{ "detoured_bytes", "Bytes of those reads" },
	{ "partition_cached_bytes", "SSD space that the partition holds" },
	{ "partition_target_bytes", "The size that the partition is entitled to" },
	{ "partition_dirty_bytes", "The partition's dirty data" },
	{ "partition_min_bytes", "The least that the partition's target may be" },
	{ "partition_max_bytes", "The most that the partition may hold; 0 for no limit" },
	{ "partition_hits", "The partition's reads that hit wholly" },
	{ "partition_misses", "The partition's reads that did not hit wholly" },
	{ "partition_ghost_hits", "Sampled misses on data that the partition lately let go of" },
};

/* The module may be newer than the tool, and have figures that it does not know. */
static const char *help_for(const char *figure)
{
	size_t i;

	for (i = 0; i < ARRAY_SIZE(helps); i++)
		if (!strcmp(helps[i].figure, figure))
			return helps[i].help;
	return "The figure of this name in 'dmsetup status'";
}

/* Returns the metric's name. */
static char *print_heading(const char *figure, bool counter)
{
	char *metric = text_of("sizecache_%s%s", figure, counter ? "_total" : "");

	printf("# HELP %s %s.\n", metric, help_for(figure));
	printf("# TYPE %s %s\n", metric, counter ? "counter" : "gauge");
	return metric;
}

static const char *text_in(json_object *object, const char *key)
{
	return json_object_get_string(json_object_object_get(object, key));
}

/* The samples of one metric must stand together, whichever cache they are of. */
static void print_metric(json_object *caches, const char *key, bool counter)
{
	char *metric = print_heading(key, counter);
	json_object *cache;
	size_t i;

	for (i = 0; i < json_object_array_length(caches); i++) {
		cache = json_object_array_get_idx(caches, i);
		if (text_in(cache, key))
			printf("%s{name=\"%s\"} %s\n", metric, text_in(cache, "name"),
			       text_in(cache, key));
	}
	free(metric);
}

static void print_partition_metric(json_object *caches, const char *key, bool counter)
{
	char *figure = text_of("partition_%s", key), *metric = NULL;
	json_object *cache, *partitions, *partition;
	size_t i, j;

	for (i = 0; i < json_object_array_length(caches); i++) {
		cache = json_object_array_get_idx(caches, i);
		partitions = json_object_object_get(cache, "partitions");
		for (j = 0; partitions && j < json_object_array_length(partitions); j++) {
			partition = json_object_array_get_idx(partitions, j);
			metric = metric ?: print_heading(figure, counter);
			printf("%s{name=\"%s\",cgroup=\"%s\"} %s\n", metric, text_in(cache, "name"),
			       text_in(partition, "cgroup"), text_in(partition, key));
		}
	}
	free(metric);
	free(figure);
}

static void print_recent_metric(json_object *caches, const char *key)
{
	char *figure = text_of("recent_%s", key), *metric = NULL;
	const struct window *window;
	json_object *cache;
	const char *value;
	size_t i;

	for (i = 0; i < json_object_array_length(caches); i++) {
		cache = json_object_array_get_idx(caches, i);
		for (window = windows; window < windows + NR_WINDOWS; window++) {
			value = text_in(json_object_object_get(cache, window->key), key);
			if (!value)
				continue;
			metric = metric ?: print_heading(figure, false);
			printf("%s{name=\"%s\",window=\"%s\"} %s\n", metric, text_in(cache, "name"),
			       window->label, value);
		}
	}
	free(metric);
	free(figure);
}

/* In the status, the gauges come before "hits" and the counters from there on. */
static void print_figures(json_object *caches, json_object *fullest)
{
	bool counter = false;

	json_object_object_foreach(fullest, key, value) {
		counter |= !strcmp(key, "hits");
		if (json_object_is_type(value, json_type_int))
			print_metric(caches, key, counter);
	}
}

void print_prometheus(json_object *caches)
{
	static const char * const recent[] = {
		"seconds", "hits", "partial_hits", "misses", "hit_latency_us", "miss_latency_us",
		"cache_written_bytes",
	};
	json_object *cache, *fullest = NULL;
	const char *health;
	size_t i;

	for (i = 0; i < json_object_array_length(caches); i++) {
		cache = json_object_array_get_idx(caches, i);
		if (text_in(cache, "health") &&
		    (!fullest ||
		     json_object_object_length(cache) > json_object_object_length(fullest)))
			fullest = cache;
	}
	if (fullest)
		print_figures(caches, fullest);
	for (i = 0; i < json_object_array_length(caches); i++) {
		cache = json_object_array_get_idx(caches, i);
		health = text_in(cache, "health");
		json_add_number(cache, "healthy", health && !strcmp(health, "ok"));
		json_add_number(cache, "running", !!health);
		if (health)
			json_add_number(cache, "locked", 0);
	}
	if (!json_object_array_length(caches))
		return;
	print_metric(caches, "healthy", false);
	print_metric(caches, "running", false);
	print_metric(caches, "locked", false);
	for (i = 0; i < ARRAY_SIZE(recent); i++)
		print_recent_metric(caches, recent[i]);
	for (i = 0; i < NR_PARTITION_FIGURES; i++)
		print_partition_metric(caches, partition_figure_names[i], i >= FIGURE_HITS);
}
