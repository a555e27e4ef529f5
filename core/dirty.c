// SPDX-License-Identifier: GPL-2.0-only
#include "core.h"
#include "trace.h"

/* Writes are absorbed this far past dirty_percent, while write-back catches up. */
#define GRACE_PERCENT		15
/* The most that all origins together may have dirty: the highest dirty_percent and its grace. */
#define POOL_PERCENT		90
/* This much may wait for one flush of the origin. It must be less than the grace. */
#define FLUSH_PERCENT		10
#define FLUSH_EXTENTS		8192
#define FLUSH_TRIES		3
/* Dirty extents may have to be split, so enough others must be left to evict. */
#define KEPT_EXTENTS		64
#define BATCH			32	/* extents changed in one hold of the lock */
#define SEARCH_BATCH		512	/* extents only looked at */

void sc_dirty_init(struct sc_dirty *dirty)
{
	unsigned int i;

	for (i = 0; i < SC_NR_DIRTY_QUEUES; i++)
		INIT_LIST_HEAD(&dirty->queues[i]);
}

/* Puts an extent at the end of the queue for its state. */
void sc_dirty_queue(struct sc_dirty *dirty, struct sc_extent *extent)
{
	static const u8 queue_for[SC_NR_EXTENT_STATES] = {
		[SC_DIRTY] = SC_QUEUE_TO_COPY, [SC_COPYING] = SC_QUEUE_TO_COPY,
		[SC_COPIED] = SC_QUEUE_TO_FLUSH, [SC_SUPERSEDED] = SC_QUEUE_TO_FLUSH,
		[SC_LOST] = SC_QUEUE_LOST, [SC_STRANDED] = SC_QUEUE_STRANDED,
	};

	list_move_tail(&extent->entry.link, &dirty->queues[queue_for[extent->state]]);
}

static struct sc_extent *first_in(struct sc_core *core, enum sc_dirty_queue which)
{
	struct list_head *queue = &core->dirty.queues[which];

	return list_empty(queue) ? NULL : list_first_entry(queue, struct sc_extent, entry.link);
}

/*
 * Each origin that may have dirty data has an equal part of the room for it. On a shared SSD
 * that is half at most, so a disk that takes no writes leaves room for one that comes later.
 */
static u64 own_part(const struct sc_core *core, u64 whole)
{
	const struct sc_members *members = &core->pool->members;

	return div_u64(whole, max(members->nr_maybe_dirty, members->count > 1 ? 2U : 1U));
}

static u64 percent_of_pool(const struct sc_pool *pool, u32 percent)
{
	return div_u64(pool->commons.partitions.capacity / SC_BLOCK_SIZE * percent, 100);
}

static u64 percent_of_part(const struct sc_core *core, u32 percent)
{
	return own_part(core, percent_of_pool(core->pool, percent));
}

static u64 own_extents(const struct sc_core *core)
{
	return own_part(core, core->pool->memory.max_extents);
}

/* The parts can add up to more, if an origin had its own before the others came. */
static bool pool_has_room(const struct sc_pool *pool, u32 blocks)
{
	return pool->pinned.extents < pool->memory.max_extents / 8 * 7 &&
	       sc_extents_made(&pool->spares) - pool->pinned.extents >= KEPT_EXTENTS &&
	       pool->pinned.blocks + blocks <= percent_of_pool(pool, POOL_PERCENT);
}

/* Whether a write of @blocks may be absorbed. */
bool sc_dirty_has_room(const struct sc_core *core, u32 blocks)
{
	struct sc_total pinned;

	if (!core->state.absorbing || core->dirty.draining)
		return false;
	pinned = sc_pinned_total(&core->totals);
	return pool_has_room(core->pool, blocks) && pinned.extents < own_extents(core) / 4 * 3 &&
	       pinned.blocks + blocks <=
	       percent_of_part(core, core->policy.knobs.dirty_percent + GRACE_PERCENT);
}

