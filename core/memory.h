/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Divides memory_limit_mb among the parts, and keeps the indexes supplied with spare
 * extents, so that they can be changed under a spinlock. The pool's lock guards it.
 */
#ifndef SC_CORE_MEMORY_H
#define SC_CORE_MEMORY_H

#include "cache.h"

struct sc_memory {
	u64 data_blocks;	/* that the automatic limit goes by */
	u64 limit;
	u64 max_extents;
	u64 stage_budget;	/* of each origin */
	u64 staged_bytes;	/* of all */
	u64 cores_bytes;	/* the cores themselves, and their hosts */
};

int sc_memory_plan(struct sc_pool *pool, const struct sc_knobs *knobs, u32 *blocks, char *why);
u32 sc_memory_affordable_blocks(struct sc_pool *pool, u64 data_blocks);
u64 sc_memory_ghost_budget(const struct sc_pool *pool);
u32 sc_memory_backlog_regions(struct sc_pool *pool);
void sc_memory_configure(struct sc_pool *pool);
bool sc_memory_grow(struct sc_pool *pool, gfp_t gfp);
void sc_memory_top_up(struct sc_pool *pool);

/* Locked. */
u64 sc_memory_used(const struct sc_pool *pool);
bool sc_memory_make_spares(struct sc_core *core, u16 partition, bool may_commit);

#endif
