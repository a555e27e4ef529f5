// SPDX-License-Identifier: GPL-2.0-only
/*
 * Checkpoints. A checkpoint logs every partition and extent again, among the changes
 * that go on meanwhile. When it ends, the journal before it is not needed.
 *
 * Whoever commits during a checkpoint keeps it at three quarters of what is written.
 * So a checkpoint, with its changes, takes less than twice the size of the fullest
 * index, and the ring has room for two of those.
 */
#include "core.h"

#define BATCH		128	/* records in one hold of the lock */
#define SLACK_BLOCKS	16
#define MIN_CHANGE_BLOCKS 256

void sc_checkpoint_begin(struct sc_core *core)
{
	spin_lock(&core->lock);
	core->checkpoint.start = sc_journal_close(&core->journal);
	spin_unlock(&core->lock);
	core->checkpoint.running = true;
	core->checkpoint.base = core->checkpoint.start;
	core->checkpoint.bytes = 0;
	core->checkpoint.cursor = 0;
	core->checkpoint.next_partition = 0;
}

static u64 position(const struct sc_journal *journal)
{
	return journal->head * SC_BLOCK_SIZE + journal->used;
}

static bool has_room(const struct sc_core *core)
{
	return core->logging && sc_journal_has_room(&core->journal);
}

/* Locked. Logs a batch, and returns true if that was the last. */
static bool log_batch(struct sc_core *core)
{
	struct sc_partition *partition;
	struct sc_extent *extent;
	u32 count = 0;

	while ((partition = sc_partition_from(&core->policy.partitions,
					      &core->checkpoint.next_partition))) {
		if (count++ == BATCH || !has_room(core))
			return false;
		sc_log_partition(core, partition, partition->retiring);
		core->checkpoint.next_partition++;
	}
	core->checkpoint.next_partition = SC_MAX_PARTITIONS;

	sc_for_each_extent(extent, &core->index, core->checkpoint.cursor, U64_MAX) {
		if (count++ == BATCH || !has_room(core))
			return false;
		sc_log_extent(core, extent);
		core->checkpoint.cursor = sc_extent_end(extent);
	}
	return true;
}

/* Logs and commits a buffer's worth. */
int sc_checkpoint_step(struct sc_core *core)
{
	bool done, room;
	u64 before;
	int r;

	do {
		spin_lock(&core->lock);
		room = has_room(core);
		before = position(&core->journal);
		done = room && log_batch(core);
		/* A crash need not start it over. This record fits in the journal's margin. */
		if (room && (done || !has_room(core)) && core->checkpoint.cursor)
			sc_log_checkpoint(core);
		core->checkpoint.bytes += position(&core->journal) - before;
		spin_unlock(&core->lock);
	} while (room && !done);

	r = sc_commit_log(core);
	if (r || !done)
		return r ?: READ_ONCE(core->logging) ? 0 : -EROFS;
	core->checkpoint.running = false;
	core->checkpoint.ended = core->journal.durable;
	core->store.super->log_start = cpu_to_le64(core->checkpoint.start);
	return sc_commit_super(core);
}

/*
 * Replay takes longer with every change, and sweeping too often wears the SSD.
 * Beside large extents the records weigh little, so those are swept more often.
 */
static bool is_due(struct sc_core *core)
{
	u64 end = core->journal.durable, live, parts;

	spin_lock(&core->lock);
	live = core->index.nr_extents * sizeof(struct sc_range_record) +
	       core->cached_bytes / SC_BLOCK_SIZE * sizeof(__le32);
	parts = clamp_t(u64, div64_u64(core->cached_bytes / SZ_2K, core->index.nr_extents + 1), 4,
			32);
	spin_unlock(&core->lock);
	return end - core->checkpoint.ended >
		       div64_u64(live / SC_BLOCK_SIZE, parts) + MIN_CHANGE_BLOCKS ||
	       end - le64_to_cpu(core->store.super->log_start) >
		       core->journal.nr_blocks / 2 - SC_JOURNAL_BUFFER_BLOCKS;
}

static bool is_behind(const struct sc_core *core)
{
	u64 written = sc_excess(core->journal.durable, core->checkpoint.base);

	return written / 4 * 3 > core->checkpoint.bytes / SC_BLOCK_SIZE + SLACK_BLOCKS;
}

/* Call it after each commit. The upkeep does the rest of the work. */
int sc_checkpoint_keep_pace(struct sc_core *core)
{
	int r = 0;

	if (!READ_ONCE(core->logging))
		return 0;
	if (!core->checkpoint.running && is_due(core))
		sc_checkpoint_begin(core);
	while (!r && core->checkpoint.running && is_behind(core))
		r = sc_checkpoint_step(core);
	return r;
}
