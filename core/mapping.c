// SPDX-License-Identifier: GPL-2.0-only
#include "core.h"
#include "log.h"
#include "trace.h"

#define BATCH 64	/* extents visited in one hold of the lock */

/* Inlined, for the sake of start-up time. */
static __always_inline void count(struct sc_core *core, const struct sc_extent *extent, int sign)
{
	struct sc_total *total = &core->totals.in[extent->state];

	total->bytes += sign * (s64)sc_bytes(extent->sectors);
	total->blocks += sign * (s64)sc_extent_blocks(extent);
	total->extents += sign;
	if (extent->state < SC_LOST)
		return;
	core->pool->pinned.blocks += sign * (s64)sc_extent_blocks(extent);
	core->pool->pinned.extents += sign;
}

void sc_mapping_count(struct sc_core *core, const struct sc_extent *extent, int sign)
{
	count(core, extent, sign);
}

/* Makes an extent that is in the index known to the policies and the totals. */
void sc_mapping_enlist(struct sc_core *core, struct sc_extent *extent)
{
	sc_policy_insert(&core->policy, &extent->entry);
	count(core, extent, 1);
	if (sc_extent_is_dirty(extent))
		sc_dirty_queue(&core->dirty, extent);
}

/* From one clean state to the other, or from one dirty state to another. */
void sc_mapping_set_state(struct sc_core *core, struct sc_extent *extent,
			  enum sc_extent_state state)
{
	sc_mapping_count(core, extent, -1);
	WRITE_ONCE(extent->state, state);
	sc_mapping_count(core, extent, 1);
	if (sc_extent_is_dirty(extent))
		sc_dirty_queue(&core->dirty, extent);
}

/* Needs a spare. Returns the part from @sector on. */
static struct sc_extent *split(struct sc_core *core, struct sc_extent *extent, u64 sector)
{
	struct sc_extent *rest;

	sc_mapping_count(core, extent, -1);
	rest = sc_index_split(&core->index, extent, sector);
	sc_policy_split(&core->policy, &extent->entry, sc_extent_blocks(extent) * SC_BLOCK_SIZE,
			&rest->entry);
	sc_mapping_count(core, extent, 1);
	sc_mapping_count(core, rest, 1);
	return rest;
}

/* Splits off what lies outside the range, and returns the rest; NULL for lack of spares. */
struct sc_extent *sc_mapping_isolate(struct sc_core *core, struct sc_extent *extent, u64 start,
				     u64 end)
{
	bool before = sc_extent_start(extent) < start, after = sc_extent_end(extent) > end;

	if (core->pool->spares.count < (u64)before + after)
		return NULL;
	if (before)
		extent = split(core, extent, start);
	if (after)
		split(core, extent, end);
	return extent;
}

/* Joins a clean extent to the one before, if they are alike and adjacent on both devices. */
void sc_mapping_try_join(struct sc_core *core, struct sc_extent *extent)
{
	struct sc_extent *before = sc_index_prev(extent);
	u64 start = sc_extent_start(extent);

	if (!before || sc_extent_end(before) != start || start % SC_BLOCK_SECTORS ||
	    start == sc_region_start(start) || before->state != extent->state ||
	    before->entry.flags != extent->entry.flags ||
	    before->entry.partition != extent->entry.partition ||
	    before->slot + sc_extent_blocks(before) != extent->slot)
		return;
	sc_policy_remove(&core->policy, &before->entry);
	sc_policy_remove(&core->policy, &extent->entry);
	before->entry.bytes += extent->entry.bytes;
	core->totals.in[extent->state].extents--;
	sc_index_join(&core->index, before, extent);
	sc_policy_insert(&core->policy, &before->entry);
}

/* The halves of an extent that was split inside a block both use that block. */
bool sc_mapping_shares_block(const struct sc_extent *extent, bool forward)
{
	u64 block = sc_block_start(forward ? sc_extent_end(extent) - 1 : sc_extent_start(extent));
	u32 slot = sc_slot_at(sc_extent_start(extent), extent->slot, block);
	const struct sc_extent *other = extent;

	if (!((forward ? sc_extent_end(extent) : sc_extent_start(extent)) % SC_BLOCK_SECTORS))
		return false;
	while ((other = forward ? sc_index_next(other) : sc_index_prev(other)) &&
	       sc_extent_end(other) > block && sc_extent_start(other) < block + SC_BLOCK_SECTORS)
		if (sc_slot_at(sc_extent_start(other), other->slot, block) == slot)
			return true;
	return false;
}

