// SPDX-License-Identifier: GPL-2.0-only
/* Takes extents out of the cache because they are, or are about to be, wrong. */
#include "core.h"

#define BATCH			64	/* extents visited in one hold of the lock */
#define MAX_READ_ERRORS		16

enum removal {
	REMOVE_CLEAN,
	REMOVE_CLEAN_WITH_INTENT,
	REMOVE_DIRTY,
};

/* Returns -ENOMEM if a dirty extent would have to be split, and cannot be. */
static int remove_part(struct sc_core *core, struct sc_extent *extent, u64 start, u64 end)
{
	struct sc_extent *part = sc_core_isolate(core, extent, start, end);

	if (!part && sc_extent_is_dirty(extent))
		return -ENOMEM;
	sc_core_drop(core, part ?: extent);
	return 0;
}

static int remove_range(struct sc_core *core, u64 start, u64 end, enum removal removal)
{
	struct sc_extent *extent;
	u64 at = start, closed;
	unsigned int i;
	int r = 0;

	while (at < end && !r) {
		closed = 0;
		sc_core_lock_for_log(core);
		for (i = 0; i < BATCH && at < end && !r && !closed && sc_core_can_log(core); i++) {
			extent = sc_index_from(&core->index, at);
			if (!extent || sc_extent_start(extent) >= end) {
				at = end;
				break;
			}
			at = sc_extent_end(extent);
			if (sc_extent_is_dirty(extent) != (removal == REMOVE_DIRTY))
				continue;
			if (removal == REMOVE_CLEAN_WITH_INTENT && core->logging)
				closed = sc_intent_open(core, sc_extent_start(extent));
			r = remove_part(core, extent, start, end);
		}
		spin_unlock(&core->lock);
		if (closed)
			sc_intent_relog(core, closed);
		cond_resched();
	}
	return r;
}

void sc_core_drop_clean(struct sc_core *core, u64 start, u64 end)
{
	remove_range(core, start, end, REMOVE_CLEAN);
}

/* Call it after the origin has been written. On -ENOMEM, write back and try again. */
int sc_core_drop_dirty(struct sc_core *core, u64 start, u64 end)
{
	bool any;

	spin_lock(&core->lock);
	any = core->nr_dirty;
	spin_unlock(&core->lock);
	if (!any)
		return 0;
	sc_core_lock_for_change(core, 0);
	spin_unlock(&core->lock);
	return remove_range(core, start, end, REMOVE_DIRTY);
}

/* Locked. The latest tickets of the regions in a range. */
static struct sc_stamp latest_stamp(struct sc_core *core, u64 start, u64 end)
{
	bool all = (end - start) / SC_REGION_SECTORS >= SC_STAMPS;
	struct sc_stamp latest = {}, *stamp;
	u64 at = sc_region_start(start);
	unsigned int i;

	for (i = 0; all ? i < SC_STAMPS : at < end; i++, at += SC_REGION_SECTORS) {
		stamp = all ? &core->stamps[i] : sc_stamp_of(core, at);
		latest.clean = max(latest.clean, stamp->clean);
		latest.dirty = max(latest.dirty, stamp->dirty);
	}
	return latest;
}

/* Whether a failed SSD, if it came back, could lay old dirty data over a write here. */
static bool could_resurface(struct sc_core *core, u64 start, u64 end)
{
	struct sc_extent *extent;
	bool found;

	spin_lock(&core->lock);
	found = core->maybe_dirty && latest_stamp(core, start, end).dirty > core->journal.durable;
	/* Clean extents have just been removed from the range. */
	extent = sc_index_from(&core->index, start);
	found |= extent && sc_extent_start(extent) < end;
	spin_unlock(&core->lock);
	return found;
}

/*
 * Makes it safe to change a range of the origin, which the caller holds against
 * fills and other writes. Dirty extents stay until the write has succeeded.
 */
int sc_core_prepare_origin_write(struct sc_core *core, u64 start, u64 end, bool has_data)
{
	u64 sequence;

	sc_core_top_up(core);
	remove_range(core, start, end, has_data ? REMOVE_CLEAN_WITH_INTENT : REMOVE_CLEAN);
	spin_lock(&core->lock);
	sequence = latest_stamp(core, start, end).clean;
	spin_unlock(&core->lock);
	sc_core_commit(core, sequence);
	sc_core_disown_once(core);
	return READ_ONCE(core->failed) && could_resurface(core, start, end) ? -EIO : 0;
}

/*
 * One block could not be read (-EIO) or failed its checksum (-EBADMSG). A clean
 * extent is dropped. Of a dirty one, that block is marked as lost.
 */
void sc_core_note_bad_block(struct sc_core *core, const struct sc_segment *segment, int error)
{
	struct sc_extent *extent;
	bool fail;

	sc_core_lock_for_change(core, 0);
	core->stats.checksum_errors += error == -EBADMSG;
	core->stats.cache_errors += error != -EBADMSG;
	/* A dirty block stays, so it can fail any number of times and be one fault. */
	core->clean_read_errors += error != -EBADMSG && !(segment->flags & SC_ENTRY_PINNED);
	fail = core->clean_read_errors >= MAX_READ_ERRORS;
	extent = sc_index_from(&core->index, segment->start);
	if (extent && sc_extent_start(extent) <= segment->start &&
	    sc_slot_at(sc_extent_start(extent), extent->slot, segment->start) == segment->slot) {
		u64 block = sc_block_start(segment->start);

		if (sc_extent_is_dirty(extent))
			sc_core_mark_lost(core, sc_core_isolate(core, extent, block,
								block + SC_BLOCK_SECTORS) ?: extent,
					  true);
		else
			sc_core_drop(core, extent);
	}
	spin_unlock(&core->lock);
	if (fail)
		sc_core_fail(core);
}
