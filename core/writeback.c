// SPDX-License-Identifier: GPL-2.0-only
#include "core.h"

#define MAX_SKIPPED	256	/* other extents between two of one cluster */
#define MAX_WORK	1024	/* extents visited in one hold of the lock */
#define SEARCH_WORK	16	/* what a search of the index counts as */

/* @idle: callers have left the origin alone for writeback_idle_ms. */
enum sc_chore sc_writeback_chore(const struct sc_core *core, bool idle)
{
	bool uncopied = core->totals.in[SC_DIRTY].extents;
	bool unflushed = sc_dirty_awaiting_flush(core).extents;

	if (!core->state.writable || !core->state.workers_allowed)
		return SC_CHORE_NONE;
	if (core->origin.flush_due || (unflushed && sc_dirty_must_flush(core)))
		return SC_CHORE_FLUSH;
	if (uncopied)
		return idle || sc_dirty_must_copy(core) ? SC_CHORE_COPY : SC_CHORE_NONE;
	if (unflushed && (idle || core->dirty.draining || !core->state.absorbing))
		return SC_CHORE_FLUSH;
	return SC_CHORE_NONE;
}

enum sc_chore sc_writeback_next(struct sc_core *core, bool idle)
{
	enum sc_chore chore;

	spin_lock(&core->pool->lock);
	chore = sc_writeback_chore(core, idle);
	spin_unlock(&core->pool->lock);
	return chore;
}

static int by_address(const void *a, const void *b)
{
	const u64 *x = a, *y = b;

	return (*x > *y) - (*x < *y);
}

static void choose_seeds(struct sc_core *core)
{
	struct sc_writeback_order *order = &core->order;
	struct sc_entry *entry, *next;

	order->count = 0;
	order->next = 0;
	order->cursor = 0;
	spin_lock(&core->pool->lock);
	list_for_each_entry_safe(entry, next, &core->dirty.queues[SC_QUEUE_TO_COPY], link) {
		order->seeds[order->count++] = entry->sector;
		if (order->count == SC_WRITEBACK_SEEDS)
			break;
	}
	spin_unlock(&core->pool->lock);
	sort(order->seeds, order->count, sizeof(u64), by_address, NULL);
}

/* Locked. The next extent to copy that the head can reach from @at sooner than by a seek. */
static struct sc_extent *next_nearby(struct sc_core *core, u64 at, u32 *work)
{
	u64 reach = at + sc_sectors(sc_cost_break_even(&core->policy.cost)) / 2 + 1;
	struct sc_extent *extent;
	u32 skipped = 0;

	*work += SEARCH_WORK;
	sc_for_each_extent(extent, &core->index, at, reach) {
		++*work;
		if (extent->state == SC_DIRTY)
			return extent;
		if (++skipped == MAX_SKIPPED)
			break;
	}
	return NULL;
}

/* Locked. Adds an extent to the batch. Returns false if it would need one run too many. */
static bool take(struct sc_core *core, struct sc_batch *batch, struct sc_extent *extent,
		 u32 max_runs)
{
	struct sc_segment segment = sc_segment_of(extent, 0, U64_MAX);
	u64 start = segment.start, end = sc_segment_end(&segment);
	struct sc_range_lock *run = batch->locks + batch->nr_runs;

	if (batch->nr_runs && run[-1].end == start) {
		sc_range_widen(&core->ranges, &run[-1], end);
	} else if (batch->nr_runs < max_runs) {
		sc_range_lock(&core->ranges, run, SC_RANGE_WRITE_BACK, start, end, SC_ANY_CLIENT);
		batch->nr_runs++;
	} else {
		return false;
	}
	sc_stage_drop(core, start, end);
	sc_mapping_set_state(core, extent, SC_COPYING);
	sc_space_pin(&core->pool->space, segment.slot, sc_segment_blocks(&segment));
	sc_count_ssd_read(core, extent->entry.bytes);
	batch->segments[batch->nr_segments++] = segment;
	return true;
}

