// SPDX-License-Identifier: GPL-2.0-only
/* Starting, stopping, and what the superblock says in between. */
#include "core.h"

/* Up to this many extents, a stop checkpoints, which refreshes the hints of recency. */
#define CHECKPOINT_AT_STOP	SZ_1M

static int finish_checkpoint(struct sc_core *core)
{
	int r = 0;

	while (!r && core->checkpoint.running)
		r = sc_checkpoint_step(core);
	return r;
}

/* With commit_lock. The superblock warns of dirty data before there is any, and until after. */
static void update_dirty_state(struct sc_core *core)
{
	bool logging, wanted, needed;

	spin_lock(&core->lock);
	logging = core->logging;
	wanted = logging && core->policy.knobs.mode == SC_WRITEBACK;
	needed = wanted || core->dirty_bytes;
	core->absorbing = wanted && core->maybe_dirty;
	if (core->dirty_bytes == core->lost_bytes)
		core->draining = false;
	WRITE_ONCE(core->serving, !core->failed && core->policy.knobs.mode != SC_PASSTHROUGH);
	spin_unlock(&core->lock);
	if (!logging || needed == core->maybe_dirty || sc_commit_log(core))
		return;

	sc_super_mark(core->store.super, SC_STATE_MAYBE_DIRTY, needed);
	if (sc_commit_super(core))
		return;
	spin_lock(&core->lock);
	core->absorbing = wanted && core->logging;
	spin_unlock(&core->lock);
}

void sc_core_apply_mode(struct sc_core *core)
{
	mutex_lock(&core->commit_lock);
	update_dirty_state(core);
	mutex_unlock(&core->commit_lock);
}

/* Drops all clean data. If the cache is stopped, the next start records that. */
void sc_core_forget_clean(struct sc_core *core)
{
	spin_lock(&core->lock);
	sc_stage_drop(core, 0, U64_MAX);
	spin_unlock(&core->lock);
	sc_core_drop_clean(core, 0, U64_MAX);
	sc_core_commit(core, U64_MAX);
}

/* For a stopped or failed cache: records now that its clean data is void. */
int sc_core_void_clean(struct sc_core *core)
{
	int r;

	mutex_lock(&core->commit_lock);
	core->store.super->clean_since = cpu_to_le64(U64_MAX);
	r = sc_commit_super(core);
	spin_lock(&core->lock);
	core->log_incomplete = true;
	core->moved_on |= !!r;
	spin_unlock(&core->lock);
	mutex_unlock(&core->commit_lock);
	return r;
}

/* Lets the cache write to the SSD. There must be no I/O. On an error it is left failed. */
void sc_core_start(struct sc_core *core, const struct sc_origin_id *origin, u32 session)
{
	struct sc_super *super = core->store.super;

	if (core->failed)
		return;
	if (core->log_incomplete)
		sc_core_forget_clean(core);

	/* Nothing is logged yet. This only chooses the partitions that a checkpoint below must keep. */
	sc_core_record_partitions(core);
	spin_lock(&core->lock);
	core->origin_writes++;	/* whatever was written while the cache was stopped */
	spin_unlock(&core->lock);

	mutex_lock(&core->commit_lock);
	if (core->log_incomplete)
		super->clean_since = cpu_to_le64(core->journal.head);
	/* Extents may lie higher in the journal, as long as they count as void. */
	super->used_blocks = cpu_to_le64(core->space.blocks);
	super->origin = *origin;
	/* The fingerprint must not outlive the bytes that it was taken of. */
	if (sc_core_flush_origin(core, U64_MAX))
		super->origin.known_chunks = 0;
	sc_super_mark(super, SC_STATE_RUNNING, true);
	core->journal.session = session;
	if (!sc_commit_super(core)) {
		spin_lock(&core->lock);
		core->log_incomplete = false;
		core->logging = true;
		spin_unlock(&core->lock);
		/* Every crash during a checkpoint uses up some of the ring's slack. */
		if (core->journal.durable - le64_to_cpu(super->log_start) >
		    core->journal.nr_blocks / 2)
			if (!sc_checkpoint_keep_pace(core))
				finish_checkpoint(core);
	}
	update_dirty_state(core);
	mutex_unlock(&core->commit_lock);
	sc_core_record_partitions(core);
	sc_core_top_up(core);
}

