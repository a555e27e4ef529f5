// SPDX-License-Identifier: GPL-2.0-only
#include <linux/interval_tree_generic.h>

#include "hold.h"

#define HOLD_START(hold)	((hold)->start)
#define HOLD_LAST(hold)		((hold)->end - 1)

INTERVAL_TREE_DEFINE(struct sc_hold, node, u64, subtree_last, HOLD_START, HOLD_LAST, static, holds)

#define for_each_overlap(hold, cache, start, end)				\
	for ((hold) = holds_iter_first(&(cache)->holds, start, (end) - 1); (hold);	\
	     (hold) = holds_iter_next(hold, start, (end) - 1))

static bool blocks(const struct sc_hold *earlier, const struct sc_hold *later)
{
	if (later->kind == SC_HOLD_WATCH)
		return earlier->kind != SC_HOLD_WATCH;
	return earlier->kind == SC_HOLD_WRITE && later->kind == SC_HOLD_WRITE;
}

/* Returns true if the hold is granted at once; its work is then not queued. */
bool sc_hold_take(struct sc_cache *cache, struct sc_hold *hold, enum sc_hold_kind kind, u64 start,
		  u64 end)
{
	struct sc_hold *other;

	lockdep_assert_held(&cache->core.lock);
	hold->kind = kind;
	hold->start = start;
	hold->end = end;
	hold->order = cache->next_hold++;
	hold->blockers = 0;
	for_each_overlap(other, cache, start, end) {
		hold->blockers += blocks(other, hold);
		if (kind == SC_HOLD_WRITE && other->kind == SC_HOLD_FILL)
			other->store->cancelled = true;
	}
	if (kind == SC_HOLD_WRITE)
		sc_stage_drop(&cache->core, start, end);
	holds_insert(hold, &cache->holds);
	return !hold->blockers;
}

/* The hold need not have been granted. */
void sc_hold_release(struct sc_cache *cache, struct sc_hold *hold)
{
	struct sc_hold *other;

	lockdep_assert_held(&cache->core.lock);
	holds_remove(hold, &cache->holds);
	for_each_overlap(other, cache, hold->start, hold->end)
		if (other->order > hold->order && blocks(hold, other) && !--other->blockers &&
		    other->work)
			queue_work(cache->io_queue, other->work);
}

bool sc_hold_is_free(struct sc_cache *cache, u64 start, u64 end)
{
	struct sc_hold *other;

	for_each_overlap(other, cache, start, end)
		if (other->kind != SC_HOLD_WATCH)
			return false;
	return true;
}

/* Narrows a store's guesses to what is not held. The part that was asked for must be free. */
void sc_hold_avoid(struct sc_cache *cache, struct sc_store *store)
{
	u64 start = store->start, end = store->end;
	struct sc_hold *other;

	for_each_overlap(other, cache, start, end) {
		if (other->kind == SC_HOLD_WATCH)
			continue;
		if (other->end <= store->asked_start)
			store->start = max(store->start, sc_block_end(other->end));
		else
			store->end = min(store->end, max(sc_block_start(other->start),
							 store->asked_end));
	}
}