/* For an extent that the journal's latest records no longer map. */
static void remove_extent(struct sc_core *core, struct sc_extent *extent)
{
	u32 first = extent->slot, end = first + sc_extent_blocks(extent);

	first += sc_mapping_shares_block(extent, false);
	end -= sc_mapping_shares_block(extent, true);
	if (first < end)
		sc_space_give_up(&core->pool->space, first, end - first);
	sc_mapping_count(core, extent, -1);
	sc_policy_remove(&core->policy, &extent->entry);
	sc_index_remove(&core->index, extent);
}

/* The origin must not be written at @sector until the latest record is durable. */
static void fence(struct sc_core *core, u64 sector)
{
	sc_regions_fence(&core->regions, sector, sc_journal_end(&core->pool->journal));
}

/* The latest record is one that a caller's flush must cover. */
static void note_dirty(struct sc_core *core)
{
	core->dirty.sequence = sc_journal_end(&core->pool->journal);
}

/* A member's dirty data may go only while logging, and once the origin durably has as new. */
void sc_mapping_drop(struct sc_core *core, struct sc_extent *extent)
{
	u64 start = sc_extent_start(extent);

	if (!core->pool->logging) {
		sc_state_note_unlogged_drop(core);
	} else if (extent->state != SC_UNLOGGED && core->state.member) {
		sc_log_unmap(core, extent);
		fence(core, start);
		if (sc_extent_is_dirty(extent))
			note_dirty(core);
	}
	remove_extent(core, extent);
}

void sc_mapping_evict(struct sc_pool *pool, struct sc_entry *victim)
{
	struct sc_extent *extent = sc_extent_of(victim);
	struct sc_core *core = pool->members.cores[extent->origin];

	trace_sizecache_evict(victim->partition, victim->sector, sc_extent_end(extent),
			      victim->flags);
	sc_policy_evicted(&core->policy, victim);
	sc_mapping_drop(core, extent);
}

/*
 * Maps data that has been written to the SSD. Needs three spares. Only dirty data can
 * lie over other extents. One record then both ends the old mappings and starts the
 * new, so no crash falls between them.
 */
void sc_mapping_publish(struct sc_core *core, const struct sc_segment *segment, u16 partition,
			enum sc_extent_state state)
{
	u64 start = segment->start, end = sc_segment_end(segment);
	struct sc_extent *extent;

	sc_commit_note_data(core->pool, state == SC_CLEAN ? sc_bytes(segment->sectors) : 0);
	if (state != SC_UNLOGGED)
		sc_log_map(core, segment, partition);
	if (state == SC_DIRTY)
		note_dirty(core);

	while ((extent = sc_index_from(&core->index, start)) && sc_extent_start(extent) < end) {
		if (extent->state == SC_CLEAN)
			fence(core, start);
		remove_extent(core, sc_mapping_isolate(core, extent, start, end));
	}
	extent = sc_index_insert(&core->index, NULL, segment);
	extent->entry.partition = partition;
	WRITE_ONCE(extent->state, state);
	sc_mapping_enlist(core, extent);
}

/* The origin must hold the extent's data durably. */
void sc_mapping_mark_clean(struct sc_core *core, struct sc_extent *extent)
{
	sc_log_range(core, SC_RECORD_CLEAN, sc_extent_start(extent), sc_extent_end(extent));
	sc_policy_unpin(&core->policy, &extent->entry);
	sc_mapping_set_state(core, extent, SC_CLEAN);
}

void sc_mapping_drop_clean(struct sc_core *core, u64 start, u64 end)
{
	struct sc_extent *extent;
	u32 visited = 0;
	u64 at = start;

	spin_lock(&core->pool->lock);
	while ((!core->state.member || sc_commit_make_room(core->pool, true)) &&
	       (extent = sc_index_from(&core->index, at)) && sc_extent_start(extent) < end) {
		at = sc_extent_end(extent);
		if (!sc_extent_is_dirty(extent))
			sc_mapping_drop(core,
					sc_mapping_isolate(core, extent, start, end) ?: extent);
		if (++visited % BATCH == 0)
			sc_pool_breathe(core->pool);
	}
	spin_unlock(&core->pool->lock);
}
