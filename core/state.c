// SPDX-License-Identifier: GPL-2.0-only
/* Starting, stopping, and the modes in between. */
#include "core.h"

/*
 * The superblock warns of dirty data before there is any. Only a holder of commit.lock
 * can turn @absorbing on, so it stays off while the warning is withdrawn.
 */
void sc_state_derive(struct sc_core *core)
{
	struct sc_state *state = &core->state;
	u32 mode = core->policy.knobs.mode;

	state->absorbing = sc_core_is_storing(core) && mode == SC_WRITEBACK && state->maybe_dirty;
	WRITE_ONCE(state->serving, !core->pool->failure.failed && mode != SC_PASSTHROUGH);
}

/* The superblock in memory has just been read or written. */
void sc_state_follow_super(struct sc_pool *pool)
{
	struct sc_members *members = &pool->members;
	struct sc_origin_entry *entry;
	struct sc_core *core;
	u32 i;

	members->count = sc_super_count_origins(&pool->supers, SC_STATE_MEMBER);
	members->nr_maybe_dirty = sc_super_count_origins(&pool->supers, SC_STATE_MAYBE_DIRTY);
	sc_for_each_core(core, pool, i) {
		entry = sc_core_entry(core);
		core->state.member = sc_origin_has(entry, SC_STATE_MEMBER);
		WRITE_ONCE(core->state.maybe_dirty, sc_origin_has(entry, SC_STATE_MAYBE_DIRTY));
		sc_policy_set_dormant(&core->policy, !core->state.member);
		sc_state_derive(core);
	}
}

void sc_state_set_logging(struct sc_pool *pool, bool logging)
{
	struct sc_core *core;
	u32 i;

	WRITE_ONCE(pool->logging, logging);
	sc_for_each_core(core, pool, i)
		sc_state_derive(core);
}

/* Clean data has been dropped without a record. The next start voids what the journal has. */
void sc_state_note_unlogged_drop(struct sc_core *core)
{
	core->state.log_incomplete = true;
}

void sc_state_wake_workers(struct sc_core *core)
{
	const struct sc_setup *setup = &core->setup;

	if (!core->state.workers_allowed)
		return;
	sc_pool_wake_tuner(core->pool);
	if ((core->state.maybe_dirty || core->origin.flush_due) && setup->ops.wake_writeback &&
	    sc_writeback_chore(core, !core->policy.knobs.writeback_idle_ms))
		setup->ops.wake_writeback(setup->host);
}

/* Once this has returned with false, write-back is not woken, and long work ends early. */
void sc_core_allow_workers(struct sc_core *core, bool allowed)
{
	spin_lock(&core->pool->lock);
	WRITE_ONCE(core->state.workers_allowed, allowed);
	spin_unlock(&core->pool->lock);
}

/* Brings the flags and the superblock into line with the mode and the dirty data. */
void sc_state_apply_mode(struct sc_core *core)
{
	struct sc_pool *pool = core->pool;
	bool storing, needed;

	mutex_lock(&pool->commit.lock);
	spin_lock(&pool->lock);
	sc_state_derive(core);
	sc_dirty_review_drain(core);
	storing = sc_core_is_storing(core);
	needed = core->policy.knobs.mode == SC_WRITEBACK || sc_dirty_bytes(&core->totals);
	sc_core_unlock(core);

	if (storing && needed != core->state.maybe_dirty && !sc_commit_log(pool)) {
		sc_state_mark(&sc_core_entry(core)->state, SC_STATE_MAYBE_DIRTY, needed);
		sc_commit_super(pool);
	}
	mutex_unlock(&pool->commit.lock);
}

/* For a stopped core. No dirty data may lie beyond the new end. */
void sc_core_resize(struct sc_core *core, u64 origin_sectors)
{
	core->origin.sectors = origin_sectors;
	sc_mapping_drop_clean(core, origin_sectors, U64_MAX);
}

