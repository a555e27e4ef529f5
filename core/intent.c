// SPDX-License-Identifier: GPL-2.0-only
/*
 * Makes rewriting cached data cheap.
 *
 * A write to the origin must wait until the journal has forgotten the clean data
 * that it replaces. So the first such write opens its region: one record forgets
 * all the region's clean extents, which stay in use and are logged again when
 * the writes stop. A crash loses those of the open regions, and nothing else.
 */
#include "core.h"

#define IDLE_MS		5000
#define MAX_SETS	128
/* At most one part in this many of the cache is open. */
#define OPEN_SHARE	12

int sc_intent_init(struct sc_core *core)
{
	u32 regions = core->space.blocks / (SC_REGION_SECTORS / SC_BLOCK_SECTORS);

	core->nr_intent_sets = clamp_t(u32, regions / OPEN_SHARE / SC_INTENT_WAYS, 1, MAX_SETS);
	core->intents = kcalloc((size_t)core->nr_intent_sets * SC_INTENT_WAYS,
				sizeof(*core->intents), GFP_KERNEL);
	return core->intents ? 0 : -ENOMEM;
}

static u32 hash_region(u64 sector, u32 buckets)
{
	return sc_scale(sc_mix(sector / SC_REGION_SECTORS), buckets);
}

struct sc_stamp *sc_stamp_of(struct sc_core *core, u64 sector)
{
	return &core->stamps[hash_region(sector, SC_STAMPS)];
}

static struct sc_intent *set_of(struct sc_core *core, u64 sector)
{
	return core->intents + (size_t)hash_region(sector, core->nr_intent_sets) * SC_INTENT_WAYS;
}

struct sc_intent *sc_intent_find(struct sc_core *core, u64 sector)
{
	struct sc_intent *set = set_of(core, sector);
	unsigned int i;

	for (i = 0; i < SC_INTENT_WAYS; i++)
		if (set[i].end == sc_region_end(sector))
			return &set[i];
	return NULL;
}

/* Returns the end of a region that was closed to make room, for sc_intent_relog(), or 0. */
u64 sc_intent_open(struct sc_core *core, u64 sector)
{
	struct sc_intent *set = set_of(core, sector), intent = {};
	unsigned int i;
	u64 closed = 0;

	/* The latest comes first. Take the region's own slot, or else a free one, or the last. */
	for (i = 0; i < SC_INTENT_WAYS - 1 && set[i].end; i++)
		;
	if (sc_intent_find(core, sector)) {
		i = sc_intent_find(core, sector) - set;
	} else {
		closed = set[i].end;
		sc_log_range(core, SC_RECORD_FORGET, sc_region_start(sector),
			     sc_region_end(sector));
		sc_stamp_of(core, sector)->clean = sc_log_end(core);
	}
	intent.end = sc_region_end(sector);
	intent.written_ms = core->now_ms;
	memmove(set + 1, set, i * sizeof(*set));
	set[0] = intent;
	return closed;
}

/* Until this is done the journal maps less than the index does, which is safe. */
void sc_intent_relog(struct sc_core *core, u64 region_end)
{
	u64 at = region_end - SC_REGION_SECTORS;
	struct sc_extent *extent;

	while (at < region_end) {
		sc_core_lock_for_log(core);
		extent = sc_index_from(&core->index, at);
		at = region_end;
		for (; extent && sc_extent_start(extent) < region_end;
		     extent = sc_index_next(extent)) {
			if (!sc_core_can_log(core)) {
				at = sc_extent_start(extent);
				break;
			}
			if (!sc_extent_is_dirty(extent))
				sc_log_extent(core, extent);
		}
		spin_unlock(&core->lock);
	}
}

void sc_intent_close_idle(struct sc_core *core, bool all)
{
	struct sc_intent *intent = core->intents;
	u64 closed;

	for (; intent < core->intents + (size_t)core->nr_intent_sets * SC_INTENT_WAYS; intent++) {
		spin_lock(&core->lock);
		closed = all || core->now_ms - intent->written_ms >= IDLE_MS ? intent->end : 0;
		if (closed)
			intent->end = 0;
		spin_unlock(&core->lock);
		if (closed)
			sc_intent_relog(core, closed);
	}
}
