// SPDX-License-Identifier: GPL-2.0-only
#include "range-lock.h"

#define FIRST_SECTOR(lock)	((lock)->start)
#define LAST_SECTOR(lock)	((lock)->end - 1)

INTERVAL_TREE_DEFINE(struct sc_range_lock, node, u64, subtree_last, FIRST_SECTOR, LAST_SECTOR,
		     static, ranges)

void sc_range_locks_init(struct sc_range_locks *locks)
{
	locks->tree = RB_ROOT_CACHED;
	INIT_LIST_HEAD(&locks->woken);
}

/* The next lock in a range that has one of the @uses; the first if @after is NULL. */
struct sc_range_lock *sc_range_next(struct sc_range_locks *locks, struct sc_range_lock *after,
				    u64 start, u64 end, unsigned int uses)
{
	do {
		after = after ? ranges_iter_next(after, start, end - 1) :
				ranges_iter_first(&locks->tree, start, end - 1);
	} while (after && !(after->use & uses));
	return after;
}

/* Keeps the clean data that is on its way into a range from being cached. */
void sc_range_spoil(struct sc_range_locks *locks, u64 start, u64 end)
{
	struct sc_range_lock *other;

	sc_for_each_range_lock(other, locks, start, end, SC_RANGE_ANY)
		other->spoiled = true;
}

/* A fill may only be locked where no change is going on. */
void sc_range_lock(struct sc_range_locks *locks, struct sc_range_lock *lock, enum sc_range_use use,
		   u64 start, u64 end, u64 client)
{
	lock->use = use;
	lock->start = start;
	lock->end = end;
	lock->client = client;
	INIT_LIST_HEAD(&lock->waiters);
	/* Of two writes at once either may land last, so neither leaves a copy. */
	lock->spoiled = use == SC_RANGE_WRITE &&
			sc_range_find(locks, start, end, SC_RANGE_WRITE | SC_RANGE_ABSORB);
	if (use != SC_RANGE_FILL)
		sc_range_spoil(locks, start, end);
	ranges_insert(lock, &locks->tree);
}

/* Moves the end of a write-back's lock up. */
void sc_range_widen(struct sc_range_locks *locks, struct sc_range_lock *lock, u64 end)
{
	ranges_remove(lock, &locks->tree);
	sc_range_spoil(locks, lock->end, end);
	lock->end = end;
	ranges_insert(lock, &locks->tree);
}

/* End the hold of the pool's lock with sc_core_unlock(), which wakes the waiters. */
void sc_range_unlock(struct sc_range_locks *locks, struct sc_range_lock *lock)
{
	ranges_remove(lock, &locks->tree);
	list_splice_tail_init(&lock->waiters, &locks->woken);
}