/* Drops all clean data, and any on its way in. If the pool is stopped, a start records that. */
void sc_core_forget_clean(struct sc_core *core)
{
	spin_lock(&core->pool->lock);
	sc_range_spoil(&core->ranges, 0, U64_MAX);
	sc_stage_drop(core, 0, U64_MAX);
	spin_unlock(&core->pool->lock);
	sc_mapping_drop_clean(core, 0, U64_MAX);
	sc_commit_all(core->pool);
}

/* The same, and recorded at once. Not at the same time as its start or its stop. */
int sc_core_invalidate(struct sc_core *core)
{
	sc_core_forget_clean(core);
	return sc_failure_void_clean(core);
}

/* With commit.lock. */
static void set_writable(struct sc_core *core, bool writable)
{
	struct sc_pool *pool = core->pool;

	spin_lock(&pool->lock);
	pool->members.nr_writable += writable - core->state.writable;
	core->state.writable = writable;
	sc_state_set_logging(pool, pool->logging && pool->members.nr_writable);
	spin_unlock(&pool->lock);
}

/* Anything may have been written to the origin while the core was stopped. */
static int flush_unknown_writes(struct sc_core *core)
{
	const struct sc_outcome unknown = {};

	spin_lock(&core->pool->lock);
	sc_origin_note_write(core, 0, U64_MAX, false, &unknown);
	spin_unlock(&core->pool->lock);
	return sc_origin_flush(core);
}

/*
 * With both locks, while nothing is logged. Voids the clean records of each member that has
 * dropped data unlogged, and lets later ones count. Returns true if there was any such member.
 */
static bool void_incomplete_logs(struct sc_pool *pool)
{
	__le64 head = cpu_to_le64(pool->journal.head);
	struct sc_origin_entry *entry;
	struct sc_core *core;
	bool found = false;
	u32 i;

	sc_for_each_core(core, pool, i) {
		entry = sc_core_entry(core);
		if (core->state.log_incomplete && sc_origin_has(entry, SC_STATE_MEMBER)) {
			entry->clean_since = head;
			if (entry->since == cpu_to_le64(U64_MAX))
				entry->since = head;
			found = true;
		}
		core->state.log_incomplete = false;
	}
	return found;
}

/* With commit.lock. Origins that are stopped may drop data all the while. */
static void begin_logging(struct sc_pool *pool, u32 session)
{
	struct sc_super *super = pool->supers.super;
	bool first = !pool->has_logged;

	pool->journal.session = session;
	sc_state_mark(&super->state, SC_STATE_RUNNING, true);
	spin_lock(&pool->lock);
	/* Extents may lie higher in the journal, as long as they count as void. */
	super->used_blocks = cpu_to_le64(pool->space.blocks);
	void_incomplete_logs(pool);
	do {
		spin_unlock(&pool->lock);
		if (sc_commit_super(pool))
			return;
		spin_lock(&pool->lock);
	} while (void_incomplete_logs(pool));
	pool->has_logged = true;
	sc_state_set_logging(pool, true);
	spin_unlock(&pool->lock);

	/* Every load during a checkpoint uses up some of the ring's slack. */
	if (first &&
	    pool->journal.durable - le64_to_cpu(super->log_start) > pool->journal.nr_blocks / 2 &&
	    !sc_checkpoint_keep_pace(pool))
		sc_checkpoint_finish(pool);
}

/*
 * With commit.lock. The commit comes first for two reasons. A new member's records count from
 * a block that no crash can take back. And if the origin has changed, the records that drop
 * its clean data are durable before the fingerprint that would vouch for it.
 */
static void enrol(struct sc_core *core, const struct sc_origin_id *origin, bool flushed,
		  u32 session)
{
	struct sc_pool *pool = core->pool;

	if (sc_commit_log(pool))
		return;
	/* A table with no superblock before it would leave the device neither blank nor ours. */
	if (pool->supers.blank && sc_core_number(core) && sc_commit_super(pool))
		return;
	if (!core->state.member)
		sc_super_admit(&pool->supers, sc_core_number(core), pool->journal.durable);
	sc_identity_set(core, origin, flushed);
	if (pool->logging)
		sc_commit_super(pool);
	else if (!READ_ONCE(pool->failure.failed))
		begin_logging(pool, session);
}

