// SPDX-License-Identifier: GPL-2.0-only
/* Plans a write, and keeps the journal right around a change to the origin. */
#include "core.h"
#include "store.h"
#include "trace.h"

#define BATCH 32	/* extents visited in one hold of the lock */

/* Locked. Asks the policies. */
static enum sc_route choose_route(struct sc_core *core, struct sc_write *write)
{
	u64 bytes = sc_bytes(write->end - write->start);
	struct sc_policy *policy = &core->policy;
	struct sc_request request;
	struct sc_verdict verdict;
	struct sc_extent *old;
	bool was_read, absorb;

	if (!core->state.serving || !sc_core_is_storing(core) ||
	    policy->knobs.mode == SC_WRITEAROUND)
		return SC_ROUTE_AROUND;
	old = sc_index_from(&core->index, write->start);
	was_read = old && sc_extent_start(old) < write->end &&
		   !(old->entry.flags & (SC_ENTRY_WRITTEN | SC_ENTRY_GUESS));
	sc_policy_begin(policy, &request, write->partition, write->start, bytes, true);
	absorb = core->state.absorbing &&
		 sc_policy_absorbs(policy, &request, bytes, write->sync,
				   sc_dirty_is_past_limit(core)) &&
		 sc_dirty_has_room(core, sc_blocks_spanned(write->start, write->end));
	if (write->fua)
		sc_policy_note_sync(policy);
	verdict = sc_policy_write(policy, &request, write->start, bytes, was_read, absorb);
	trace_sizecache_write(&request, &verdict);

	write->partition = request.partition->number;
	write->flags = verdict.flags;
	if (absorb)
		return SC_ROUTE_ABSORB;
	return verdict.admit ? SC_ROUTE_THROUGH : SC_ROUTE_AROUND;
}

/* Locked. */
static void lock_range(struct sc_core *core, struct sc_write *write)
{
	sc_range_lock(&core->ranges, &write->lock,
		      write->route == SC_ROUTE_ABSORB ? SC_RANGE_ABSORB : SC_RANGE_WRITE,
		      write->start, write->end, write->client);
	sc_stage_drop(core, write->start, write->end);
}

/* It waits for nothing. */
void sc_write_plan(struct sc_core *core, struct sc_write *write)
{
	write->dropped_to = write->start;
	write->superseded_to = write->start;
	spin_lock(&core->pool->lock);
	core->stats.writes += write->has_data;
	write->continues = write->has_data &&
			   sc_regions_extend_stream(&core->regions, write->start, write->end);
	write->route = write->has_data ? choose_route(core, write) : SC_ROUTE_AROUND;
	write->touches_dirty = write->route == SC_ROUTE_ABSORB;
	lock_range(core, write);
	spin_unlock(&core->pool->lock);
}

/* For a write that is absorbed, or leaves a copy. */
void sc_write_init_store(const struct sc_write *write, struct sc_store *store)
{
	sc_store_init(store, write->start, write->end, write->partition, write->flags);
}

/* Changes the plan, for a write that could not be absorbed or copied after all. */
void sc_write_go_around(struct sc_core *core, struct sc_write *write)
{
	bool was_absorbed = write->route == SC_ROUTE_ABSORB;

	write->route = SC_ROUTE_AROUND;
	if (!was_absorbed)
		return;
	spin_lock(&core->pool->lock);
	sc_range_unlock(&core->ranges, &write->lock);
	lock_range(core, write);
	sc_core_unlock(core);
}

/* Locked. The next extent in the write's range from @at on. */
static struct sc_extent *next_in_range(struct sc_core *core, const struct sc_write *write, u64 at)
{
	struct sc_extent *extent = at < write->end ? sc_index_from(&core->index, at) : NULL;

	return extent && sc_extent_start(extent) < write->end ? extent : NULL;
}

/* Locked, with room. Dirty data stays until the write has succeeded. */
static void clear_extent(struct sc_core *core, struct sc_write *write, struct sc_extent *extent)
{
	bool logged = extent->state == SC_CLEAN;

	if (sc_extent_is_dirty(extent)) {
		write->touches_dirty = true;
		/*
		 * The origin is about to lose the copy that would have made it clean.
		 * A failed cache makes nothing clean, and may be unable to copy it again.
		 */
		if (extent->state == SC_COPIED && !core->pool->failure.failed)
			sc_mapping_set_state(core, extent, SC_DIRTY);
		return;
	}
	sc_mapping_drop(core, sc_mapping_isolate(core, extent, write->start, write->end) ?: extent);
	/* This write must commit. A stream will want what follows too, so that goes with it. */
	if (logged && write->continues && sc_core_is_storing(core)) {
		sc_backlog_unlog_rest(core, write->end);
		write->continues = false;
	}
}

