/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Range locks say what is going on in a range of the origin, so that stale data
 * stays out of the cache. Taking one never waits. A change *spoils* the locks whose
 * data it makes out of date, and that data is then not cached. The few requests
 * that must wait for a lock ask for that apart.
 *
 * The pool's lock guards everything here.
 */
#ifndef SC_CORE_RANGE_LOCK_H
#define SC_CORE_RANGE_LOCK_H

#include "../compat/portable.h"

enum sc_range_use {
	SC_RANGE_FILL		= BIT(0),	/* clean data is on its way in */
	SC_RANGE_ABSORB		= BIT(1),	/* dirty data is */
	SC_RANGE_WRITE		= BIT(2),	/* a caller is changing the origin */
	SC_RANGE_WRITE_BACK	= BIT(3),
};

#define SC_RANGE_ANY	(SC_RANGE_FILL | SC_RANGE_ABSORB | SC_RANGE_WRITE | SC_RANGE_WRITE_BACK)

/* Whoever is done with their own I/O cannot be throttled, so any client may wait for them. */
#define SC_ANY_CLIENT	0

struct sc_range_lock {
	struct rb_node node;
	u64 start, end, subtree_last;
	u64 client;			/* who may wait for it */
	struct list_head waiters;
	enum sc_range_use use;
	bool spoiled;
};

struct sc_waiter {
	struct list_head link;
	/* Called once the lock is gone, without the pool's lock. It must not sleep. */
	void (*wake)(struct sc_waiter *waiter);
};

struct sc_range_locks {
	struct rb_root_cached tree;
	struct list_head woken;		/* for sc_core_unlock() to call */
};

void sc_range_locks_init(struct sc_range_locks *locks);
void sc_range_lock(struct sc_range_locks *locks, struct sc_range_lock *lock, enum sc_range_use use,
		   u64 start, u64 end, u64 client);
void sc_range_widen(struct sc_range_locks *locks, struct sc_range_lock *lock, u64 end);
void sc_range_unlock(struct sc_range_locks *locks, struct sc_range_lock *lock);
void sc_range_spoil(struct sc_range_locks *locks, u64 start, u64 end);
struct sc_range_lock *sc_range_next(struct sc_range_locks *locks, struct sc_range_lock *after,
				    u64 start, u64 end, unsigned int uses);

/* Visits the locks that overlap a range and have one of the @uses. */
#define sc_for_each_range_lock(lock, locks, start, end, uses) \
	for ((lock) = NULL; ((lock) = sc_range_next(locks, lock, start, end, uses));)

static inline struct sc_range_lock *sc_range_find(struct sc_range_locks *locks, u64 start, u64 end,
						  unsigned int uses)
{
	return sc_range_next(locks, NULL, start, end, uses);
}

static inline void sc_range_wait(struct sc_range_lock *lock, struct sc_waiter *waiter)
{
	list_add_tail(&waiter->link, &lock->waiters);
}

#endif
