/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Divides memory_limit_mb among the parts, and keeps the index supplied with spare
 * extents, so that it can be changed under a spinlock. The core's lock guards it.
 */
#ifndef SC_CORE_MEMORY_H
#define SC_CORE_MEMORY_H

#include "cache.h"

struct sc_memory {
	u64 limit;
	u64 max_extents;
};

/* The sizes that are fixed when a cache is opened. */
struct sc_memory_plan {
	u32 blocks;		/* of the SSD to use */
	u32 backlog_regions;
	u64 ghost_bytes;
};

int sc_memory_plan(const struct sc_core *core, const struct sc_knobs *knobs,
		   struct sc_memory_plan *plan, char *why);
void sc_memory_configure(struct sc_core *core, const struct sc_knobs *knobs);
bool sc_memory_grow(struct sc_core *core, gfp_t gfp);
void sc_memory_top_up(struct sc_core *core);

/* Locked. */
u64 sc_memory_used(const struct sc_core *core);
bool sc_memory_make_spares(struct sc_core *core, u16 partition, bool may_commit);

#endif
