// SPDX-License-Identifier: GPL-2.0-only
#include "core.h"
#include "trace.h"

/* After a crash, the count of bytes written to the SSD is at most this old. */
#define WEAR_SAVE_MS	(600 * MSEC_PER_SEC)

/* About once a second, and when the tuner is woken. */
void sc_core_tune(struct sc_core *core)
{
	spin_lock(&core->pool->lock);
	sc_detour_upkeep(&core->detour);
	spin_unlock(&core->pool->lock);
	sc_policy_tune(&core->policy);
}

/* As often. Returns true after a round of ε-LAP. */
bool sc_pool_tune(struct sc_pool *pool, u64 now_ms)
{
	sc_memory_top_up(pool);
	return sc_commons_tune(&pool->commons, now_ms);
}

/* The round that has just been made took @ns. */
void sc_pool_note_round(struct sc_pool *pool, u64 ns)
{
	spin_lock(&pool->lock);
	pool->commons.elap.round_ns = ns;
	trace_sizecache_round(&pool->commons.elap);
	spin_unlock(&pool->lock);
}

/* About once a second, between a start and a stop. */
void sc_core_upkeep(struct sc_core *core, u64 now_ms)
{
	spin_lock(&core->pool->lock);
	core->state.now_ms = now_ms;
	sc_stage_drop_idle(core);
	spin_unlock(&core->pool->lock);
	sc_origin_review(core);
	sc_backlog_log(core, false);
	sc_state_apply_mode(core);
}

/* As often, if any core had its upkeep. One commit serves them all. */
void sc_pool_upkeep(struct sc_pool *pool, u64 now_ms)
{
	struct sc_upkeep *upkeep = &pool->upkeep;

	upkeep->shrinking = true;
	sc_commit_or_confirm(pool);
	if (READ_ONCE(pool->failure.failed))
		sc_failure_record(pool);
	upkeep->wear_saved_ms = upkeep->wear_saved_ms ?: now_ms;
	if (now_ms - upkeep->wear_saved_ms >= WEAR_SAVE_MS) {
		upkeep->wear_saved_ms = now_ms;
		sc_commit_wear(pool);
	}
}

/* Commits early, because much would otherwise be lost in a crash. */
static void hurry(struct sc_pool *pool)
{
	struct sc_core *core;
	u32 i;

	spin_lock(&pool->lock);
	WRITE_ONCE(pool->upkeep.hurried, false);
	spin_unlock(&pool->lock);
	sc_for_each_core(core, pool, i)
		sc_backlog_log(core, false);
	sc_commit_all(pool);
}

/* Locked. Asks for an early commit. End the hold of the lock with sc_core_unlock(). */
void sc_upkeep_hurry(struct sc_pool *pool)
{
	pool->commons.tune_due |= !pool->upkeep.hurried;
	WRITE_ONCE(pool->upkeep.hurried, true);
}

/*
 * Whenever the tuner runs. It does a part of the work that grows with the cache, so that
 * commits, the upkeep and a suspend get their turn. Returns true if more is left.
 */
bool sc_pool_catch_up(struct sc_pool *pool)
{
	bool more = false;

	if (READ_ONCE(pool->upkeep.hurried))
		hurry(pool);
	if (pool->upkeep.shrinking)
		pool->upkeep.shrinking = sc_partitions_enforce_ceilings(pool);
	if (READ_ONCE(pool->checkpoint.running)) {
		mutex_lock(&pool->commit.lock);
		more = pool->checkpoint.running && !sc_checkpoint_step(pool);
		mutex_unlock(&pool->commit.lock);
	}
	return more || pool->upkeep.shrinking;
}

/* Leaves the cache as warm as a stop would, and running. It waits for the origin. */
void sc_core_save(struct sc_core *core)
{
	sc_commit_all(core->pool);
	sc_commit_wear(core->pool);
	sc_origin_flush(core);
	sc_backlog_log(core, true);
	sc_commit_all(core->pool);
}

/* While I/O still runs: does the part of a stop that could take long. */
void sc_core_prepare_stop(struct sc_core *core)
{
	bool worth_it;

	spin_lock(&core->pool->lock);
	worth_it = core->totals.in[SC_UNLOGGED].extents > SC_EXTENTS_AT_STOP;
	spin_unlock(&core->pool->lock);
	if (worth_it)
		sc_core_save(core);
}