/* Locked. Drops the clean data in the write's way. */
static int clear_range(struct sc_core *core, struct sc_write *write, bool may_commit)
{
	struct sc_extent *extent;
	u32 visited = 0;

	while ((extent = next_in_range(core, write, write->dropped_to))) {
		if (extent->state == SC_CLEAN && !sc_commit_has_room(core->pool)) {
			if (!sc_commit_make_room(core->pool, may_commit))
				return -EAGAIN;
			continue;
		}
		write->dropped_to = sc_extent_end(extent);
		clear_extent(core, write, extent);
		if (++visited % BATCH == 0)
			sc_pool_breathe(core->pool);
	}
	write->dropped_to = write->end;
	return 0;
}

/* Makes it safe to write the origin. Returns -EIO if that cannot be done. */
int sc_write_prepare(struct sc_core *core, struct sc_write *write, bool may_commit)
{
	struct sc_range_lock *write_back;
	u64 fence;
	int r;

	sc_memory_top_up(core->pool);
	spin_lock(&core->pool->lock);
	/* Its older data could land after ours. No new one can begin in our range. */
	write_back = sc_range_find(&core->ranges, write->start, write->end, SC_RANGE_WRITE_BACK);
	if (write_back) {
		sc_range_wait(write_back, &write->waiter);
		spin_unlock(&core->pool->lock);
		return -EINPROGRESS;
	}
	r = clear_range(core, write, may_commit);
	fence = sc_regions_fence_of(&core->regions, write->start, write->end);
	if (fence <= core->pool->journal.durable || !core->pool->logging)
		fence = 0;
	spin_unlock(&core->pool->lock);

	if (r || (fence && !may_commit))
		return -EAGAIN;
	/* If this fails, so does the cache, and the last step sees to that. */
	if (fence)
		sc_commit_until(core->pool, fence);
	r = sc_identity_before_write(core, write->start, write->end, may_commit) ?:
	    sc_failure_allow_write(core, write->start, write->end, may_commit);
	write->unfenced = READ_ONCE(core->pool->failure.failed);
	return r;
}

/* Locked, with room. */
static int supersede(struct sc_core *core, struct sc_write *write, struct sc_extent *extent)
{
	write->touches_dirty = true;
	if (extent->state == SC_STRANDED) {
		sc_failure_strand(core, extent, true);
		return 0;
	}
	/* It must keep its place: a flush under way may owe the earlier write its removal. */
	if (extent->state == SC_SUPERSEDED && !write->fua)
		return 0;

	extent = sc_mapping_isolate(core, extent, write->start, write->end);
	if (!extent)
		return -ENOMEM;
	if (!write->fua)
		sc_mapping_set_state(core, extent, SC_SUPERSEDED);
	else if (core->pool->logging)
		sc_mapping_drop(core, extent);
	else
		sc_failure_strand(core, extent, true);
	return 0;
}

/*
 * Call it once the origin has taken the write: dirty data in the range is out of date.
 * Returns -ENOMEM if an extent must be split and only write-back can free a spare.
 */
int sc_write_supersede(struct sc_core *core, struct sc_write *write, bool may_commit)
{
	struct sc_extent *extent;
	u32 visited = 0;
	u64 end;
	int r = 0;

	if (!READ_ONCE(core->state.maybe_dirty))
		return 0;
	sc_memory_top_up(core->pool);
	spin_lock(&core->pool->lock);
	while (!r && next_in_range(core, write, write->superseded_to)) {
		/* A large discard is long work, and so belongs where there may be waiting. */
		if ((!may_commit && visited == BATCH) ||
		    !sc_memory_make_spares(core, 0, may_commit)) {
			r = -EAGAIN;
			break;
		}
		extent = next_in_range(core, write, write->superseded_to);
		if (!extent)
			break;
		end = sc_extent_end(extent);
		r = supersede(core, write, extent);
		if (!r)
			write->superseded_to = end;
		if (++visited % BATCH == 0)
			sc_pool_breathe(core->pool);
	}
	sc_core_unlock(core);
	return r;
}

/*
 * Unlocks the range. @outcome is NULL if the origin was not written. Returns true if
 * the write's @copy, which may be NULL, has become a fill that must be run or ended.
 */
bool sc_write_end(struct sc_core *core, struct sc_write *write, const struct sc_outcome *outcome,
		  struct sc_store *copy)
{
	bool keep = copy && write->route == SC_ROUTE_THROUGH && outcome && !outcome->failed;

	spin_lock(&core->pool->lock);
	if (outcome) {
		sc_origin_note_write(core, write->start, write->end, true, outcome);
		sc_failure_note_write(core, write->unfenced, outcome);
		if (write->has_data)
			core->stats.origin_written_bytes += sc_bytes(write->end - write->start);
	}
	sc_range_unlock(&core->ranges, &write->lock);
	keep = keep && !write->lock.spoiled;
	if (keep)
		sc_range_lock(&core->ranges, &copy->lock, SC_RANGE_FILL, write->start, write->end,
			      SC_ANY_CLIENT);
	sc_core_unlock(core);
	return keep;
}
