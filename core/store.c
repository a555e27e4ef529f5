// SPDX-License-Identifier: GPL-2.0-only
/* Puts data into the cache: finds room, has it written, and publishes it. */
#include "core.h"

#define BATCH_SEGMENTS	16
#define MAX_RECLAIMS	8
#define PUBLISH_SPARES	3

struct batch {
	struct sc_segment segments[BATCH_SEGMENTS];
	u32 count;
};

static bool is_dirty(const struct sc_store *store)
{
	return store->flags & SC_ENTRY_PINNED;
}

/* Locked. */
static bool may_go_on(const struct sc_core *core, const struct sc_store *store)
{
	return core->logging && !store->cancelled && (core->absorbing || !is_dirty(store));
}

/*
 * Locked. Finds the next sectors from @at that should be stored and can be one
 * extent. A dirty store replaces what is cached; a clean one fills the holes.
 */
bool sc_core_next_piece(struct sc_core *core, const struct sc_store *store, u64 at,
			struct sc_segment *piece)
{
	struct sc_extent *extent;
	bool asked;
	u64 end;

	for (; at < store->end; at = end) {
		asked = at >= store->asked_start && at < store->asked_end;
		end = asked ? store->asked_end :
		      at < store->asked_start ? store->asked_start : store->end;
		if (asked ? !store->admitted : store->keep == SC_KEEP_NONE)
			continue;
		extent = is_dirty(store) ? NULL : sc_index_from(&core->index, at);
		if (extent && sc_extent_start(extent) <= at) {
			end = sc_extent_end(extent);
			continue;
		}
		end = min3(end, sc_region_end(at), extent ? sc_extent_start(extent) : U64_MAX);
		if (!asked && store->keep == SC_KEEP_REMEMBERED &&
		    !sc_policy_remembers(&core->policy, at, &end))
			continue;
		piece->start = at;
		piece->sectors = end - at;
		piece->flags = asked ? store->flags : SC_ENTRY_GUESS;
		return true;
	}
	return false;
}

/*
 * Gives the piece blocks, shortening it to the run that it gets. Called with the
 * lock and room in the journal; returns -EAGAIN after progress of another kind.
 */
static int place_piece(struct sc_core *core, const struct sc_store *store, struct sc_segment *piece)
{
	struct sc_partition *taker = sc_partition_get(&core->policy.partitions, store->partition);
	u32 wanted = sc_segment_blocks(piece), got;
	struct sc_entry *victim;

	while (sc_space_unused(&core->space) < wanted + core->reserve_blocks) {
		victim = sc_policy_victim(&core->policy, taker, false);
		if (!victim)
			return -ENOSPC;
		sc_core_evict(core, victim);
		if (!sc_core_can_log(core))
			return -EAGAIN;
	}
	/* The last scraps of free space would only make for small extents. */
	if (core->space.free.count < wanted)
		return -EBUSY;
	got = sc_space_alloc(&core->space, wanted, &piece->slot);
	if (got < wanted)
		piece->sectors = sc_block_start(piece->start) + (u64)got * SC_BLOCK_SECTORS -
				 piece->start;
	return 0;
}

/* Reserves space for the store's next pieces, and advances *@at past them. */
static int fill_batch(struct sc_core *core, struct sc_store *store, u64 *at, struct batch *batch)
{
	struct sc_segment *piece;
	u32 reclaims = 0;
	int r;

	for (batch->count = 0; batch->count < BATCH_SEGMENTS && *at < store->end;) {
		piece = &batch->segments[batch->count];
		sc_core_lock_for_log(core);
		if (!may_go_on(core, store))
			r = -ECANCELED;
		else if (sc_core_next_piece(core, store, *at, piece))
			r = place_piece(core, store, piece);
		else
			r = -ENODATA;
		spin_unlock(&core->lock);

		if (!r) {
			batch->count++;
			*at = sc_segment_end(piece);
		} else if (r == -ENODATA) {
			*at = store->end;
		} else if (r == -EBUSY && reclaims++ < MAX_RECLAIMS) {
			sc_core_reclaim(core, sc_segment_blocks(piece));
		} else if (r != -EAGAIN) {
			return batch->count ? 0 : r;
		}
	}
	return 0;
}

/* Takes the lock, having evicted until the partition can grow by @bytes, if it can. */
static bool lock_below_ceiling(struct sc_core *core, u16 number, u64 bytes)
	__acquires(&core->lock)
{
	struct sc_partitions *set = &core->policy.partitions;
	struct sc_partition *partition;
	struct sc_entry *victim;

	for (;;) {
		sc_core_lock_for_change(core, number);
		partition = sc_partition_get(set, number);
		if (!partition->max_bytes || set->scheme == SC_PARTITION_OFF ||
		    partition->cached_bytes + bytes <= partition->max_bytes)
			return true;
		victim = core->logging ? sc_policy_coldest(&core->policy, partition) : NULL;
		if (!victim)
			return false;
		sc_core_evict(core, victim);
		spin_unlock(&core->lock);
		cond_resched();
	}
}

/* Evicts from partitions whose max_bytes has been lowered. */
void sc_core_enforce_ceilings(struct sc_core *core)
{
	struct sc_partition *partition;
	u32 i;

	spin_lock(&core->lock);
	sc_for_each_partition(partition, &core->policy.partitions, i) {
		if (!partition->max_bytes || partition->cached_bytes <= partition->max_bytes)
			continue;
		spin_unlock(&core->lock);
		lock_below_ceiling(core, i, 0);
	}
	spin_unlock(&core->lock);
}

/* Publishes the batch, or gives its blocks up once there is an error. */
static int settle_batch(struct sc_core *core, struct sc_store *store, const struct batch *batch,
			int r)
{
	const struct sc_segment *piece;
	u64 bytes;
	bool fits;

	for (piece = batch->segments; piece < batch->segments + batch->count; piece++) {
		bytes = (u64)sc_segment_blocks(piece) * SC_BLOCK_SIZE;
		fits = lock_below_ceiling(core, store->partition, r ? 0 : bytes);
		if (!r && !may_go_on(core, store))
			r = -ECANCELED;
		if (!r && (!fits || core->index.nr_spares < PUBLISH_SPARES))
			r = -ENOSPC;
		if (r)
			sc_space_give_up(&core->space, piece->slot, sc_segment_blocks(piece));
		else
			sc_core_publish(core, piece, store->partition);
		core->stats.cache_written_bytes += bytes;
		if (piece->flags & SC_ENTRY_GUESS)
			core->stats.widened_bytes += bytes;
		sc_wear_charge(&core->policy.wear, bytes);
		spin_unlock(&core->lock);
	}
	return r;
}

/*
 * The caller holds the range, so nobody else publishes in it. After an error
 * some of it may be cached, and a dirty store must go to the origin instead.
 */
int sc_core_store(struct sc_core *core, struct sc_store *store)
{
	u64 at = store->start;
	struct batch batch;
	int r = 0;

	while (at < store->end && !r) {
		r = fill_batch(core, store, &at, &batch);
		if (!batch.count)
			break;
		r = store->write(store, batch.segments, batch.count);
		if (r)
			sc_core_fail(core);
		r = settle_batch(core, store, &batch, r);
	}
	/* A small cache can fill between two upkeeps, and should be warm after a crash too. */
	if (!is_dirty(store) &&
	    READ_ONCE(core->unflushed_bytes) > core->policy.partitions.capacity / 32)
		sc_core_commit(core, U64_MAX);
	return r;
}
