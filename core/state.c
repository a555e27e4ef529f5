// SPDX-License-Identifier: GPL-2.0-only
/* Starting, stopping, and the modes in between. */
#include "core.h"

/*
 * Locked. The superblock warns of dirty data before there is any. Only a holder of
 * commit.lock can turn @absorbing on, so it stays off while the warning is withdrawn.
 */
static void derive_flags(struct sc_core *core)
{
	struct sc_state *state = &core->state;
	u32 mode = core->policy.knobs.mode;

	state->absorbing = sc_core_is_storing(core) && mode == SC_WRITEBACK && state->maybe_dirty;
	WRITE_ONCE(state->serving, !core->failure.failed && mode != SC_PASSTHROUGH);
}

/* The superblock in memory has just been read or written. */
void sc_state_follow_super(struct sc_core *core)
{
	WRITE_ONCE(core->state.maybe_dirty, sc_super_has(core->supers.super, SC_STATE_MAYBE_DIRTY));
	derive_flags(core);
}

void sc_state_set_logging(struct sc_core *core, bool logging)
{
	WRITE_ONCE(core->state.logging, logging);
	derive_flags(core);
}

/* Clean data has been dropped without a record. The next start voids what the journal has. */
void sc_state_note_unlogged_drop(struct sc_core *core)
{
	core->state.log_incomplete = true;
}

void sc_state_wake_workers(struct sc_core *core)
{
	const struct sc_setup *setup = &core->setup;

	if (!core->state.workers_allowed || !setup->ops.wake)
		return;
	if (core->policy.tune_due) {
		core->policy.tune_due = false;
		setup->ops.wake(setup->host, SC_WORKER_TUNER);
	}
	if ((core->state.maybe_dirty || core->origin.flush_due) &&
	    sc_writeback_chore(core, !core->policy.knobs.writeback_idle_ms))
		setup->ops.wake(setup->host, SC_WORKER_WRITEBACK);
}

/* Once this has returned with false, no worker is woken, and their long work ends early. */
void sc_core_allow_workers(struct sc_core *core, bool allowed)
{
	spin_lock(&core->lock);
	WRITE_ONCE(core->state.workers_allowed, allowed);
	spin_unlock(&core->lock);
}

/* Brings the flags and the superblock into line with the mode and the dirty data. */
void sc_state_apply_mode(struct sc_core *core)
{
	bool storing, needed;

	mutex_lock(&core->commit.lock);
	spin_lock(&core->lock);
	derive_flags(core);
	sc_dirty_review_drain(core);
	storing = sc_core_is_storing(core);
	needed = core->policy.knobs.mode == SC_WRITEBACK || sc_dirty_bytes(&core->totals);
	sc_core_unlock(core);

	if (storing && needed != core->state.maybe_dirty && !sc_commit_log(core)) {
		sc_super_mark(core->supers.super, SC_STATE_MAYBE_DIRTY, needed);
		sc_commit_super(core);
	}
	mutex_unlock(&core->commit.lock);
}

/* For a stopped cache. No dirty data may lie beyond the new end. */
void sc_core_resize(struct sc_core *core, u64 origin_sectors)
{
	core->origin.sectors = origin_sectors;
	sc_mapping_drop_clean(core, origin_sectors, U64_MAX);
}

/* Drops all clean data, and any on its way in. If the cache is stopped, a start records that. */
void sc_core_forget_clean(struct sc_core *core)
{
	spin_lock(&core->lock);
	sc_range_spoil(&core->ranges, 0, U64_MAX);
	sc_stage_drop(core, 0, U64_MAX);
	spin_unlock(&core->lock);
	sc_mapping_drop_clean(core, 0, U64_MAX);
	sc_commit_all(core);
}

/* The same, and recorded at once. Not at the same time as a start or a stop. */
int sc_core_invalidate(struct sc_core *core)
{
	sc_core_forget_clean(core);
	if (core->state.writable && !READ_ONCE(core->failure.failed))
		return 0;
	return sc_failure_void_clean(core);
}

