// SPDX-License-Identifier: GPL-2.0-only
#include <glob.h>
#include <sys/sysmacros.h>

#include "blockdev.h"
#include "status.h"

const char * const share_figure_names[NR_SHARE_FIGURES] = {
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
	const struct share *x = a, *y = b;

	if (x->figures[SHARE_CACHED] != y->figures[SHARE_CACHED])
		return x->figures[SHARE_CACHED] > y->figures[SHARE_CACHED] ? -1 : 1;
	return strcmp(x->cgroup, y->cgroup);
}

struct shares shares_read(const struct mapping *mapping)
{
	char *text = text_of("/sys/dev/block/%u:%u/sizecache/partitions/*", major(mapping->device),
			     minor(mapping->device));
	struct shares shares = {};
	struct share *share;
	glob_t folders;
	size_t i, j;

	glob(text, 0, NULL, &folders);
	free(text);
	shares.list = allocate(folders.gl_pathc, sizeof(*shares.list));
	for (i = 0; i < folders.gl_pathc; i++) {
		share = &shares.list[shares.count];
		share->number = strtoul(strrchr(folders.gl_pathv[i], '/') + 1, NULL, 10);
		for (j = 0; j < NR_SHARE_FIGURES; j++) {
			text = read_in(folders.gl_pathv[i], share_figure_names[j]);
			share->figures[j] = text ? strtoull(text, NULL, 10) : 0;
			free(text);
		}
		/* It may have been retired meanwhile. */
		share->cgroup = read_in(folders.gl_pathv[i], "cgroup");
		shares.count += !!share->cgroup;
	}
	globfree(&folders);
	qsort(shares.list, shares.count, sizeof(*shares.list), largest_first);
	return shares;
}

void shares_free(struct shares *shares)
{
	while (shares->count)
		free(shares->list[--shares->count].cgroup);
	free(shares->list);
	shares->list = NULL;
}

void print_partitions(const struct mapping *mapping)
{
	struct shares shares = shares_read(mapping);
	const struct share *share;
	const u64 *figures;

	printf("%10s %10s %10s %10s %6s  %s\n", "CACHED", "TARGET", "MIN", "MAX", "HITS", "CGROUP");
	for (share = shares.list; share < shares.list + shares.count; share++) {
		figures = share->figures;
		printf("%10s %10s %10s %10s %5.1f%%  %s\n", human_size(figures[SHARE_CACHED]),
		       human_size(figures[SHARE_TARGET]),
		       figures[SHARE_MIN] ? human_size(figures[SHARE_MIN]) : "-",
		       figures[SHARE_MAX] ? human_size(figures[SHARE_MAX]) : "-",
		       percent(figures[SHARE_HITS], figures[SHARE_HITS] + figures[SHARE_MISSES]),
		       share->cgroup);
	}
	shares_free(&shares);
}
