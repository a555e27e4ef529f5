// SPDX-License-Identifier: GPL-2.0-only
#include "log.h"

void sc_commit_init(struct sc_commit *commit)
{
	mutex_init(&commit->lock);
}

/* Whether a few records can be added without first committing. */
bool sc_commit_has_room(const struct sc_core *core)
{
	return !core->state.logging || sc_journal_has_room(&core->journal);
}

/* Commits, without the lock, until there is room. Returns false if it would have had to. */
bool sc_commit_make_room(struct sc_core *core, bool may_commit)
	__must_hold(&core->lock)
{
	while (!sc_commit_has_room(core)) {
		if (!may_commit)
			return false;
		spin_unlock(&core->lock);
		/* A commit that fails ends logging. */
		sc_commit_all(core);
		spin_lock(&core->lock);
	}
	return true;
}

/* Data has been written to the SSD. @filled_bytes of it is clean, and about to be logged. */
void sc_commit_note_data(struct sc_core *core, u64 filled_bytes)
{
	core->commit.data_unflushed = true;
	core->commit.filled_bytes += filled_bytes;
	/* A small cache can fill between two upkeeps, and should be warm after a crash too. */
	if (filled_bytes && core->commit.filled_bytes > core->policy.partitions.capacity / 32)
		sc_upkeep_hurry(core);
}

/* The latest record is one that a caller's flush must cover. */
void sc_commit_note_dirty(struct sc_core *core)
{
	core->commit.dirty_sequence = sc_journal_end(&core->journal);
}

/* Locked. */
static void count_metadata(struct sc_core *core, u64 blocks)
{
	core->stats.metadata_written_bytes += blocks * SC_BLOCK_SIZE;
	sc_wear_charge(&core->policy.wear, blocks * SC_BLOCK_SIZE);
}

/* Writes all records so far, even if logging has ended. After an error they are kept. */
int sc_commit_write_log(struct sc_core *core)
{
	struct sc_journal *journal = &core->journal;
	struct sc_commit *commit = &core->commit;
	bool flush_first;
	u64 end;
	int r;

	spin_lock(&core->lock);
	end = sc_journal_close(journal);
	flush_first = commit->flush_first;
	commit->data_unflushed &= !flush_first;
	commit->flush_first = false;
	commit->filled_bytes = 0;
	spin_unlock(&core->lock);
	if (end == journal->durable)
		return 0;

	/* Checkpoints keep the ring from filling. If they ever did not, stopping is safe. */
	r = end - le64_to_cpu(core->supers.super->log_start) > journal->nr_blocks ? -ENOSPC : 0;
	if (!r && flush_first)
		r = sc_disk_io(core->setup.disk, SC_DISK_FLUSH, 0, 0, NULL);
	if (!r)
		r = sc_journal_write(journal, core->setup.disk, end);

	spin_lock(&core->lock);
	if (r) {
		commit->flush_first |= flush_first;
	} else {
		core->stats.commits++;
		count_metadata(core, end - journal->durable);
		journal->durable = end;
		commit->unconfirmed = true;
	}
	spin_unlock(&core->lock);
	if (r)
		sc_failure_declare(core);
	return r ? -EIO : 0;
}

int sc_commit_log(struct sc_core *core)
{
	if (!READ_ONCE(core->state.logging))
		return READ_ONCE(core->failure.failed) ? -EIO : 0;
	return sc_commit_write_log(core);
}

int sc_commit_super(struct sc_core *core)
{
	struct sc_super *super = core->supers.super;

	super->log_end = cpu_to_le64(max(core->journal.durable, le64_to_cpu(super->log_start)));
	if (sc_super_write(&core->supers, core->setup.disk)) {
		sc_failure_declare(core);
		return -EIO;
	}
	core->commit.unconfirmed = false;
	spin_lock(&core->lock);
	sc_state_follow_super(core);
	count_metadata(core, SC_SUPER_COPIES);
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

int sc_commit_until(struct sc_core *core, u64 sequence)
{
	int r = 0;

	if (is_durable(core, sequence))
		return 0;
	mutex_lock(&core->commit.lock);
	if (core->journal.durable < sequence) {
		r = sc_commit_log(core);
		if (!r)
			sc_checkpoint_keep_pace(core);
	}
	mutex_unlock(&core->commit.lock);
	return r;
}

/* Makes all records so far durable. */
int sc_commit_all(struct sc_core *core)
{
	u64 end;

	spin_lock(&core->lock);
	end = sc_journal_end(&core->journal);
	spin_unlock(&core->lock);
	return sc_commit_until(core, end);
}

/*
 * If the last commit rotted, recovery would take it for torn and go back in time.
 * So with nothing else to commit, this writes one more block to confirm it.
 */
void sc_commit_or_confirm(struct sc_core *core)
{
	struct sc_commit *commit = &core->commit;
	bool confirm;

	mutex_lock(&commit->lock);
	spin_lock(&core->lock);
	confirm = commit->unconfirmed && sc_journal_end(&core->journal) == core->journal.durable;
	if (confirm && !core->checkpoint.running)
		sc_log_checkpoint(core, 0, 0);
	spin_unlock(&core->lock);
	if (!sc_commit_log(core) && confirm)
		commit->unconfirmed = false;
	sc_checkpoint_keep_pace(core);
	mutex_unlock(&commit->lock);
}
