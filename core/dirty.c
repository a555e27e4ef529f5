// SPDX-License-Identifier: GPL-2.0-only
/* How much may be dirty, and which of it goes back to the origin next. */
#include "core.h"
#include "trace.h"

/* Writes are absorbed this far past dirty_percent, while write-back catches up. */
#define GRACE_PERCENT	15
/* Dirty extents may have to be split, so enough others must be left to evict. */
#define KEPT_EXTENTS	64
#define MAX_SKIPPED	256	/* clean extents between two of one cluster */
#define MAX_VISITED	4096	/* in one hold of the lock */

static u64 percent_of_cache(const struct sc_core *core, u32 percent)
{
	return div_u64(core->policy.partitions.capacity / SC_BLOCK_SIZE * percent, 100);
}

bool sc_core_can_absorb(const struct sc_core *core, u32 blocks)
{
	const struct sc_index *index = &core->index;

	return core->absorbing && !core->draining && core->nr_dirty < core->max_extents / 4 * 3 &&
	       index->nr_extents + index->nr_spares - core->nr_dirty >= KEPT_EXTENTS &&
	       core->dirty_blocks + blocks <=
	       percent_of_cache(core, core->policy.knobs.dirty_percent + GRACE_PERCENT);
}

/* Whether write-back should run even though the origin is busy. */
bool sc_core_must_write_back(const struct sc_core *core)
{
	if (core->dirty_bytes == core->lost_bytes)
		return false;
	return core->draining || !core->absorbing || core->nr_dirty > core->max_extents / 8 * 5 ||
	       !core->index.nr_spares ||
	       core->dirty_blocks > percent_of_cache(core, core->policy.knobs.dirty_percent);
}

static int by_address(const void *a, const void *b)
{
	const u64 *x = a, *y = b;

	return (*x > *y) - (*x < *y);
}

static void choose_seeds(struct sc_core *core)
{
	struct list_head *pinned = &core->policy.pinned;
	struct sc_entry *entry, *next;
	u32 count = 0, visited = 0;

	list_for_each_entry_safe(entry, next, pinned, link) {
		if (count == SC_DIRTY_SEEDS || visited++ == min_t(u64, core->nr_dirty, MAX_VISITED))
			break;
		if (sc_extent_of(entry)->lost)
			list_move_tail(&entry->link, pinned);
		else
			core->elevator.seeds[count++] = entry->sector;
	}
	sort(core->elevator.seeds, count, sizeof(u64), by_address, NULL);
	core->elevator.count = count;
	core->elevator.next = 0;
	core->elevator.cursor = 0;
}

/* The next dirty extent that the head can reach from @at sooner than by a seek. */
static struct sc_extent *nearby_dirty(struct sc_core *core, u64 at, u32 *visited)
{
	u64 reach = at + sc_sectors(sc_cost_break_even(&core->policy.cost)) / 2 + 1;
	struct sc_extent *extent;
	u32 skipped = 0;

	sc_for_each_extent(extent, &core->index, at, reach) {
		++*visited;
		if (sc_extent_is_dirty(extent) && !extent->lost)
			return extent;
		if (++skipped == MAX_SKIPPED)
			break;
	}
	return NULL;
}

/* Chooses whole extents, in ascending order: the oldest, and those that lie just after them. */
u32 sc_core_pick_dirty(struct sc_core *core, struct sc_segment *segments, u32 max_segments,
		       u32 max_blocks)
{
	u64 *cursor = &core->elevator.cursor;
	u32 count = 0, visited = 0;
	struct sc_extent *extent;

	if (core->elevator.next == core->elevator.count)
		choose_seeds(core);
	while (core->elevator.next < core->elevator.count && count < max_segments &&
	       visited < MAX_VISITED) {
		*cursor = max(*cursor, core->elevator.seeds[core->elevator.next]);
		extent = nearby_dirty(core, *cursor, &visited);
		if (!extent) {
			core->elevator.next++;
			continue;
		}
		if (sc_extent_blocks(extent) > max_blocks)
			break;
		max_blocks -= sc_extent_blocks(extent);
		segments[count++] = sc_segment_of(extent, 0, U64_MAX);
		*cursor = sc_extent_end(extent);
	}
	return count;
}

/* The dirty extent with just these sectors, if there still is one. */
struct sc_extent *sc_core_find_dirty(struct sc_core *core, const struct sc_segment *segment)
{
	struct sc_extent *extent = sc_index_from(&core->index, segment->start);

	if (!extent || sc_extent_start(extent) != segment->start ||
	    extent->sectors != segment->sectors || !sc_extent_is_dirty(extent))
		return NULL;
	return extent;
}

/* The segments, which the caller holds, are durable on the origin. */
void sc_core_written_back(struct sc_core *core, const struct sc_segment *segments, u32 count)
{
	struct sc_extent *extent;
	u32 i;

	for (i = 0; i < count; i++) {
		sc_core_lock_for_log(core);
		extent = sc_core_find_dirty(core, &segments[i]);
		if (extent) {
			trace_sizecache_write_back(extent->entry.partition, segments[i].start,
						   sc_extent_end(extent), extent->entry.flags);
			sc_core_mark_clean(core, extent);
			core->stats.written_back_bytes += sc_bytes(segments[i].sectors);
		}
		core->moved_on |= core->failed;
		if (core->dirty_bytes == core->lost_bytes)
			core->draining = false;
		spin_unlock(&core->lock);
	}
}

void sc_core_retry_lost(struct sc_core *core)
{
	struct sc_extent *extent;
	u64 at = 0;

	spin_lock(&core->lock);
	while (core->lost_bytes && (extent = sc_index_from(&core->index, at))) {
		if (extent->lost)
			sc_core_mark_lost(core, extent, false);
		at = sc_extent_end(extent);
		cond_resched_lock(&core->lock);
	}
	spin_unlock(&core->lock);
}

/* Stops absorbing writes until nothing is dirty. Lost extents get another try. */
void sc_core_drain(struct sc_core *core)
{
	sc_core_retry_lost(core);
	spin_lock(&core->lock);
	core->draining = core->dirty_bytes;
	spin_unlock(&core->lock);
}