/* Locked. It passes over what callers are writing to the origin, and waits for nobody. */
static void pick(struct sc_core *core, struct sc_batch *batch, u32 max_runs, u32 max_blocks)
{
	struct sc_writeback_order *order = &core->order;
	struct sc_extent *extent;
	u32 work = 0;

	while (order->next < order->count && batch->nr_segments < SC_BATCH_SEGMENTS) {
		if (work >= MAX_WORK) {
			work = 0;
			sc_pool_breathe(core->pool);
		}
		order->cursor = max(order->cursor, order->seeds[order->next]);
		extent = next_nearby(core, order->cursor, &work);
		if (!extent) {
			order->next++;
			continue;
		}
		work += SEARCH_WORK;
		if (sc_range_find(&core->ranges, sc_extent_start(extent), sc_extent_end(extent),
				  SC_RANGE_WRITE))
			sc_dirty_queue(&core->dirty, extent);
		else if (sc_extent_blocks(extent) <= max_blocks &&
			 take(core, batch, extent, max_runs))
			max_blocks -= sc_extent_blocks(extent);
		else
			break;
		order->cursor = sc_extent_end(extent);
	}
}

/*
 * Chooses extents to copy, and makes it safe to write them to the origin. There may be
 * none. @max_blocks must be enough for a whole region.
 */
void sc_writeback_begin(struct sc_core *core, struct sc_batch *batch, u32 max_runs, u32 max_blocks)
{
	struct sc_range_lock *run;
	u64 fence = 0;

	if (core->order.next == core->order.count)
		choose_seeds(core);
	batch->nr_segments = 0;
	batch->nr_runs = 0;
	spin_lock(&core->pool->lock);
	pick(core, batch, max_runs, max_blocks);
	core->order.failed_flushes = core->origin.failed_flushes;
	for (run = batch->locks; run < batch->locks + batch->nr_runs; run++)
		fence = max(fence, sc_regions_fence_of(&core->regions, run->start, run->end));
	spin_unlock(&core->pool->lock);

	/* The dirty data may have replaced clean data that the durable journal still maps. */
	sc_commit_until(core->pool, fence);
	for (run = batch->locks; run < batch->locks + batch->nr_runs; run++)
		sc_identity_before_write(core, run->start, run->end, true);
	sc_failure_record_once(core->pool, true);
	core->order.unfenced = READ_ONCE(core->pool->failure.failed);
}

/* Locked. Absorbed writes may have replaced any part of the segment meanwhile. */
static void move_remains(struct sc_core *core, const struct sc_segment *segment,
			 enum sc_extent_state state)
{
	struct sc_extent *extent;

	sc_for_each_extent(extent, &core->index, segment->start, sc_segment_end(segment))
		if (extent->state == SC_COPYING)
			sc_mapping_set_state(core, extent, state);
}

/* The segment has been written to the origin. If that failed, it is lost until a retry. */
void sc_writeback_report(struct sc_core *core, const struct sc_segment *segment,
			 const struct sc_outcome *outcome)
{
	spin_lock(&core->pool->lock);
	sc_origin_note_write(core, segment->start, sc_segment_end(segment), false, outcome);
	sc_failure_note_write(core, core->order.unfenced, outcome);
	core->stats.origin_written_bytes += sc_bytes(segment->sectors);
	/* A flush that failed meanwhile may have thrown the copy away. */
	if (outcome->failed || core->order.failed_flushes == core->origin.failed_flushes)
		move_remains(core, segment, outcome->failed ? SC_LOST : SC_COPIED);
	spin_unlock(&core->pool->lock);
}

/* The segments that were not reported on come round again. */
void sc_writeback_end(struct sc_core *core, struct sc_batch *batch)
{
	u32 i;

	spin_lock(&core->pool->lock);
	for (i = 0; i < batch->nr_segments && core->totals.in[SC_COPYING].extents; i++) {
		move_remains(core, &batch->segments[i], SC_DIRTY);
		sc_pool_breathe(core->pool);
	}
	for (i = 0; i < batch->nr_runs; i++)
		sc_range_unlock(&core->ranges, &batch->locks[i]);
	sc_dirty_review_drain(core);
	sc_core_unlock(core);
	for (i = 0; i < batch->nr_segments; i++)
		sc_segment_unpin(core, &batch->segments[i]);
}
