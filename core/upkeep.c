// SPDX-License-Identifier: GPL-2.0-only
/* The work of the host's tuner. None of it waits for the origin. */
#include "core.h"
#include "trace.h"

/* About once a second, and when the tuner is woken. Returns true after a round of ε-LAP. */
bool sc_core_tune(struct sc_core *core, u64 now_ms)
{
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

/* Whenever the tuner runs. Commits early if much would otherwise be lost in a crash. */
void sc_core_catch_up(struct sc_core *core)
{
	if (!READ_ONCE(core->state.hurried))
		return;
	spin_lock(&core->lock);
	WRITE_ONCE(core->state.hurried, false);
	spin_unlock(&core->lock);
	sc_backlog_log(core, false);
	sc_commit_all(core);
}

/* About once a second, between a start and a stop. */
void sc_core_upkeep(struct sc_core *core, u64 now_ms)
{
	bool more;

	spin_lock(&core->lock);
	core->state.now_ms = now_ms;
	sc_stage_drop_idle(core);
	spin_unlock(&core->lock);
	sc_origin_review(core);
	sc_backlog_log(core, false);
	sc_partitions_enforce_ceilings(core);
	sc_commit_or_confirm(core);
	sc_state_apply_mode(core);
	if (READ_ONCE(core->failure.failed))
		sc_failure_record(core);

	/* A step at a time, so that callers' commits and a suspend get their turn. */
	do {
		mutex_lock(&core->commit.lock);
		more = core->checkpoint.running && !sc_checkpoint_step(core);
		mutex_unlock(&core->commit.lock);
		cond_resched();
	} while (more && READ_ONCE(core->state.workers_allowed));
}

/* Leaves the cache as warm as a stop would, and running. This one does wait for the origin. */
void sc_core_save(struct sc_core *core)
{
	sc_commit_all(core);
	sc_core_flush_origin(core);
	sc_backlog_log(core, true);
	sc_commit_all(core);
}
