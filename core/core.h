/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The core's parts, put together. Only the core, the tool's offline commands and the
 * tests look in here; the target has cache.h and request.h. Each part has its own
 * structure and header, which says what the part is for and what guards it.
 * Documentation/design.rst has the rules that keep a crash from showing a wrong byte.
 *
 * Locks, outermost first: origin.flush_lock, space.reclaim_lock, commit.lock, and the
 * spinlock here, "the core's lock". Functions marked "locked" need that one.
 */
#ifndef SC_CORE_CORE_H
#define SC_CORE_CORE_H

#include "../metadata/journal.h"
#include "../metadata/super.h"
#include "../policy/policy.h"
#include "backlog.h"
#include "bad-places.h"
#include "checkpoint.h"
#include "commit.h"
#include "detour.h"
#include "dirty.h"
#include "failure.h"
#include "figures.h"
#include "identity.h"
#include "mapping.h"
#include "memory.h"
#include "origin.h"
#include "partitions.h"
#include "regions.h"
#include "request.h"
#include "space.h"
#include "stage.h"
#include "state.h"
#include "upkeep.h"
#include "writeback.h"

struct sc_core {
	struct sc_setup setup;
	u64 data_block;

	spinlock_t lock;
	struct sc_state state;
	struct sc_index index;
	struct sc_space space;
	struct sc_totals totals;
	struct sc_range_locks ranges;
	struct sc_stats stats;
	struct sc_memory memory;
	struct sc_origin origin;
	struct sc_detour detour;
	struct sc_dirty dirty;
	struct sc_backlog backlog;
	struct sc_failure failure;
	struct sc_identity identity;
	struct sc_recorded recorded;
	struct sc_upkeep upkeep;

	struct sc_journal journal;
	struct sc_commit commit;
	struct sc_checkpoint checkpoint;
	struct sc_super_copies supers;	/* guarded by commit.lock */

	struct sc_stages stages;
	struct sc_writeback_order order;
	struct sc_bad_places bad_places;
	struct sc_regions regions;
	struct sc_policy policy;
};

/* core.c */
int sc_core_init(struct sc_core *core, const struct sc_setup *setup, const struct sc_knobs *knobs,
		 char *why);
void sc_core_destroy(struct sc_core *core);
void sc_core_unlock(struct sc_core *core) __releases(&core->lock);

/* load.c */
int sc_core_load(struct sc_core *core, bool salvage, char *why);

/* Locked. Between batches of long work: gives other CPUs the lock, and other tasks the CPU. */
static inline void sc_core_breathe(struct sc_core *core)
	__must_hold(&core->lock)
{
	spin_unlock(&core->lock);
	cond_resched();
	spin_lock(&core->lock);
}

/* Locked. Whether new data may be put on the SSD. */
static inline bool sc_core_is_storing(const struct sc_core *core)
{
	return core->state.logging && !core->failure.failed;
}

#endif
