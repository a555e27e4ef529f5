// SPDX-License-Identifier: GPL-2.0-only
/* Looks a request up, tells the policies, and says what should be cached. */
#include "core.h"
#include "trace.h"

/* Splitting a guess is optional, so it leaves these spares to those who need them. */
#define KEPT_SPARES	16
#define LOW_SPARES	96

static bool is_usable(const struct sc_core *core, const struct sc_extent *extent)
{
	return core->serving || sc_extent_is_dirty(extent);
}

static void add_hole(struct sc_read_plan *plan, u64 start, u64 end)
{
	if (start >= end)
		return;
	if (plan->hole_start == plan->hole_end)
		plan->hole_start = start;
	plan->hole_end = end;
}

/* Fills in the plan, and changes nothing. Returns false if it has too few segments. */
bool sc_core_survey(struct sc_core *core, struct sc_read_plan *plan)
{
	struct sc_segment *segment;
	struct sc_extent *extent;
	u64 at = plan->start;
	u32 i, count = 0;

	plan->stage = NULL;
	plan->hole_start = 0;
	plan->hole_end = 0;
	sc_for_each_extent(extent, &core->index, plan->start, plan->end) {
		if (!is_usable(core, extent))
			continue;
		if (count == plan->max_segments)
			return false;
		plan->segments[count++] = sc_segment_of(extent, plan->start, plan->end);
		add_hole(plan, at, sc_extent_start(extent));
		at = sc_extent_end(extent);
	}
	add_hole(plan, at, plan->end);

	/* Clean data between two holes passes under the head anyway. */
	plan->nr_segments = 0;
	for (i = 0; i < count; i++) {
		segment = &plan->segments[i];
		if ((segment->flags & SC_ENTRY_PINNED) || segment->start < plan->hole_start ||
		    segment->start >= plan->hole_end)
			plan->segments[plan->nr_segments++] = *segment;
	}
	return true;
}

/* Only the blocks that were read leave probation. */
static void redeem(struct sc_core *core, const struct sc_request *request,
		   struct sc_extent *extent, u64 start, u64 end)
{
	if (core->index.nr_spares > KEPT_SPARES)
		extent = sc_core_isolate(core, extent, sc_block_start(start), sc_block_end(end));
	if (core->index.nr_spares < LOW_SPARES && !core->policy.out_of_entries)
		core->policy.tune_due = true;
	core->stats.widened_hit_bytes += extent->entry.bytes;
	sc_policy_adopt(&core->policy, request, &extent->entry);
	if (request->object->continued)
		sc_core_try_join(core, extent);
}

/* @extent may be gone afterwards. */
static void touch(struct sc_core *core, const struct sc_request *request, struct sc_extent *extent,
		  u64 start, u64 end)
{
	/* Going on from the middle of a block is not reading it again. */
	bool runs_on = request->object->continued && start % SC_BLOCK_SECTORS &&
		       min(end, sc_extent_end(extent)) <= sc_block_end(start);

	trace_sizecache_hit(request->partition->number, max(start, sc_extent_start(extent)),
			    min(end, sc_extent_end(extent)), extent->entry.flags);
	if (extent->entry.flags & SC_ENTRY_GUESS)
		redeem(core, request, extent, start, end);
	else if (!runs_on)
		sc_policy_hit(&core->policy, &extent->entry);
}

static void count_hit(struct sc_core *core, const struct sc_request *request, u64 bytes, bool whole)
{
	const struct sc_cost *cost = &core->policy.cost;

	core->stats.hits += whole;
	request->partition->hits += whole;
	core->stats.hit_bytes += bytes;
	core->stats.hdd_saved_ns += sc_cost_transfer_ns(cost, bytes);
}

static void count_saved_seek(struct sc_core *core, const struct sc_request *request)
{
	if (!request->object->continued)
		core->stats.hdd_saved_ns += sc_cost_access_ns(&core->policy.cost);
}

/* Accounts for a read that was served from one extent, which may have changed since. */
void sc_core_note_hit(struct sc_core *core, u16 partition, struct sc_extent *extent, u64 start,
		      u64 end, bool ends_request)
{
	struct sc_request request;

	sc_policy_begin(&core->policy, &request, partition, start, sc_bytes(end - start), false);
	count_hit(core, &request, sc_bytes(end - start), ends_request);
	count_saved_seek(core, &request);
	core->stats.cache_read_bytes += sc_bytes(end - start);
	if (start < sc_extent_start(extent) || start >= sc_extent_end(extent))
		extent = sc_index_from(&core->index, start);
	if (extent && sc_extent_start(extent) < end)
		touch(core, &request, extent, start, end);
}

