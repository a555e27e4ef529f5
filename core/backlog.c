// SPDX-License-Identifier: GPL-2.0-only
#include "log.h"

/* A region that was written this lately is likely to be written again. */
#define QUIET_MS	5000
/* The regions and extents to visit in one hold of the lock, about. */
#define BATCH		64

int sc_backlog_init(struct sc_backlog *backlog, u32 size)
{
	backlog->size = size;
	backlog->regions = kvmalloc_array(size, sizeof(*backlog->regions), GFP_KERNEL);
	return backlog->regions ? 0 : -ENOMEM;
}

void sc_backlog_destroy(struct sc_backlog *backlog)
{
	kvfree(backlog->regions);
}

/* Past this, regions are logged even though they may be written again. */
bool sc_backlog_is_large(const struct sc_core *core)
{
	return core->totals.in[SC_UNLOGGED].bytes > sc_cached_bytes(&core->totals) / 32;
}

/* Past this, a crash would cool the cache more than it should. */
bool sc_backlog_is_too_large(const struct sc_core *core)
{
	return core->totals.in[SC_UNLOGGED].bytes > sc_cached_bytes(&core->totals) / 16;
}

/* Queues the region of @sector. Returns false if the queue is full. */
bool sc_backlog_add(struct sc_core *core, u64 sector)
{
	struct sc_region_note *note = sc_region_note(&core->regions, sector);
	struct sc_backlog *backlog = &core->backlog;

	if (note->queued == sc_region_end(sector))
		return true;
	if (backlog->count == backlog->size)
		return false;
	note->queued = sc_region_end(sector);
	backlog->regions[(backlog->first + backlog->count++) % backlog->size] =
		sc_region_start(sector);
	return true;
}

static u64 take_oldest(struct sc_core *core)
{
	struct sc_backlog *backlog = &core->backlog;
	u64 region = backlog->regions[backlog->first];
	struct sc_region_note *note = sc_region_note(&core->regions, region);

	backlog->first = (backlog->first + 1) % backlog->size;
	backlog->count--;
	if (note->queued == sc_region_end(region))
		note->queued = 0;
	return region;
}

/*
 * Needs room in the journal. Takes the clean extents from @sector to the end of its
 * region out of the journal, so that writes there need no further commit.
 */
void sc_backlog_unlog_rest(struct sc_core *core, u64 sector)
{
	struct sc_extent *extent = sc_index_from(&core->index, sector);
	u64 end = sc_region_end(sector);

	if (!extent || sc_extent_start(extent) >= end || !sc_backlog_add(core, sector))
		return;
	sc_log_range(core, SC_RECORD_FORGET, sc_extent_start(extent), end);
	sc_regions_fence(&core->regions, sector, sc_journal_end(&core->pool->journal));
	sc_for_each_extent(extent, &core->index, sector, end)
		if (extent->state == SC_CLEAN)
			sc_mapping_set_state(core, extent, SC_UNLOGGED);
}

static bool is_ready(struct sc_core *core, u64 region, bool all)
{
	u64 quiet_ms = core->state.now_ms - sc_region_note(&core->regions, region)->written_ms;

	return sc_origin_is_flushed(core, region) &&
	       (all || quiet_ms >= QUIET_MS || sc_backlog_is_crowded(&core->backlog) ||
		sc_backlog_is_large(core));
}

/* Logs what it can of a region if it is @ready. Returns true if that is the end of it. */
static bool visit(struct sc_core *core, u64 region, bool ready, u32 *work)
{
	struct sc_extent *extent;

	sc_for_each_extent(extent, &core->index, region, sc_region_end(region)) {
		++*work;
		if (extent->state != SC_UNLOGGED)
			continue;
		if (!ready || !sc_commit_has_room(core->pool))
			return false;
		sc_log_extent(core, extent);
		sc_mapping_set_state(core, extent, SC_CLEAN);
	}
	return true;
}

/* Logs the regions that the origin has flushed. Unless @all, it leaves those being written. */
void sc_backlog_log(struct sc_core *core, bool all)
{
	struct sc_backlog *backlog = &core->backlog;
	u32 left, work = 0;
	u64 region;
	bool ready;

	spin_lock(&core->pool->lock);
	left = backlog->count;
	while (left && sc_commit_make_room(core->pool, true) && backlog->count &&
	       sc_core_is_storing(core) && (all || core->state.workers_allowed)) {
		region = take_oldest(core);
		ready = is_ready(core, region, all);
		left--;
		/* Only when the queue is short of room is it searched for emptied regions. */
		if (!(ready || sc_backlog_is_crowded(backlog)) ||
		    !visit(core, region, ready, &work)) {
			sc_backlog_add(core, region);
			/* The journal's buffer filled. Go round again for the rest. */
			if (ready)
				left = backlog->count;
		}
		work += 2;
		if (work >= BATCH) {
			work = 0;
			sc_pool_breathe(core->pool);
		}
	}
	spin_unlock(&core->pool->lock);
}

/* For when the origin may have lost writes, and so may not have these extents' bytes. */
void sc_backlog_drop(struct sc_core *core)
{
	struct sc_extent *extent, *next;
	u64 region;
	u32 left;

	spin_lock(&core->pool->lock);
	for (left = core->backlog.size; left && core->backlog.count; left--) {
		region = take_oldest(core);
		for (extent = sc_index_from(&core->index, region);
		     extent && sc_extent_start(extent) < sc_region_end(region); extent = next) {
			next = sc_index_next(extent);
			if (extent->state == SC_UNLOGGED)
				sc_mapping_drop(core, extent);
		}
		sc_pool_breathe(core->pool);
	}
	spin_unlock(&core->pool->lock);
}
