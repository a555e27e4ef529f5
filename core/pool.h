/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The parts that belong to the SSD, put together: all that its origins share.
 * core.h has those that each origin has for itself.
 *
 * Locks, outermost first: an origin's flush_lock, growth_lock, space.reclaim_lock, commit.lock,
 * and the spinlock here, "the pool's lock". Functions marked "locked" need that one.
 * Only the first is ever held while waiting for an origin, so no origin holds another up.
 */
#ifndef SC_CORE_POOL_H
#define SC_CORE_POOL_H

#include "../metadata/journal.h"
#include "../metadata/super.h"
#include "../policy/commons.h"
#include "checkpoint.h"
#include "commit.h"
#include "failure.h"
#include "figures.h"
#include "index.h"
#include "mapping.h"
#include "members.h"
#include "memory.h"
#include "partitions.h"
#include "space.h"
#include "upkeep.h"

struct sc_pool {
	struct sc_pool_setup setup;
	u64 data_block;
	struct mutex growth_lock;	/* one growth at a time */

	spinlock_t lock;
	bool logging;		/* the journal takes records; also read without the lock */
	bool has_logged;	/* a start has succeeded, since the pool was opened */
	struct sc_spares spares;
	struct sc_space space;
	struct sc_total pinned;	/* of all origins */
	struct sc_pool_stats stats;
	struct sc_memory memory;
	struct sc_failure failure;
	struct sc_recorded recorded;
	struct sc_upkeep upkeep;
	struct sc_members members;

	struct sc_journal journal;
	struct sc_commit commit;
	struct sc_checkpoint checkpoint;
	struct sc_super_copies supers;	/* guarded by commit.lock */

	struct sc_commons commons;
};

/* pool.c */
int sc_pool_init(struct sc_pool *pool, const struct sc_pool_setup *setup,
		 const struct sc_knobs *knobs, char *why);
void sc_pool_destroy(struct sc_pool *pool);
void sc_pool_wake_tuner(struct sc_pool *pool);		/* locked */

/* load.c */
int sc_pool_load(struct sc_pool *pool, bool salvage, char *why);

/* store.c */
void sc_pool_reclaim(struct sc_pool *pool, u32 blocks);

/* Locked. Between batches of long work: gives other CPUs the lock, and other tasks the CPU. */
static inline void sc_pool_breathe(struct sc_pool *pool)
	__must_hold(&pool->lock)
{
	spin_unlock(&pool->lock);
	cond_resched();
	spin_lock(&pool->lock);
}

/* Locked. Whether new data may be put on the SSD. */
static inline bool sc_pool_is_storing(const struct sc_pool *pool)
{
	return pool->logging && !pool->failure.failed;
}

/* The bytes that extents may take up. */
static inline u64 sc_pool_capacity(const struct sc_pool *pool)
{
	return (u64)(pool->space.blocks - pool->space.reserve) * SC_BLOCK_SIZE;
}

#endif