/* Lets the core write to the SSD. It must have no I/O. On an error the pool is left failed. */
void sc_core_start(struct sc_core *core, const struct sc_origin_id *origin, u32 session)
{
	bool flushed = !flush_unknown_writes(core);
	struct sc_pool *pool = core->pool;

	mutex_lock(&pool->commit.lock);
	set_writable(core, true);
	if (!READ_ONCE(pool->failure.failed))
		enrol(core, origin, flushed, session);
	/* A failed SSD is asked again, before the origin is written, to drop its fingerprint. */
	if (sc_core_entry(core)->id.known_chunks) {
		spin_lock(&pool->lock);
		WRITE_ONCE(pool->failure.tried, false);
		spin_unlock(&pool->lock);
	}
	mutex_unlock(&pool->commit.lock);

	/* If the flush at the last stop failed, extents still wait for one. */
	if (flushed)
		sc_origin_flush(core);
	sc_state_apply_mode(core);
	sc_partitions_record(core);
	sc_memory_top_up(pool);
}

/* With commit.lock. Partitions may change at any time, so it commits until nothing is left. */
static void end_logging(struct sc_pool *pool)
{
	while (!sc_commit_log(pool) && READ_ONCE(pool->logging)) {
		spin_lock(&pool->lock);
		if (sc_journal_end(&pool->journal) == pool->journal.durable)
			sc_state_set_logging(pool, false);
		spin_unlock(&pool->lock);
	}
}

/* With commit.lock, for the last origin that runs. */
static void wind_up(struct sc_pool *pool)
{
	bool small;

	spin_lock(&pool->lock);
	small = pool->commons.nr_entries <= SC_EXTENTS_AT_STOP;
	spin_unlock(&pool->lock);
	if (small && !sc_checkpoint_finish(pool)) {
		sc_checkpoint_begin(pool);
		sc_checkpoint_finish(pool);
	}
	end_logging(pool);
}

/* With commit.lock. */
static void record_stop(struct sc_core *core, const struct sc_origin_id *origin, bool flushed)
{
	bool dirty = sc_core_health(core).dirty_bytes;
	struct sc_pool *pool = core->pool;
	bool last = pool->members.nr_writable == 1;

	if (last)
		wind_up(pool);
	if (sc_commit_log(pool) || READ_ONCE(pool->failure.failed))
		return;
	sc_identity_set(core, origin, flushed);
	sc_state_mark(&sc_core_entry(core)->state, SC_STATE_MAYBE_DIRTY, dirty);
	sc_state_mark(&pool->supers.super->state, SC_STATE_RUNNING, !last);
	sc_commit_super(pool);
}

/* Makes all of the core durable, and stops it writing to the SSD. It must have no I/O. */
void sc_core_stop(struct sc_core *core, const struct sc_origin_id *origin)
{
	bool flushed = !sc_origin_flush(core);
	struct sc_pool *pool = core->pool;

	sc_backlog_log(core, true);
	spin_lock(&pool->lock);
	sc_stage_drop(core, 0, U64_MAX);
	spin_unlock(&pool->lock);

	mutex_lock(&pool->commit.lock);
	if (!READ_ONCE(pool->failure.failed))
		record_stop(core, origin, flushed);
	if (READ_ONCE(pool->failure.failed)) {
		mutex_unlock(&pool->commit.lock);
		sc_failure_record(pool);
		mutex_lock(&pool->commit.lock);
		if (pool->members.nr_writable == 1)
			end_logging(pool);
		else
			sc_commit_log(pool);
	}
	set_writable(core, false);
	mutex_unlock(&pool->commit.lock);
}
