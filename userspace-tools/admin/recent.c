// SPDX-License-Identifier: GPL-2.0-only
/* Also sizecache reset. */
#include <glob.h>
#include <sys/sysmacros.h>

#include "blockdev.h"
#include "latency.h"
#include "partitions.h"
#include "recent.h"

const struct window windows[NR_WINDOWS] = {
	{ "last_5_minutes", "5m", "Last 5 minutes:" },
	{ "last_hour", "1h", "Last hour:" },
};

/* An object with each counter, and the seconds that they cover. An older module has none. */
json_object *recent_read(const struct mapping *mapping, const struct window *window)
{
	char *text = text_of("/sys/dev/block/%u:%u/sizecache/%s/*", major(mapping->device),
			     minor(mapping->device), window->key);
	json_object *object = json_object_new_object();
	glob_t files;
	size_t i;

	glob(text, 0, NULL, &files);
	free(text);
	for (i = 0; i < files.gl_pathc; i++) {
		text = read_text(files.gl_pathv[i]);
		if (text)
			json_add_number(object, strrchr(files.gl_pathv[i], '/') + 1,
					strtoull(text, NULL, 10));
		free(text);
	}
	globfree(&files);
	return object;
}

static u64 number_in(json_object *object, const char *key)
{
	return json_object_get_uint64(json_object_object_get(object, key));
}

void recent_print(const struct mapping *mapping, const struct window *window)
{
	json_object *counters = recent_read(mapping, window);
	struct read_times times = {
		.hits = number_in(counters, "hits"),
		.hit_us = number_in(counters, "hit_latency_us"),
		.misses = number_in(counters, "misses") + number_in(counters, "partial_hits"),
		.miss_us = number_in(counters, "miss_latency_us"),
	};
	char *latency = latency_text(&times, &(struct read_times) {});
	u64 reads = times.hits + times.misses;

	if (json_object_object_length(counters))
		printf("  %-16s %.1f%% of %llu reads hit; %s\n", window->heading,
		       percent(times.hits, reads), reads, latency);
	free(latency);
	json_object_put(counters);
}

static int zero_figures(const struct invocation *call)
{
	struct mapping mapping;

	mapper_get(call->operands[0], &mapping);
	if (!mapper_message(mapping.name, "reset"))
		fail(EXIT_FAILED, "cannot reset %s: %s", mapping.name, mapper_error());
	mapper_release(&mapping);
	return EXIT_OK;
}

const struct command reset_command = {
	"reset", "NAME", "Zero a cache's statistics", 1, 1, NULL, zero_figures,
};