/* Whether the grace is being used. */
bool sc_dirty_is_past_limit(const struct sc_core *core)
{
	return sc_pinned_total(&core->totals).blocks >
	       percent_of_part(core, core->policy.knobs.dirty_percent);
}

struct sc_total sc_dirty_awaiting_flush(const struct sc_core *core)
{
	return sc_total_of(&core->totals, SC_COPIED, SC_SUPERSEDED);
}

static bool cannot_split(const struct sc_core *core)
{
	return core->pool->spares.count < 2;
}

/* Whether write-back should copy even though the origin is busy. */
bool sc_dirty_must_copy(const struct sc_core *core)
{
	struct sc_total uncopied = sc_total_of(&core->totals, SC_LOST, SC_COPYING);

	return core->dirty.draining || !core->state.absorbing || cannot_split(core) ||
	       uncopied.extents > own_extents(core) / 8 * 5 ||
	       uncopied.blocks > percent_of_part(core, core->policy.knobs.dirty_percent);
}

/* Whether so much waits for a flush of the origin that writes would soon go unabsorbed. */
bool sc_dirty_must_flush(const struct sc_core *core)
{
	struct sc_total waiting = sc_dirty_awaiting_flush(core);

	return waiting.extents >= min_t(u64, FLUSH_EXTENTS, own_extents(core) / 10) ||
	       waiting.blocks >= percent_of_part(core, FLUSH_PERCENT) ||
	       (waiting.extents >= KEPT_EXTENTS && cannot_split(core));
}

/* A drain ends when all that is left is lost. */
void sc_dirty_review_drain(struct sc_core *core)
{
	if (!sc_total_of(&core->totals, SC_DIRTY, SC_SUPERSEDED).extents)
		core->dirty.draining = false;
}

/* Call it just before the origin is flushed, and sc_dirty_end_flush() after. */
void sc_dirty_begin_flush(struct sc_dirty *dirty)
{
	list_splice_tail_init(&dirty->queues[SC_QUEUE_TO_FLUSH], &dirty->queues[SC_QUEUE_FLUSHING]);
}

/* Locked, with room. The origin durably has the extent's data, or newer. */
static void retire(struct sc_core *core, struct sc_extent *extent)
{
	bool copied = extent->state == SC_COPIED;

	if (copied) {
		trace_sizecache_write_back(extent->entry.partition, sc_extent_start(extent),
					   sc_extent_end(extent), extent->entry.flags);
		core->stats.written_back_bytes += sc_bytes(extent->sectors);
	}
	if (!core->pool->logging)
		sc_failure_strand(core, extent, !copied);
	else if (copied && !core->pool->failure.failed)
		sc_mapping_mark_clean(core, extent);
	else
		sc_mapping_drop(core, extent);
}

/*
 * Locked. The origin may have lost what it was given for the extent. A caller's write is
 * not undone for that: it has most likely survived, and the caller is told of the error.
 */
static void put_back(struct sc_core *core, struct sc_extent *extent)
{
	if (extent->state == SC_SUPERSEDED)
		sc_dirty_queue(&core->dirty, extent);
	else if (core->dirty.flush_tries < FLUSH_TRIES)
		sc_mapping_set_state(core, extent, SC_DIRTY);
	else
		sc_mapping_set_state(core, extent, SC_LOST);
}

void sc_dirty_end_flush(struct sc_core *core, int error)
{
	struct sc_extent *extent;
	u32 count = 0;

	spin_lock(&core->pool->lock);
	core->dirty.flush_tries = error ? core->dirty.flush_tries + 1 : 0;
	/* What was written while the flush went on is no safer. */
	if (error)
		sc_dirty_begin_flush(&core->dirty);
	while (first_in(core, SC_QUEUE_FLUSHING)) {
		sc_commit_make_room(core->pool, true);
		extent = first_in(core, SC_QUEUE_FLUSHING);
		if (!extent)
			break;
		if (error)
			put_back(core, extent);
		else if (!core->state.writable)
			sc_dirty_queue(&core->dirty, extent);
		else
			retire(core, extent);
		if (++count % BATCH == 0)
			sc_pool_breathe(core->pool);
	}
	sc_dirty_review_drain(core);
	spin_unlock(&core->pool->lock);
}

