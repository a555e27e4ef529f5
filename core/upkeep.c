// SPDX-License-Identifier: GPL-2.0-only
#include "core.h"
#include "trace.h"

/* About once a second, and when the tuner is woken. Returns true after a round of ε-LAP. */
bool sc_core_tune(struct sc_core *core, u64 now_ms)
{
	spin_lock(&core->lock);
	sc_detour_upkeep(&core->detour);
	spin_unlock(&core->lock);
	sc_memory_top_up(core);
	return sc_policy_tune(&core->policy, now_ms);
}

/* The round that has just been made took @ns. */
void sc_core_note_round(struct sc_core *core, u64 ns)
{
	spin_lock(&core->lock);
	core->policy.elap.round_ns = ns;
	trace_sizecache_round(&core->policy.elap);
	spin_unlock(&core->lock);
}

/* About once a second, between a start and a stop. */
void sc_core_upkeep(struct sc_core *core, u64 now_ms)
{
	spin_lock(&core->lock);
	core->state.now_ms = now_ms;
	sc_stage_drop_idle(core);
	spin_unlock(&core->lock);
	sc_origin_review(core);
	sc_backlog_log(core, false);
	core->upkeep.trimming = true;
	sc_commit_or_confirm(core);
	sc_state_apply_mode(core);
	if (READ_ONCE(core->failure.failed))
		sc_failure_record(core);
}

/* Commits early, because much would otherwise be lost in a crash. */
static void hurry(struct sc_core *core)
{
	spin_lock(&core->lock);
	WRITE_ONCE(core->upkeep.hurried, false);
	spin_unlock(&core->lock);
	sc_backlog_log(core, false);
	sc_commit_all(core);
}

/* Locked. Asks for an early commit. End the hold of the lock with sc_core_unlock(). */
void sc_upkeep_hurry(struct sc_core *core)
{
	core->policy.tune_due |= !core->upkeep.hurried;
	WRITE_ONCE(core->upkeep.hurried, true);
}

/*
 * Whenever the tuner runs. It does a part of the work that grows with the cache, so that
 * commits, the upkeep and a suspend get their turn. Returns true if more is left.
 */
bool sc_core_catch_up(struct sc_core *core)
{
	bool more = false;

	if (READ_ONCE(core->upkeep.hurried))
		hurry(core);
	if (core->upkeep.trimming)
		core->upkeep.trimming = sc_partitions_enforce_ceilings(core);
	if (READ_ONCE(core->checkpoint.running)) {
		mutex_lock(&core->commit.lock);
		more = core->checkpoint.running && !sc_checkpoint_step(core);
		mutex_unlock(&core->commit.lock);
	}
	return more || core->upkeep.trimming;
}

/* Leaves the cache as warm as a stop would, and running. It waits for the origin. */
void sc_core_save(struct sc_core *core)
{
	sc_commit_all(core);
	sc_origin_flush(core);
	sc_backlog_log(core, true);
	sc_commit_all(core);
}

/* While I/O still runs: does the part of a stop that could take long. */
void sc_core_prepare_stop(struct sc_core *core)
{
	bool worth_it;

	spin_lock(&core->lock);
	worth_it = core->totals.in[SC_UNLOGGED].extents > SC_EXTENTS_AT_STOP;
	spin_unlock(&core->lock);
	if (worth_it)
		sc_core_save(core);
}
