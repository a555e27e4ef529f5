// SPDX-License-Identifier: GPL-2.0-only
/* Makes the journal durable, in the order that the rules in core.h demand. */
#include "core.h"

/* Takes the cache out of service for good. Dirty data is still read, and written back. */
void sc_core_fail(struct sc_core *core)
{
	bool news;

	spin_lock(&core->lock);
	news = !core->failed;
	core->stats.cache_errors += news;
	WRITE_ONCE(core->failed, true);
	WRITE_ONCE(core->serving, false);
	core->logging = false;
	core->absorbing = false;
	spin_unlock(&core->lock);
	if (news && core->ops->failed)
		core->ops->failed(core);
}

/* Makes the first @writes completed writes to the origin durable; U64_MAX for all. */
int sc_core_flush_origin(struct sc_core *core, u64 writes)
{
	u64 covered;
	bool needed;
	int r;

	spin_lock(&core->lock);
	covered = core->origin_writes;
	needed = min(writes, covered) > core->origin_flushed;
	spin_unlock(&core->lock);
	if (!needed)
		return 0;

	r = core->ops->flush_origin(core);
	spin_lock(&core->lock);
	if (!r)
		core->origin_flushed = max(core->origin_flushed, covered);
	spin_unlock(&core->lock);
	return r;
}

/* Writes all records so far. Any error takes the cache out of service. */
int sc_commit_log(struct sc_core *core)
{
	struct sc_journal *journal = &core->journal;
	bool logging, flush_data;
	u64 end, origin_writes;
	int r;

	spin_lock(&core->lock);
	logging = core->logging;
	end = sc_journal_close(journal);
	origin_writes = core->origin_flush_due;
	flush_data = core->unflushed_bytes && end > journal->durable;
	if (flush_data)
		core->unflushed_bytes = 0;
	spin_unlock(&core->lock);
	if (!logging)
		return READ_ONCE(core->failed) ? -EIO : 0;
	if (end == journal->durable)
		return 0;

	/* Checkpoints keep the ring from filling. If they ever did not, stopping is safe. */
	r = end - le64_to_cpu(core->store.super->log_start) > journal->nr_blocks ? -ENOSPC : 0;
	if (!r)
		r = sc_core_flush_origin(core, origin_writes);
	if (!r && flush_data)
		r = sc_disk_io(core->disk, SC_DISK_FLUSH, 0, 0, NULL);
	if (!r)
		r = sc_journal_write(journal, core->disk, end);
	if (r) {
		sc_core_fail(core);
		return -EIO;
	}

	spin_lock(&core->lock);
	core->stats.commits++;
	core->stats.metadata_written_bytes += (end - journal->durable) * SC_BLOCK_SIZE;
	WRITE_ONCE(journal->durable, end);
	spin_unlock(&core->lock);
	core->unconfirmed = true;
	return 0;
}

int sc_commit_super(struct sc_core *core)
{
	struct sc_super *super = core->store.super;

	super->log_end = cpu_to_le64(max(core->journal.durable, le64_to_cpu(super->log_start)));
	if (sc_super_write(&core->store, core->disk)) {
		sc_core_fail(core);
		return -EIO;
	}
	core->unconfirmed = false;
	spin_lock(&core->lock);
	core->maybe_dirty = sc_super_has(super, SC_STATE_MAYBE_DIRTY);
	core->stats.metadata_written_bytes += (u64)SC_SUPER_COPIES * SC_BLOCK_SIZE;
	spin_unlock(&core->lock);
	return 0;
}

static bool is_durable(struct sc_core *core, u64 sequence)
{
	bool durable;

	spin_lock(&core->lock);
	durable = core->journal.durable >= sequence;
	spin_unlock(&core->lock);
	return durable;
}

/* Returns once @sequence is durable; U64_MAX for all so far. Callers that wait share a commit. */
int sc_core_commit(struct sc_core *core, u64 sequence)
{
	int r = 0;

	if (is_durable(core, sequence))
		return 0;
	mutex_lock(&core->commit_lock);
	if (!is_durable(core, sequence))
		r = sc_commit_log(core) ?: sc_checkpoint_keep_pace(core);
	mutex_unlock(&core->commit_lock);
	return r;
}

/* Makes every change to dirty data durable. */
int sc_core_commit_dirty(struct sc_core *core)
{
	u64 sequence;

	spin_lock(&core->lock);
	sequence = core->maybe_dirty ? core->dirty_sequence : 0;
	spin_unlock(&core->lock);
	return sc_core_commit(core, sequence);
}

/* Makes every completed write durable, wherever it went. */
int sc_core_flush(struct sc_core *core)
{
	return sc_core_flush_origin(core, U64_MAX) ?: sc_core_commit_dirty(core);
}

/* Frees the blocks in quarantine, unless another caller has just freed @blocks. */
int sc_core_reclaim(struct sc_core *core, u32 blocks)
{
	bool done;
	u32 cursor = 0;
	int r = 0;

	mutex_lock(&core->reclaim_lock);
	spin_lock(&core->lock);
	done = core->space.free.count >= blocks || !core->logging;
	if (!done)
		sc_space_close_quarantine(&core->space);
	spin_unlock(&core->lock);

	if (!done)
		r = sc_core_commit(core, U64_MAX);
	/* Without commit_lock: a throttled reader must not hold up everyone's flushes. */
	if (!done && !r && core->ops->wait_for_readers)
		core->ops->wait_for_readers(core);
	while (!done && !r) {
		spin_lock(&core->lock);
		done = sc_space_release(&core->space, &cursor);
		spin_unlock(&core->lock);
	}
	mutex_unlock(&core->reclaim_lock);
	return r;
}
