// SPDX-License-Identifier: GPL-2.0-only
/*
 * Moves clean extents from one SSD to another, the hottest first, while the origin is in use.
 * The donor has left its pool and stores nothing, so its extents only ever go.
 */
#include "core.h"
#include "hit.h"
#include "store.h"

/* Locked. Each extent enters behind those before it, so the heir gets the donor's order. */
static bool begin_store(struct sc_core *heir, u16 number, const struct sc_segment *segment,
			struct sc_store *store)
{
	struct sc_partition *partition = sc_partition_get(&heir->policy, number);
	u32 bytes = sc_segment_blocks(segment) * SC_BLOCK_SIZE;
	u64 start = segment->start, end = sc_segment_end(segment);

	if (!sc_core_is_storing(heir) || end > heir->origin.sectors ||
	    sc_range_find(&heir->ranges, start, end, SC_RANGE_ANY) ||
	    !sc_policy_can_inherit(&heir->policy, partition, bytes))
		return false;
	sc_store_init(store, start, end, partition->number,
		      (segment->flags & (SC_ENTRY_HIT | SC_ENTRY_GUESS)) | SC_ENTRY_COLD |
		      SC_ENTRY_UNJUDGED);
	sc_range_lock(&heir->ranges, &store->lock, SC_RANGE_FILL, start, end, SC_ANY_CLIENT);
	return true;
}

/* Locked. Drops the segment's extent. Pins it and returns true if it is @wanted and whole. */
static bool take(struct sc_core *donor, struct sc_segment *segment, bool wanted)
{
	struct sc_extent *extent = sc_index_from(&donor->index, segment->start);

	if (!extent || sc_extent_start(extent) > segment->start)
		return false;
	wanted &= donor->state.serving && sc_extent_end(extent) >= sc_segment_end(segment);
	if (wanted)
		sc_space_pin(&donor->pool->space, segment->slot, sc_segment_blocks(segment));
	sc_mapping_drop(donor, extent);
	return wanted;
}

/*
 * Takes the hottest extent of a partition from the donor. Returns -ENODATA if there is none,
 * and -ECANCELED if it is not to be moved.
 *
 * A write drops its range from the donor before it locks it in the heir, and this goes the
 * other way round. So either the extent is gone, or the write will spoil the store.
 */
int sc_handover_begin(struct sc_core *donor, u16 donors_partition, struct sc_core *heir,
		      u16 heirs_partition, struct sc_store *store, struct sc_segment *segment)
{
	struct sc_entry *hottest;
	bool begun, taken;

	spin_lock(&donor->pool->lock);
	hottest = sc_partition_hottest(sc_partition_get(&donor->policy, donors_partition));
	if (hottest)
		*segment = sc_segment_of(sc_extent_of(hottest), 0, U64_MAX);
	spin_unlock(&donor->pool->lock);
	if (!hottest)
		return -ENODATA;

	spin_lock(&heir->pool->lock);
	begun = begin_store(heir, heirs_partition, segment, store);
	spin_unlock(&heir->pool->lock);

	spin_lock(&donor->pool->lock);
	taken = take(donor, segment, begun);
	spin_unlock(&donor->pool->lock);

	if (begun && !taken)
		sc_store_end(heir, store);
	return taken ? 0 : -ECANCELED;
}

/* Before a write is planned. It waits for no I/O. */
void sc_handover_drop(struct sc_core *donor, u64 start, u64 end)
{
	sc_mapping_drop_clean(donor, start, end);
}

/* The donor has served a hit, but the device shows the heir's figures. It does not sleep. */
void sc_handover_count_hit(struct sc_core *heir, const struct sc_hit *hit)
{
	u64 bytes = sc_bytes(hit->segment.sectors);
	struct sc_request request;

	spin_lock(&heir->pool->lock);
	sc_policy_begin(&heir->policy, &request, hit->partition, hit->segment.start, bytes, false);
	sc_hit_count(heir, &request, bytes, hit->ends_request, true);
	sc_core_unlock(heir);
}
