// SPDX-License-Identifier: GPL-2.0-only
/* Puts data into the cache: finds room for it, and publishes it once it is written. */
#include "core.h"
#include "store.h"

#define MAX_RECLAIMS	8
#define EVICTION_BATCH	8	/* in one hold of the lock */
#define PUBLISH_SPARES	3

/* An admitted store of just these sectors. */
void sc_store_init(struct sc_store *store, u64 start, u64 end, u16 partition, u16 flags)
{
	store->start = start;
	store->end = end;
	store->asked_start = start;
	store->asked_end = end;
	store->at = 0;
	store->error = 0;
	store->partition = partition;
	store->flags = flags;
	store->keep = (struct sc_keeping) { start, end, SC_KEEP_NONE };
	store->admitted = true;
	store->staged = false;
	store->lock.spoiled = false;
}

/* Narrows the guess to keep out of a range. */
void sc_store_avoid(struct sc_store *store, u64 start, u64 end)
{
	if (start < store->asked_start)
		store->start = max(store->start, min(sc_block_end(end), store->asked_start));
	if (end > store->asked_end)
		store->end = min(store->end, max(sc_block_start(start), store->asked_end));
}

static bool is_dirty(const struct sc_store *store)
{
	return store->flags & SC_ENTRY_PINNED;
}

/* Locked. */
static bool may_go_on(const struct sc_core *core, const struct sc_store *store)
{
	return is_dirty(store) ? core->state.absorbing :
				 sc_core_is_storing(core) && !store->lock.spoiled;
}

/* Where the part of the store that @at lies in ends: what was asked for, a margin, or the rest. */
static u64 end_of_part(const struct sc_store *store, u64 at)
{
	const u64 bounds[] = { store->keep.start, store->asked_start, store->asked_end,
			       store->keep.end };
	u64 end = store->end;
	u32 i;

	for (i = 0; i < ARRAY_SIZE(bounds); i++)
		if (bounds[i] > at)
			end = min(end, bounds[i]);
	return end;
}

/*
 * Finds the next sectors from @at that should be stored and can be one extent.
 * A dirty store replaces what is cached; a clean one fills the holes.
 */
bool sc_store_next_piece(struct sc_core *core, const struct sc_store *store, u64 at,
			 struct sc_segment *piece)
{
	struct sc_extent *extent = is_dirty(store) ? NULL : sc_index_from(&core->index, at);
	enum sc_keep keep;
	bool asked;
	u64 end;

	for (; at < store->end; at = end) {
		asked = at >= store->asked_start && at < store->asked_end;
		keep = at >= store->keep.start && at < store->keep.end ? SC_KEEP_ALL :
									 store->keep.beyond;
		end = end_of_part(store, at);
		if (asked ? !store->admitted : keep == SC_KEEP_NONE)
			continue;
		while (extent && sc_extent_end(extent) <= at)
			extent = sc_index_next(extent);
		if (extent && sc_extent_start(extent) <= at) {
			end = sc_extent_end(extent);
			continue;
		}
		end = min3(end, sc_region_end(at), extent ? sc_extent_start(extent) : U64_MAX);
		if (keep == SC_KEEP_REMEMBERED && !sc_policy_remembers(&core->policy, at, &end))
			continue;
		piece->start = at;
		piece->sectors = end - at;
		piece->flags = asked ? store->flags : SC_ENTRY_GUESS;
		return true;
	}
	return false;
}

/*
 * Locked, with room. Gives the piece blocks, shortening it to the run that it gets.
 * Returns -EINTR to be called again, and -EBUSY if the blocks are all in quarantine.
 */
static int place_piece(struct sc_core *core, const struct sc_store *store, struct sc_segment *piece)
{
	struct sc_partition *taker = sc_partition_get(&core->policy, store->partition);
	u32 wanted = sc_segment_blocks(piece), got, evicted = 0;
	struct sc_entry *victim;

	while (sc_space_is_short(&core->pool->space, wanted)) {
		victim = sc_partition_victim(taker, false);
		if (!victim)
			return -ENOSPC;
		sc_mapping_evict(core->pool, victim);
		if (++evicted == EVICTION_BATCH || !sc_commit_has_room(core->pool))
			return -EINTR;
	}
	/* The last scraps of free space would only make for small extents. */
	if (core->pool->space.free.count < wanted)
		return -EBUSY;
	got = sc_space_alloc(&core->pool->space, wanted, &piece->slot);
	if (got < wanted)
		piece->sectors = sc_block_start(piece->start) + (u64)got * SC_BLOCK_SECTORS -
				 piece->start;
	return 0;
}

static int reserve_piece(struct sc_core *core, struct sc_store *store, struct sc_segment *piece,
			 bool may_commit)
{
	int r;

	spin_lock(&core->pool->lock);
	if (!sc_commit_make_room(core->pool, may_commit))
		r = -EAGAIN;
	else if (!sc_store_next_piece(core, store, store->at, piece))
		r = -ENODATA;
	else
		r = may_go_on(core, store) ? place_piece(core, store, piece) : -ECANCELED;
	spin_unlock(&core->pool->lock);
	return r;
}

