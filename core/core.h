/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The parts that belong to one origin, put together. Only the core, the tool's offline
 * commands and the tests look in here; the target has cache.h and request.h. Each part has
 * its own structure and header, which says what the part is for and what guards it.
 * pool.h has the order of the locks, and Documentation/design.rst the rules that keep a
 * crash from showing a wrong byte.
 */
#ifndef SC_CORE_CORE_H
#define SC_CORE_CORE_H

#include "../policy/policy.h"
#include "backlog.h"
#include "bad-places.h"
#include "detour.h"
#include "dirty.h"
#include "identity.h"
#include "origin.h"
#include "pool.h"
#include "regions.h"
#include "request.h"
#include "stage.h"
#include "state.h"
#include "writeback.h"

struct sc_core {
	struct sc_pool *pool;
	struct sc_setup setup;	/* while a host has it open; changed under the pool's lock */

	struct sc_state state;
	struct sc_index index;
	struct sc_totals totals;
	struct sc_range_locks ranges;
	struct sc_stats stats;
	struct sc_origin origin;
	struct sc_detour detour;
	struct sc_dirty dirty;
	struct sc_backlog backlog;
	struct sc_identity identity;
	struct sc_policy policy;

	struct sc_stages stages;
	struct sc_writeback_order order;
	struct sc_bad_places bad_places;
	struct sc_past_figures past;
	struct sc_regions regions;
};

/* core.c */
struct sc_core *sc_core_create(struct sc_pool *pool, u8 number);
void sc_core_destroy(struct sc_core *core);
void sc_core_unlock(struct sc_core *core) __releases(&core->pool->lock);

static inline u8 sc_core_number(const struct sc_core *core)
{
	return core->index.origin;
}

/* With commit.lock. */
static inline struct sc_origin_entry *sc_core_entry(const struct sc_core *core)
{
	return &core->pool->supers.origins[sc_core_number(core)];
}

/* Locked. */
static inline void sc_count_ssd_read(struct sc_core *core, u64 bytes)
{
	core->stats.cache_read_bytes += bytes;
	core->pool->stats.read_bytes += bytes;
}

/* Locked. Whether new data of this origin may be put on the SSD. */
static inline bool sc_core_is_storing(const struct sc_core *core)
{
	return core->state.writable && sc_pool_is_storing(core->pool);
}

#endif
