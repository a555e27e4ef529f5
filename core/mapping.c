// SPDX-License-Identifier: GPL-2.0-only
/* Changes an extent in the index, the policy, the space and the journal together. */
#include "core.h"
#include "trace.h"

void sc_core_account(struct sc_core *core, const struct sc_extent *extent, int sign)
{
	s64 bytes = sign * (s64)sc_bytes(extent->sectors);

	core->cached_bytes += bytes;
	if (!sc_extent_is_dirty(extent))
		return;
	core->dirty_bytes += bytes;
	core->dirty_blocks += sign * (s64)sc_extent_blocks(extent);
	core->nr_dirty += sign;
	if (extent->lost)
		core->lost_bytes += bytes;
}

/* Needs a spare. Returns the part from @sector on. */
struct sc_extent *sc_core_split(struct sc_core *core, struct sc_extent *extent, u64 sector)
{
	struct sc_extent *rest;

	sc_core_account(core, extent, -1);
	rest = sc_index_split(&core->index, extent, sector);
	sc_policy_split(&core->policy, &extent->entry, sc_extent_blocks(extent) * SC_BLOCK_SIZE,
			&rest->entry);
	sc_core_account(core, extent, 1);
	sc_core_account(core, rest, 1);
	return rest;
}

/* Splits off what lies outside the range, and returns the rest; NULL for lack of spares. */
struct sc_extent *sc_core_isolate(struct sc_core *core, struct sc_extent *extent, u64 start,
				  u64 end)
{
	bool before = sc_extent_start(extent) < start, after = sc_extent_end(extent) > end;

	if (core->index.nr_spares < (u64)before + after)
		return NULL;
	if (before)
		extent = sc_core_split(core, extent, start);
	if (after)
		sc_core_split(core, extent, end);
	return extent;
}

/* Joins a clean extent to the one before, if they are alike and adjacent on both devices. */
void sc_core_try_join(struct sc_core *core, struct sc_extent *extent)
{
	struct sc_extent *before = sc_index_prev(extent);
	u64 start = sc_extent_start(extent);

	if (!before || sc_extent_end(before) != start || start % SC_BLOCK_SECTORS ||
	    start == sc_region_start(start) || before->entry.flags != extent->entry.flags ||
	    before->entry.partition != extent->entry.partition ||
	    before->slot + sc_extent_blocks(before) != extent->slot)
		return;
	sc_policy_remove(&core->policy, &before->entry);
	sc_policy_remove(&core->policy, &extent->entry);
	before->entry.bytes += extent->entry.bytes;
	sc_index_join(&core->index, before, extent);
	sc_policy_insert(&core->policy, &before->entry);
}

/* The halves of an extent that was split inside a block both use that block. */
bool sc_core_shares_block(const struct sc_extent *extent, bool forward)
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

/* For an extent whose end has just been logged. */
static void remove_extent(struct sc_core *core, struct sc_extent *extent)
{
	u32 first = extent->slot, end = first + sc_extent_blocks(extent);

	first += sc_core_shares_block(extent, false);
	end -= sc_core_shares_block(extent, true);
	if (first < end)
		sc_space_give_up(&core->space, first, end - first);
	sc_core_account(core, extent, -1);
	sc_policy_remove(&core->policy, &extent->entry);
	sc_index_remove(&core->index, extent);
}

/* Dirty data may be dropped only once the origin has been given something newer. */
void sc_core_drop(struct sc_core *core, struct sc_extent *extent)
{
	u64 start = sc_extent_start(extent), end = sc_extent_end(extent);

	if (sc_extent_is_dirty(extent)) {
		sc_log_range(core, SC_RECORD_UNMAP, start, end);
		core->origin_flush_due = core->origin_writes;
		core->dirty_sequence = sc_log_end(core);
		sc_stamp_of(core, start)->dirty = core->dirty_sequence;
	} else if (!core->logging) {
		core->log_incomplete = true;
	} else if (!sc_intent_find(core, start)) {
		sc_log_range(core, SC_RECORD_UNMAP, start, end);
		sc_stamp_of(core, start)->clean = sc_log_end(core);
	}
	remove_extent(core, extent);
}

void sc_core_evict(struct sc_core *core, struct sc_entry *victim)
{
	struct sc_extent *extent = sc_extent_of(victim);

	trace_sizecache_evict(victim->partition, victim->sector, sc_extent_end(extent),
			      victim->flags);
	sc_policy_evicted(&core->policy, victim);
	sc_core_drop(core, extent);
}

/*
 * Maps data that has been written to the SSD. Needs three spares. One record
 * both ends the old mapping and starts the new, so no crash falls between them.
 */
void sc_core_publish(struct sc_core *core, const struct sc_segment *segment, u16 partition)
{
	u64 start = segment->start, end = sc_segment_end(segment);
	struct sc_extent *extent;

	sc_log_map(core, segment, partition);
	core->unflushed_bytes += sc_bytes(segment->sectors);
	if (segment->flags & SC_ENTRY_PINNED)
		core->dirty_sequence = sc_log_end(core);

	while ((extent = sc_index_from(&core->index, start)) && sc_extent_start(extent) < end) {
		if (!sc_extent_is_dirty(extent))
			sc_stamp_of(core, start)->clean = sc_log_end(core);
		remove_extent(core, sc_core_isolate(core, extent, start, end));
	}
	extent = sc_index_insert(&core->index, NULL, segment);
	extent->entry.partition = partition;
	sc_policy_insert(&core->policy, &extent->entry);
	sc_core_account(core, extent, 1);
}

/* The origin must hold the extent's data durably. */
void sc_core_mark_clean(struct sc_core *core, struct sc_extent *extent)
{
	u64 start = sc_extent_start(extent);
	struct sc_stamp *stamp = sc_stamp_of(core, start);

	sc_log_range(core, sc_intent_find(core, start) ? SC_RECORD_UNMAP : SC_RECORD_CLEAN, start,
		     sc_extent_end(extent));
	stamp->clean = sc_log_end(core);
	stamp->dirty = stamp->clean;
	sc_core_account(core, extent, -1);
	extent->lost = false;
	sc_policy_unpin(&core->policy, &extent->entry);
	sc_core_account(core, extent, 1);
}

void sc_core_mark_lost(struct sc_core *core, struct sc_extent *extent, bool lost)
{
	sc_core_account(core, extent, -1);
	extent->lost = lost;
	sc_core_account(core, extent, 1);
}