/* Frees the blocks in quarantine, unless another caller has just freed @blocks. */
void sc_pool_reclaim(struct sc_pool *pool, u32 blocks)
{
	struct sc_space *space = &pool->space;
	bool needed;

	mutex_lock(&space->reclaim_lock);
	spin_lock(&pool->lock);
	needed = space->free.count < blocks && sc_pool_is_storing(pool);
	if (needed)
		sc_space_close_quarantine(space);
	spin_unlock(&pool->lock);

	if (needed && !sc_commit_all(pool)) {
		spin_lock(&pool->lock);
		while (!sc_space_release(space))
			sc_pool_breathe(pool);
		spin_unlock(&pool->lock);
	}
	mutex_unlock(&space->reclaim_lock);
}

/*
 * Finds blocks for the next segments. Returns -ENODATA when all is stored. After any other
 * error but -EAGAIN part of the store may be cached, and a dirty one must go to the origin.
 */
int sc_store_reserve(struct sc_core *core, struct sc_store *store, bool may_commit)
{
	struct sc_segment *piece = store->segments;
	u32 reclaims = 0;
	int r = -ENODATA;

	store->at = max(store->at, store->start);
	store->nr_segments = 0;
	store->nr_published = 0;
	while (store->nr_segments < SC_STORE_SEGMENTS && store->at < store->end) {
		r = reserve_piece(core, store, piece, may_commit);
		if (!r) {
			store->at = sc_segment_end(piece++);
			store->nr_segments++;
		} else if (r == -EBUSY && may_commit && reclaims++ < MAX_RECLAIMS) {
			sc_pool_reclaim(core->pool, sc_segment_blocks(piece));
		} else if (r != -EINTR) {
			break;
		}
	}
	if (r == -ENODATA)
		store->at = store->end;
	if (store->nr_segments)
		return 0;
	return r == -EBUSY && !may_commit ? -EAGAIN : r;
}

/* Locked, with room and spares. Bytes that the origin has not flushed wait in the backlog. */
static int publish_piece(struct sc_core *core, const struct sc_store *store,
			 const struct sc_segment *piece)
{
	enum sc_extent_state state = SC_DIRTY;

	if (!may_go_on(core, store))
		return -ECANCELED;
	if (core->pool->spares.count < PUBLISH_SPARES)
		return -ENOSPC;
	if (!is_dirty(store))
		state = sc_origin_is_flushed(core, piece->start) &&
			!(store->flags & SC_ENTRY_WRITTEN) ? SC_CLEAN : SC_UNLOGGED;
	if (state == SC_UNLOGGED && !sc_backlog_add(core, piece->start))
		return -ENOSPC;
	sc_mapping_publish(core, piece, store->partition, state);
	return 0;
}

/* Publishes a piece, or gives its blocks up once there is an error. */
static int settle_piece(struct sc_core *core, struct sc_store *store,
			const struct sc_segment *piece, bool may_commit)
{
	u64 bytes = (u64)sc_segment_blocks(piece) * SC_BLOCK_SIZE;
	int r = store->error;

	sc_memory_top_up(core->pool);
	spin_lock(&core->pool->lock);
	r = r ?: sc_partitions_make_way(core, store->partition, bytes, may_commit) ?:
	    publish_piece(core, store, piece);
	if (r != -EAGAIN) {
		if (r)
			sc_space_give_up(&core->pool->space, piece->slot, sc_segment_blocks(piece));
		store->error = r;
		core->stats.cache_written_bytes += bytes;
		if (piece->flags & SC_ENTRY_GUESS)
			core->stats.widened_bytes += bytes;
		sc_commit_note_written(core->pool, bytes);
	}
	spin_unlock(&core->pool->lock);
	return r;
}

/* Maps the reserved segments, if they were @written. Errors are as for reserving. */
int sc_store_publish(struct sc_core *core, struct sc_store *store, bool written, bool may_commit)
{
	if (!written && !store->error) {
		sc_failure_declare(core->pool);
		store->error = -EIO;
	}
	for (; store->nr_published < store->nr_segments; store->nr_published++)
		if (settle_piece(core, store, &store->segments[store->nr_published], may_commit) ==
		    -EAGAIN)
			return -EAGAIN;
	return store->error;
}

/*
 * A clean store's data has @arrived in RAM, or never will. What it will not write is unlocked
 * at once, for readers to find in its stage. Returns false if that has ended the store.
 */
bool sc_store_receive(struct sc_core *core, struct sc_store *store, bool arrived)
{
	bool usable = arrived && !store->lock.spoiled;
	struct sc_segment piece;

	if (usable && store->staged)
		sc_stage_add(core, store);
	if (!usable || !sc_store_next_piece(core, store, store->start, &piece)) {
		sc_range_unlock(&core->ranges, &store->lock);
		return false;
	}
	store->lock.client = SC_ANY_CLIENT;
	if (store->staged && store->keep.beyond == SC_KEEP_NONE) {
		sc_range_unlock(&core->ranges, &store->lock);
		sc_range_lock(&core->ranges, &store->lock, SC_RANGE_FILL,
			      max(store->start, store->keep.start),
			      min(store->end, store->keep.end), SC_ANY_CLIENT);
	}
	return true;
}

/* Unlocks a clean store's range. */
void sc_store_end(struct sc_core *core, struct sc_store *store)
{
	spin_lock(&core->pool->lock);
	sc_range_unlock(&core->ranges, &store->lock);
	sc_core_unlock(core);
}