/*
 * With commit_lock, after a failure. The origin has moved on, so if the SSD can
 * be written again, its clean data is disowned; and all of it, once drained.
 */
static void disown(struct sc_core *core)
{
	struct sc_super *super = core->store.super;
	bool drained;

	spin_lock(&core->lock);
	drained = core->maybe_dirty && !core->dirty_bytes;
	spin_unlock(&core->lock);
	if (drained && sc_core_flush_origin(core, U64_MAX))
		drained = false;
	core->disown_tried = true;
	if (core->stale_recorded && !drained)
		return;
	super->clean_since = cpu_to_le64(U64_MAX);
	super->origin.known_chunks = 0;
	sc_super_mark(super, SC_STATE_RUNNING, true);
	if (drained && sc_super_has(super, SC_STATE_MAYBE_DIRTY)) {
		super->log_start = cpu_to_le64(core->journal.durable + core->journal.nr_blocks);
		sc_super_mark(super, SC_STATE_MAYBE_DIRTY, false);
	}
	if (!sc_commit_super(core))
		core->stale_recorded = true;
}

/* Call it before writing the origin. After a failure, the SSD may still take the news. */
void sc_core_disown_once(struct sc_core *core)
{
	if (!READ_ONCE(core->failed))
		return;
	mutex_lock(&core->commit_lock);
	if (!core->disown_tried)
		disown(core);
	mutex_unlock(&core->commit_lock);
}

/* Makes everything durable, and stops writing to the SSD. There must be no I/O. */
void sc_core_stop(struct sc_core *core, const struct sc_origin_id *origin)
{
	struct sc_super *super = core->store.super;

	spin_lock(&core->lock);
	sc_stage_drop(core, 0, U64_MAX);
	spin_unlock(&core->lock);
	sc_intent_close_idle(core, true);
	mutex_lock(&core->commit_lock);
	if (sc_core_flush_origin(core, U64_MAX))
		sc_core_fail(core);
	if (!core->failed && !finish_checkpoint(core) && core->index.nr_extents <= CHECKPOINT_AT_STOP) {
		sc_checkpoint_begin(core);
		finish_checkpoint(core);
	}
	/* Partitions may change at any time, so commit until nothing is left over. */
	while (!sc_commit_log(core) && READ_ONCE(core->logging)) {
		spin_lock(&core->lock);
		if (sc_journal_end(&core->journal) == core->journal.durable)
			core->logging = false;
		core->absorbing = false;
		spin_unlock(&core->lock);
	}
	if (!core->failed) {
		super->origin = *origin;
		sc_super_mark(super, SC_STATE_RUNNING, false);
		sc_super_mark(super, SC_STATE_MAYBE_DIRTY, core->dirty_bytes);
		sc_commit_super(core);
	}
	if (core->failed)
		disown(core);
	mutex_unlock(&core->commit_lock);
}

/*
 * With commit_lock. If the last commit rotted, recovery would take it for torn
 * and go back in time. So a quiet cache writes one more block to confirm it.
 */
static void commit_or_confirm(struct sc_core *core)
{
	bool confirm;

	spin_lock(&core->lock);
	confirm = core->unconfirmed && sc_journal_end(&core->journal) == core->journal.durable;
	if (confirm && !core->checkpoint.running)
		sc_log_checkpoint(core);
	spin_unlock(&core->lock);
	if (!sc_commit_log(core) && confirm)
		core->unconfirmed = false;
	sc_checkpoint_keep_pace(core);
}

/* Call it about once a second between start and stop. */
void sc_core_upkeep(struct sc_core *core, u64 now_ms)
{
	bool more;

	spin_lock(&core->lock);
	core->now_ms = now_ms;
	sc_stage_drop_idle(core);
	spin_unlock(&core->lock);
	sc_intent_close_idle(core, false);
	sc_core_enforce_ceilings(core);

	mutex_lock(&core->commit_lock);
	commit_or_confirm(core);
	update_dirty_state(core);
	if (READ_ONCE(core->failed))
		disown(core);
	mutex_unlock(&core->commit_lock);

	/* A step at a time, so that flushes get their turn. */
	do {
		mutex_lock(&core->commit_lock);
		more = core->checkpoint.running && !sc_checkpoint_step(core);
		mutex_unlock(&core->commit_lock);
		cond_resched();
	} while (more);
}
