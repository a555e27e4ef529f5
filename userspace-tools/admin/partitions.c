// SPDX-License-Identifier: GPL-2.0-only
#include <glob.h>
#include <sys/sysmacros.h>

#include "blockdev.h"
#include "partitions.h"

const char * const partition_figure_names[NR_PARTITION_FIGURES] = {
	"cached_bytes", "target_bytes", "dirty_bytes", "min_bytes", "max_bytes", "hits", "misses",
	"ghost_hits",
};

static char *read_in(const char *folder, const char *name)
{
	char *path = text_of("%s/%s", folder, name), *text = read_text(path);

	free(path);
	return text;
}

static int largest_first(const void *a, const void *b)
{
	const struct partition_row *x = a, *y = b;

	if (x->figures[FIGURE_CACHED] != y->figures[FIGURE_CACHED])
		return x->figures[FIGURE_CACHED] > y->figures[FIGURE_CACHED] ? -1 : 1;
	return strcmp(x->cgroup, y->cgroup);
}

struct partition_list partitions_read(const struct mapping *mapping)
{
	char *text = text_of("/sys/dev/block/%u:%u/sizecache/partitions/*", major(mapping->device),
			     minor(mapping->device));
	struct partition_list partitions = {};
	struct partition_row *row;
	glob_t folders;
	size_t i, j;

	glob(text, 0, NULL, &folders);
	free(text);
	partitions.rows = allocate(folders.gl_pathc, sizeof(*partitions.rows));
	for (i = 0; i < folders.gl_pathc; i++) {
		row = &partitions.rows[partitions.count];
		row->number = strtoul(strrchr(folders.gl_pathv[i], '/') + 1, NULL, 10);
		for (j = 0; j < NR_PARTITION_FIGURES; j++) {
			text = read_in(folders.gl_pathv[i], partition_figure_names[j]);
			row->figures[j] = text ? strtoull(text, NULL, 10) : 0;
			free(text);
		}
		/* It may have been retired meanwhile. */
		row->cgroup = read_in(folders.gl_pathv[i], "cgroup");
		partitions.count += !!row->cgroup;
	}
	globfree(&folders);
	qsort(partitions.rows, partitions.count, sizeof(*partitions.rows), largest_first);
	return partitions;
}

void partitions_free(struct partition_list *partitions)
{
	while (partitions->count)
		free(partitions->rows[--partitions->count].cgroup);
	free(partitions->rows);
	partitions->rows = NULL;
}

void print_partitions(const struct mapping *mapping)
{
	struct partition_list partitions = partitions_read(mapping);
	const struct partition_row *row;
	const u64 *figures;

	printf("%10s %10s %10s %10s %6s  %s\n", "CACHED", "TARGET", "MIN", "MAX", "HITS", "CGROUP");
	for (row = partitions.rows; row < partitions.rows + partitions.count; row++) {
		figures = row->figures;
		printf("%10s %10s %10s %10s %5.1f%%  %s\n", human_size(figures[FIGURE_CACHED]),
		       human_size(figures[FIGURE_TARGET]),
		       figures[FIGURE_MIN] ? human_size(figures[FIGURE_MIN]) : "-",
		       figures[FIGURE_MAX] ? human_size(figures[FIGURE_MAX]) : "-",
		       percent(figures[FIGURE_HITS], figures[FIGURE_HITS] + figures[FIGURE_MISSES]),
		       row->cgroup);
	}
	partitions_free(&partitions);
}
