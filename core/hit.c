// SPDX-License-Identifier: GPL-2.0-only
/* Finds hits without the lock, and tells the policies of them later. */
#include "hit.h"
#include "trace.h"

#define MAX_EXTENTS	32
#define TRIES		4
/* Splitting a guess is optional, so it leaves these spares to those who need them. */
#define KEPT_SPARES	16
#define LOW_SPARES	96

void sc_segment_unpin(struct sc_core *core, const struct sc_segment *segment)
{
	sc_space_unpin(&core->pool->space, segment->slot, sc_segment_blocks(segment));
}

/* Whether extents that meet at block boundaries seem to cover the range. */
static bool is_covered(struct sc_index *index, u64 start, u64 end)
{
	struct sc_segment segment;
	unsigned int i;

	for (i = 0; start < end; i++, start = sc_segment_end(&segment))
		if (i == MAX_EXTENTS || start % SC_BLOCK_SECTORS ||
		    !sc_index_peek(index, start, end, &segment))
			return false;
	return true;
}

/* The blocks are safe from reuse if the extent was still there once they were pinned. */
static struct sc_extent *find_and_pin(struct sc_core *core, u64 start, u64 end,
				      struct sc_segment *segment)
{
	struct sc_extent *extent;
	unsigned int tries, seen;

	for (tries = 0; tries < TRIES; tries++, cpu_relax()) {
		seen = sc_index_begin_peek(&core->index);
		extent = sc_index_peek(&core->index, start, end, segment);
		if (sc_index_changed(&core->index, seen))
			continue;
		if (!extent)
			break;
		sc_space_pin(&core->pool->space, segment->slot, sc_segment_blocks(segment));
		if (!sc_index_changed(&core->index, seen))
			return extent;
		sc_segment_unpin(core, segment);
	}
	return NULL;
}

/*
 * For a range of whole blocks, in any context. If all of it is cached, pins and describes
 * the part in the first extent. It may overlook a hit while the index is being changed.
 */
bool sc_hit_find(struct sc_core *core, u64 start, u64 end, bool in_one_piece, struct sc_hit *hit)
{
	u64 reached;

	if (!READ_ONCE(core->state.serving) || sc_detour_takes(&core->detour, start))
		return false;
	hit->extent = find_and_pin(core, start, end, &hit->segment);
	if (!hit->extent)
		return false;
	reached = sc_segment_end(&hit->segment);
	hit->ends_request = reached == end;
	if (hit->ends_request || (!in_one_piece && is_covered(&core->index, reached, end)))
		return true;
	sc_segment_unpin(core, &hit->segment);
	return false;
}

/* Only the blocks that were read leave probation. */
static void redeem(struct sc_core *core, const struct sc_request *request,
		   struct sc_extent *extent, u64 start, u64 end)
{
	if (core->pool->spares.count > KEPT_SPARES)
		extent = sc_mapping_isolate(core, extent, sc_block_start(start), sc_block_end(end));
	if (core->pool->spares.count < LOW_SPARES && !core->pool->commons.out_of_entries)
		core->pool->commons.tune_due = true;
	core->stats.widened_hit_bytes += extent->entry.bytes;
	sc_policy_adopt(&core->policy, request, &extent->entry);
	if (request->object->continued)
		sc_mapping_try_join(core, extent);
}

/*
 * Neighbours that meet in the middle of a block both read it, and that is no reuse.
 * The pieces of a file may come in either order.
 */
static bool only_grazes(const struct sc_request *request, const struct sc_extent *extent, u64 start,
			u64 end)
{
	if (start % SC_BLOCK_SECTORS && min(end, sc_extent_end(extent)) <= sc_block_end(start))
		return request->object->continued;
	return end % SC_BLOCK_SECTORS && sc_extent_start(extent) >= sc_block_start(end) &&
	       start + SC_BLOCK_SECTORS < sc_block_start(end);
}

/* A read of a range has used an extent, which may be gone afterwards. */
void sc_hit_touch(struct sc_core *core, const struct sc_request *request, struct sc_extent *extent,
		  u64 start, u64 end)
{
	trace_sizecache_hit(request->partition->number, max(start, sc_extent_start(extent)),
			    min(end, sc_extent_end(extent)), extent->entry.flags);
	if (extent->entry.flags & SC_ENTRY_GUESS)
		redeem(core, request, extent, start, end);
	else if (!only_grazes(request, extent, start, end))
		sc_policy_hit(&core->policy, &extent->entry);
}

/* @bytes came from the cache. With @whole, that completes a request that needed no origin. */
void sc_hit_count(struct sc_core *core, const struct sc_request *request, u64 bytes, bool whole,
		  bool saves_seek)
{
	const struct sc_cost *cost = &core->policy.cost;

	core->stats.hits += whole;
	request->partition->hits += whole;
	core->stats.hit_bytes += bytes;
	if (core->detour.origin_is_faster && request->object->continued)
		return;
	core->stats.hdd_saved_ns += sc_cost_transfer_ns(cost, bytes);
	if (saves_seek && !request->object->continued)
		core->stats.hdd_saved_ns += sc_cost_access_ns(cost);
}

/* Locked. The extent may have changed since it was found. */
static void note_hit(struct sc_core *core, const struct sc_hit *hit)
{
	u64 start = hit->segment.start, end = sc_segment_end(&hit->segment);
	struct sc_extent *extent = hit->extent;
	struct sc_request request;

	sc_policy_begin(&core->policy, &request, hit->partition, start, sc_bytes(end - start),
			false);
	sc_detour_follow(core, &request, start, true);
	sc_hit_count(core, &request, sc_bytes(end - start), hit->ends_request, true);
	sc_count_ssd_read(core, sc_bytes(end - start));
	if (start < sc_extent_start(extent) || start >= sc_extent_end(extent) ||
	    extent->origin != sc_core_number(core))
		extent = sc_index_from(&core->index, start);
	if (extent && sc_extent_start(extent) < end)
		sc_hit_touch(core, &request, extent, start, end);
}

/* It does not sleep. */
void sc_hits_note(struct sc_core *core, const struct sc_hit *hits, u32 count)
{
	spin_lock(&core->pool->lock);
	while (count--)
		note_hit(core, hits++);
	sc_core_unlock(core);
}