/* For when the journal can be written again. */
void sc_dirty_drop_stranded(struct sc_core *core)
{
	struct sc_extent *extent;
	u32 count = 0;

	spin_lock(&core->pool->lock);
	while (sc_commit_make_room(core->pool, true) && core->pool->logging &&
	       (extent = first_in(core, SC_QUEUE_STRANDED))) {
		sc_mapping_drop(core, extent);
		if (++count % BATCH == 0)
			sc_pool_breathe(core->pool);
	}
	if (!core->totals.in[SC_STRANDED].extents)
		core->dirty.owes_unmap = false;
	spin_unlock(&core->pool->lock);
}

/* Locked, and it may drop the lock. Takes up to @count extents from a queue. */
static void make_dirty(struct sc_core *core, enum sc_dirty_queue queue, u64 count)
{
	struct sc_extent *extent;

	for (; count && (extent = first_in(core, queue)); count--) {
		sc_mapping_set_state(core, extent, SC_DIRTY);
		if (count % BATCH == 0)
			sc_pool_breathe(core->pool);
	}
}

/*
 * For an origin that goes away. If its last flush failed, the disk that comes back may lack
 * the writes that the extents were waiting on, so they are dirty again, as after a crash.
 */
void sc_dirty_start_over(struct sc_core *core)
{
	spin_lock(&core->pool->lock);
	make_dirty(core, SC_QUEUE_TO_FLUSH, U64_MAX);
	make_dirty(core, SC_QUEUE_LOST, U64_MAX);
	core->dirty.flush_tries = 0;
	core->dirty.draining = false;
	spin_unlock(&core->pool->lock);
}

/* Looks at a few extents, and hands those of a retiring partition to the default one. */
void sc_dirty_bequeath(struct sc_core *core, u16 partition)
{
	struct sc_extent *extent;
	unsigned int queue, i;

	for (queue = 0; queue < SC_NR_DIRTY_QUEUES; queue++) {
		for (i = 0; i < BATCH && (extent = first_in(core, queue)); i++) {
			list_move_tail(&extent->entry.link, &core->dirty.queues[queue]);
			if (extent->entry.partition == partition)
				sc_policy_bequeath(&core->policy, &extent->entry);
		}
	}
}

void sc_core_retry_lost(struct sc_core *core)
{
	spin_lock(&core->pool->lock);
	/* Write-back may be losing them again meanwhile. */
	make_dirty(core, SC_QUEUE_LOST, core->totals.in[SC_LOST].extents);
	sc_core_unlock(core);
}

/* Stops absorbing writes until nothing is dirty. Lost extents get another try. */
void sc_core_drain(struct sc_core *core)
{
	sc_core_retry_lost(core);
	spin_lock(&core->pool->lock);
	core->dirty.draining = true;
	sc_dirty_review_drain(core);
	sc_core_unlock(core);
}

/* Finds the first run of lost sectors from *@end on. Returns false if there is none. */
bool sc_core_next_lost(struct sc_core *core, u64 *start, u64 *end)
{
	struct sc_extent *extent;
	bool found = false;
	u64 at = *end;
	u32 count = 0;

	spin_lock(&core->pool->lock);
	extent = sc_index_from(&core->index, at);
	while (extent && core->totals.in[SC_LOST].extents) {
		if (found && (extent->state != SC_LOST || sc_extent_start(extent) > at))
			break;
		at = sc_extent_end(extent);
		if (extent->state == SC_LOST) {
			if (!found)
				*start = sc_extent_start(extent);
			*end = at;
			found = true;
		}
		extent = sc_index_next(extent);
		if (++count % SEARCH_BATCH == 0) {
			sc_pool_breathe(core->pool);
			extent = sc_index_from(&core->index, at);
		}
	}
	spin_unlock(&core->pool->lock);
	return found;
}
