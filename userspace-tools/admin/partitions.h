/* SPDX-License-Identifier: GPL-2.0-only */
/* A running cache's partitions, as sysfs shows them. */
#ifndef SC_TOOL_ADMIN_PARTITIONS_H
#define SC_TOOL_ADMIN_PARTITIONS_H

#include "mapper.h"

enum partition_figure {
	FIGURE_CACHED, FIGURE_TARGET, FIGURE_DIRTY, FIGURE_MIN, FIGURE_MAX, FIGURE_HITS,
	FIGURE_MISSES, FIGURE_GHOST_HITS, NR_PARTITION_FIGURES,
};

struct partition_row {
	u32 number;
	char *cgroup;		/* escaped by the module */
	u64 figures[NR_PARTITION_FIGURES];
};

struct partition_list {
	struct partition_row *rows;	/* the largest first */
	size_t count;
};

extern const char * const partition_figure_names[NR_PARTITION_FIGURES];

struct partition_list partitions_read(const struct mapping *mapping);
void partitions_free(struct partition_list *partitions);
void print_partitions(const struct mapping *mapping);

static inline double percent(u64 part, u64 whole)
{
	return whole ? 100 * (double)part / (double)whole : 0;
}

#endif
