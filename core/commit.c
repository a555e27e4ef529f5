// SPDX-License-Identifier: GPL-2.0-only
#include "log.h"

void sc_commit_init(struct sc_commit *commit)
{
	mutex_init(&commit->lock);
}

/* Whether a few records can be added without first committing. */
bool sc_commit_has_room(const struct sc_pool *pool)
{
	return !pool->logging || sc_journal_has_room(&pool->journal);
}

/* Commits, without the lock, until there is room. Returns false if it would have had to. */
bool sc_commit_make_room(struct sc_pool *pool, bool may_commit)
	__must_hold(&pool->lock)
{
	while (!sc_commit_has_room(pool)) {
		if (!may_commit)
			return false;
		spin_unlock(&pool->lock);
		/* A commit that fails ends logging. */
		sc_commit_all(pool);
		spin_lock(&pool->lock);
	}
	return true;
}

/* Data has been written to the SSD. @filled_bytes of it is clean, and about to be logged. */
void sc_commit_note_data(struct sc_pool *pool, u64 filled_bytes)
{
	pool->commit.data_unflushed = true;
	pool->commit.filled_bytes += filled_bytes;
	/* A small cache can fill between two upkeeps, and should be warm after a crash too. */
	if (filled_bytes && pool->commit.filled_bytes > pool->commons.partitions.capacity / 32)
		sc_upkeep_hurry(pool);
}

/* Anything that is written to the SSD wears it. */
void sc_commit_note_written(struct sc_pool *pool, u64 bytes)
{
	pool->stats.written_bytes += bytes;
	sc_wear_charge(&pool->commons.wear, bytes);
}

/* Locked. */
static void count_metadata(struct sc_pool *pool, u64 blocks)
{
	pool->stats.metadata_written_bytes += blocks * SC_BLOCK_SIZE;
	sc_commit_note_written(pool, blocks * SC_BLOCK_SIZE);
}

/* Writes all records so far, even if logging has ended. After an error they are kept. */
int sc_commit_write_log(struct sc_pool *pool)
{
	struct sc_journal *journal = &pool->journal;
	struct sc_commit *commit = &pool->commit;
	bool flush_first;
	u64 end;
	int r;

	spin_lock(&pool->lock);
	end = sc_journal_close(journal);
	flush_first = commit->flush_first;
	commit->data_unflushed &= !flush_first;
	commit->flush_first = false;
	commit->filled_bytes = 0;
	spin_unlock(&pool->lock);
	if (end == journal->durable)
		return 0;

	/* Checkpoints keep the ring from filling. If they ever did not, stopping is safe. */
	r = end - le64_to_cpu(pool->supers.super->log_start) > journal->nr_blocks ? -ENOSPC : 0;
	if (!r && flush_first)
		r = sc_disk_io(pool->setup.disk, SC_DISK_FLUSH, 0, 0, NULL);
	if (!r)
		r = sc_journal_write(journal, pool->setup.disk, end);

	spin_lock(&pool->lock);
	if (r) {
		commit->flush_first |= flush_first;
	} else {
		pool->stats.commits++;
		count_metadata(pool, end - journal->durable);
		journal->durable = end;
		commit->unconfirmed = true;
	}
	spin_unlock(&pool->lock);
	if (r)
		sc_failure_declare(pool);
	return r ? -EIO : 0;
}

int sc_commit_log(struct sc_pool *pool)
{
	if (!READ_ONCE(pool->logging))
		return READ_ONCE(pool->failure.failed) ? -EIO : 0;
	return sc_commit_write_log(pool);
}

int sc_commit_super(struct sc_pool *pool)
{
	struct sc_super *super = pool->supers.super;
	u32 table_blocks = sc_super_has_table(super) ? SC_ORIGIN_TABLE_BLOCKS : 0;
	u32 blocks = SC_SUPER_COPIES * (1 + table_blocks);

	spin_lock(&pool->lock);
	super->written_bytes = cpu_to_le64(pool->stats.written_bytes + (u64)blocks * SC_BLOCK_SIZE);
	spin_unlock(&pool->lock);
	super->log_end = cpu_to_le64(max(pool->journal.durable, le64_to_cpu(super->log_start)));
	pool->commit.super_in_doubt = sc_super_write(&pool->supers, pool->setup.disk);
	if (pool->commit.super_in_doubt) {
		sc_failure_declare(pool);
		return -EIO;
	}
	pool->commit.unconfirmed = false;
	spin_lock(&pool->lock);
	sc_state_follow_super(pool);
	count_metadata(pool, blocks);
	spin_unlock(&pool->lock);
	return 0;
}

/* Brings the superblock's count of bytes written up to date, if it is a MiB behind. */
void sc_commit_wear(struct sc_pool *pool)
{
	bool due;

	mutex_lock(&pool->commit.lock);
	spin_lock(&pool->lock);
	due = sc_pool_is_storing(pool) &&
	      pool->stats.written_bytes - le64_to_cpu(pool->supers.super->written_bytes) >= SZ_1M;
	spin_unlock(&pool->lock);
	if (due)
		sc_commit_super(pool);
	mutex_unlock(&pool->commit.lock);
}

static bool is_durable(struct sc_pool *pool, u64 sequence)
{
	bool durable;

	spin_lock(&pool->lock);
	durable = pool->journal.durable >= sequence;
	spin_unlock(&pool->lock);
	return durable;
}

int sc_commit_until(struct sc_pool *pool, u64 sequence)
{
	int r = 0;

	if (is_durable(pool, sequence))
		return 0;
	mutex_lock(&pool->commit.lock);
	if (pool->journal.durable < sequence) {
		r = sc_commit_log(pool);
		if (!r)
			sc_checkpoint_keep_pace(pool);
	}
	mutex_unlock(&pool->commit.lock);
	return r;
}

/* Makes all records so far durable. */
int sc_commit_all(struct sc_pool *pool)
{
	u64 end;

	spin_lock(&pool->lock);
	end = sc_journal_end(&pool->journal);
	spin_unlock(&pool->lock);
	return sc_commit_until(pool, end);
}

/*
 * If the last commit rotted, recovery would take it for torn and go back in time.
 * So with nothing else to commit, this writes one more block to confirm it.
 */
void sc_commit_or_confirm(struct sc_pool *pool)
{
	struct sc_commit *commit = &pool->commit;
	bool confirm;

	mutex_lock(&commit->lock);
	spin_lock(&pool->lock);
	confirm = commit->unconfirmed && sc_journal_end(&pool->journal) == pool->journal.durable;
	if (confirm && !pool->checkpoint.running)
		sc_log_checkpoint(pool, 0, 0);
	spin_unlock(&pool->lock);
	if (!sc_commit_log(pool) && confirm)
		commit->unconfirmed = false;
	sc_checkpoint_keep_pace(pool);
	mutex_unlock(&commit->lock);
}
