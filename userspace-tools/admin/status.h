/* SPDX-License-Identifier: GPL-2.0-only */
/* A running cache's partitions, as sysfs shows them. */
#ifndef SC_TOOL_ADMIN_STATUS_H
#define SC_TOOL_ADMIN_STATUS_H

#include "mapper.h"

enum share_figure {
	SHARE_CACHED, SHARE_TARGET, SHARE_DIRTY, SHARE_MIN, SHARE_MAX, SHARE_HITS, SHARE_MISSES,
	SHARE_GHOST_HITS, NR_SHARE_FIGURES,
};

struct share {
	u32 number;
	char *cgroup;		/* escaped by the module */
	u64 figures[NR_SHARE_FIGURES];
};

struct shares {
	struct share *list;	/* the largest first */
	size_t count;
};

extern const char * const share_figure_names[NR_SHARE_FIGURES];

struct shares shares_read(const struct mapping *mapping);
void shares_free(struct shares *shares);
void print_partitions(const struct mapping *mapping);

static inline double percent(u64 part, u64 whole)
{
	return whole ? 100 * (double)part / (double)whole : 0;
}

#endif