/* Widens the store as far as the last data within the verdict's reach that it would keep. */
static void widen_store(struct sc_core *core, struct sc_store *store,
			const struct sc_verdict *verdict)
{
	u64 at, start = store->asked_start, end = store->asked_end;
	u64 reach = sc_block_start(sc_sectors(core->stage_budget) / 8);
	struct sc_segment piece;

	store->keep = verdict->remembered ? SC_KEEP_REMEMBERED : SC_KEEP_ALL;
	store->start = sc_excess(start, min_t(u64, verdict->guess[SC_BEHIND], reach));
	store->end = min(end + min_t(u64, verdict->guess[SC_AHEAD], reach), core->origin_sectors);
	if (store->start < start && sc_core_next_piece(core, store, store->start, &piece))
		start = min(start, sc_block_start(piece.start));
	for (at = end; sc_core_next_piece(core, store, at, &piece); at = sc_segment_end(&piece))
		end = min(sc_block_end(sc_segment_end(&piece)), core->origin_sectors);
	store->start = start;
	store->end = end;
	sc_stage_avoid(core, store);
	store->keep = verdict->keep;
	store->staged = store->start < store->asked_start || store->end > store->asked_end;
}

/* Accounts for a surveyed read. Returns true, and fills in @store, if it should be cached. */
bool sc_core_note_read(struct sc_core *core, u16 partition, struct sc_read_plan *plan,
		       struct sc_store *store)
{
	u64 bytes = sc_bytes(plan->end - plan->start), at = plan->start;
	u64 missing = sc_bytes(plan->hole_end - plan->hole_start);
	struct sc_request request;
	struct sc_verdict verdict;
	struct sc_extent *extent;

	sc_policy_begin(&core->policy, &request, partition, plan->start, bytes, false);
	count_hit(core, &request, bytes - missing, !missing);
	while (core->serving && at < plan->end && (extent = sc_index_from(&core->index, at)) &&
	       sc_extent_start(extent) < plan->end) {
		at = sc_extent_end(extent);
		touch(core, &request, extent, plan->start, plan->end);
	}
	if (!missing) {
		count_saved_seek(core, &request);
		return false;
	}

	request.partition->misses++;
	if (plan->nr_segments)
		core->stats.partial_hits++;
	else
		core->stats.misses++;
	if (!core->serving || !core->logging)
		return false;

	verdict = sc_policy_miss(&core->policy, &request, plan->hole_start, missing);
	*store = (struct sc_store) {
		.asked_start = sc_block_start(plan->hole_start),
		.asked_end = min(sc_block_end(plan->hole_end), core->origin_sectors),
		.admitted = verdict.admit,
		.partition = request.partition->number,
		.flags = verdict.flags,
	};
	store->start = store->asked_start;
	store->end = store->asked_end;
	plan->stage = sc_stage_find(core, store->start, store->end);
	if (plan->stage) {
		core->stats.staged_hit_bytes += missing;
		sc_policy_note_seek(&request, plan->hole_start, plan->hole_end, &verdict);
	} else if (core->policy.knobs.fetch_max_kb) {
		sc_policy_widen(&core->policy, &request, plan->hole_start, plan->hole_end,
				&verdict);
		widen_store(core, store, &verdict);
	}
	trace_sizecache_miss(&request, &verdict);
	return store->admitted || store->staged;
}

/* Accounts for a write. Returns true, and fills in @store, if it should be cached. */
bool sc_core_note_write(struct sc_core *core, u16 partition, u64 start, u64 end,
			struct sc_store *store)
{
	struct sc_policy *policy = &core->policy;
	struct sc_request request;
	struct sc_verdict verdict;
	struct sc_extent *old;
	bool was_read, absorb;

	core->stats.writes++;
	if (!core->serving || !core->logging || policy->knobs.mode == SC_WRITEAROUND)
		return false;
	old = sc_index_from(&core->index, start);
	was_read = old && sc_extent_start(old) < end &&
		   !(old->entry.flags & (SC_ENTRY_WRITTEN | SC_ENTRY_GUESS));
	sc_policy_begin(policy, &request, partition, start, sc_bytes(end - start), true);
	absorb = sc_core_can_absorb(core, sc_blocks_spanned(start, end)) &&
		 sc_policy_absorbs(policy, &request);
	verdict = sc_policy_write(policy, &request, start, sc_bytes(end - start), was_read, absorb);
	trace_sizecache_write(&request, &verdict);
	*store = (struct sc_store) {
		.start = start,
		.end = end,
		.asked_start = start,
		.asked_end = end,
		.admitted = true,
		.partition = request.partition->number,
		.flags = verdict.flags,
	};
	return verdict.admit;
}