/* With commit.lock. */
static void set_writable(struct sc_core *core, bool writable)
{
	spin_lock(&core->lock);
	core->state.writable = writable;
	if (!writable)
		sc_state_set_logging(core, false);
	spin_unlock(&core->lock);
}

/* Anything may have been written to the origin while the cache was stopped. */
static int flush_unknown_writes(struct sc_core *core)
{
	const struct sc_outcome unknown = {};

	spin_lock(&core->lock);
	sc_origin_note_write(core, 0, U64_MAX, false, &unknown);
	spin_unlock(&core->lock);
	return sc_origin_flush(core);
}

/* With commit.lock. */
static void begin_logging(struct sc_core *core)
{
	struct sc_super *super = core->supers.super;
	bool first = !core->state.has_logged;

	if (core->state.log_incomplete)
		super->clean_since = cpu_to_le64(core->journal.head);
	/* Extents may lie higher in the journal, as long as they count as void. */
	super->used_blocks = cpu_to_le64(core->space.blocks);
	sc_super_mark(super, SC_STATE_RUNNING, true);
	if (sc_commit_super(core))
		return;

	spin_lock(&core->lock);
	core->state.log_incomplete = false;
	core->state.has_logged = true;
	sc_state_set_logging(core, true);
	spin_unlock(&core->lock);
	/* Every load during a checkpoint uses up some of the ring's slack. */
	if (first &&
	    core->journal.durable - le64_to_cpu(super->log_start) > core->journal.nr_blocks / 2 &&
	    !sc_checkpoint_keep_pace(core))
		sc_checkpoint_finish(core);
}

/* Lets the cache write to the SSD. There must be no I/O. On an error it is left failed. */
void sc_core_start(struct sc_core *core, const struct sc_origin_id *origin, u32 session)
{
	bool flushed;

	if (core->state.log_incomplete && !core->failure.failed)
		sc_core_forget_clean(core);
	flushed = !flush_unknown_writes(core);

	mutex_lock(&core->commit.lock);
	set_writable(core, true);
	if (!core->failure.failed) {
		core->journal.session = session;
		sc_identity_set(core, origin, flushed);
		begin_logging(core);
	}
	mutex_unlock(&core->commit.lock);

	/* If the flush at the last stop failed, extents still wait for one. */
	if (flushed)
		sc_origin_flush(core);
	sc_state_apply_mode(core);
	sc_partitions_record(core);
	sc_memory_top_up(core);
}

/* With commit.lock. Partitions may change at any time, so it commits until nothing is left. */
static void end_logging(struct sc_core *core)
{
	while (!sc_commit_log(core) && READ_ONCE(core->state.logging)) {
		spin_lock(&core->lock);
		if (sc_journal_end(&core->journal) == core->journal.durable)
			sc_state_set_logging(core, false);
		spin_unlock(&core->lock);
	}
}

/* Makes everything durable, and stops writing to the SSD. There must be no I/O. */
void sc_core_stop(struct sc_core *core, const struct sc_origin_id *origin)
{
	struct sc_super *super = core->supers.super;
	bool flushed = !sc_origin_flush(core);
	bool small, dirty;

	sc_backlog_log(core, true);
	spin_lock(&core->lock);
	sc_stage_drop(core, 0, U64_MAX);
	small = core->index.nr_extents <= SC_EXTENTS_AT_STOP;
	dirty = sc_dirty_bytes(&core->totals);
	spin_unlock(&core->lock);

	mutex_lock(&core->commit.lock);
	if (!core->failure.failed && small && !sc_checkpoint_finish(core)) {
		sc_checkpoint_begin(core);
		sc_checkpoint_finish(core);
	}
	end_logging(core);
	if (!core->failure.failed) {
		sc_identity_set(core, origin, flushed);
		sc_super_mark(super, SC_STATE_RUNNING, false);
		sc_super_mark(super, SC_STATE_MAYBE_DIRTY, dirty);
		sc_commit_super(core);
	}
	mutex_unlock(&core->commit.lock);

	if (core->failure.failed)
		sc_failure_record(core);
	mutex_lock(&core->commit.lock);
	end_logging(core);
	set_writable(core, false);
	mutex_unlock(&core->commit.lock);
}
