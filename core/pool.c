// SPDX-License-Identifier: GPL-2.0-only
/* Makes a pool from its parts, and takes it apart again. */
#include "core.h"

/* Version 1 does not say whether there are records of its one origin. */
static int create_cores(struct sc_pool *pool)
{
	u32 i;

	for (i = 0; i < SC_MAX_ORIGINS; i++)
		if ((sc_origin_has(&pool->supers.origins[i], SC_STATE_MEMBER) ||
		     (!i && !sc_super_has_table(pool->supers.super))) && !sc_core_create(pool, i))
			return -ENOMEM;
	return 0;
}

/*
 * Reads the superblock and makes an empty pool; nothing is written. @pool must
 * be zeroed. Call sc_pool_destroy() even if this fails.
 */
int sc_pool_init(struct sc_pool *pool, const struct sc_pool_setup *setup,
		 const struct sc_knobs *knobs, char *why)
{
	u32 blocks;
	int r;

	pool->setup = *setup;
	spin_lock_init(&pool->lock);
	mutex_init(&pool->growth_lock);
	sc_commit_init(&pool->commit);

	r = sc_super_read(&pool->supers, setup->disk, setup->uuid, why) ?:
	    sc_memory_plan(pool, knobs, &blocks, why);
	if (r)
		return r;
	pool->data_block = le64_to_cpu(pool->supers.super->data_block);
	pool->stats.written_bytes = le64_to_cpu(pool->supers.super->written_bytes);
	pool->recorded.budget = sc_super_partition_budget(pool->supers.super);
	if (sc_space_init(&pool->space, blocks) ||
	    sc_journal_init(&pool->journal, pool->supers.super) ||
	    sc_failure_init(&pool->failure) ||
	    sc_commons_init(&pool->commons, &pool->lock, sc_pool_capacity(pool),
			    sc_memory_ghost_budget(pool)))
		return sc_refuse(why, -ENOMEM, "no memory for the cache's tables");
	sc_commons_configure(&pool->commons, knobs);
	if (create_cores(pool))
		return sc_refuse(why, -ENOMEM, "no memory for the cache's tables");
	sc_state_follow_super(pool);
	sc_memory_configure(pool);
	return 0;
}

void sc_pool_destroy(struct sc_pool *pool)
{
	struct sc_core *core;
	u32 i;

	sc_for_each_core(core, pool, i)
		sc_core_destroy(core);
	sc_commons_destroy(&pool->commons);
	sc_failure_destroy(&pool->failure);
	sc_journal_destroy(&pool->journal);
	sc_space_destroy(&pool->space);
	sc_spares_destroy(&pool->spares);
	sc_super_release(&pool->supers);
}

/* Makes a pool, and loads its indexes. Call sc_pool_close() even if this fails. */
int sc_pool_open(struct sc_pool **pool, const struct sc_pool_setup *setup,
		 const struct sc_knobs *knobs, char *why)
{
	*pool = kvzalloc(sizeof(**pool), GFP_KERNEL);
	if (!*pool)
		return sc_refuse(why, -ENOMEM, "no memory for the cache");
	return sc_pool_init(*pool, setup, knobs, why) ?: sc_pool_load(*pool, false, why);
}

void sc_pool_close(struct sc_pool *pool)
{
	if (pool)
		sc_pool_destroy(pool);
	kvfree(pool);
}

const u8 *sc_pool_uuid(const struct sc_pool *pool)
{
	return pool->supers.super->uuid;
}

/* The block of the cache device that is slot 0. */
u64 sc_pool_first_data_block(const struct sc_pool *pool)
{
	return pool->data_block;
}

void sc_pool_wake_tuner(struct sc_pool *pool)
{
	if (!pool->commons.tune_due || !pool->setup.ops.wake_tuner)
		return;
	pool->commons.tune_due = false;
	pool->setup.ops.wake_tuner(pool->setup.host);
}
