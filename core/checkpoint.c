// SPDX-License-Identifier: GPL-2.0-only
#include "log.h"

#define BATCH			128	/* records in one hold of the lock */
#define SLACK_BLOCKS		16
#define MIN_CHANGE_BLOCKS	256

void sc_checkpoint_begin(struct sc_core *core)
{
	struct sc_checkpoint *checkpoint = &core->checkpoint;

	spin_lock(&core->lock);
	checkpoint->start = sc_journal_close(&core->journal);
	spin_unlock(&core->lock);
	WRITE_ONCE(checkpoint->running, true);
	checkpoint->base = checkpoint->start;
	checkpoint->bytes = 0;
	checkpoint->cursor = 0;
	checkpoint->next_partition = 0;
}

static u64 position(const struct sc_journal *journal)
{
	return journal->head * SC_BLOCK_SIZE + journal->used;
}

static bool has_room(const struct sc_core *core)
{
	return core->state.logging && sc_journal_has_room(&core->journal);
}

/* Locked. Logs a batch, and returns true if that was the last. */
static bool log_batch(struct sc_core *core)
{
	struct sc_checkpoint *checkpoint = &core->checkpoint;
	struct sc_partition *partition;
	struct sc_extent *extent;
	u32 count = 0;

	while ((partition = sc_partition_from(&core->policy.partitions,
					      &checkpoint->next_partition))) {
		if (count++ == BATCH || !has_room(core))
			return false;
		sc_log_partition(core, partition, partition->retiring);
		checkpoint->next_partition++;
	}
	checkpoint->next_partition = SC_MAX_PARTITIONS;

	sc_for_each_extent(extent, &core->index, checkpoint->cursor, U64_MAX) {
		if (count++ == BATCH || !has_room(core))
			return false;
		if (extent->state != SC_UNLOGGED)
			sc_log_extent(core, extent);
		checkpoint->cursor = sc_extent_end(extent);
	}
	return true;
}

/* Logs and commits a buffer's worth. */
int sc_checkpoint_step(struct sc_core *core)
{
	struct sc_checkpoint *checkpoint = &core->checkpoint;
	__le64 log_start = core->supers.super->log_start;
	u64 before, record_bytes;
	bool done, room;
	int r;

	do {
		spin_lock(&core->lock);
		room = has_room(core);
		before = position(&core->journal);
		done = room && log_batch(core);
		/* A crash need not start it over. This record fits in the journal's margin. */
		if (room && (done || !has_room(core)) && checkpoint->cursor)
			sc_log_checkpoint(core, checkpoint->start, checkpoint->cursor);
		checkpoint->bytes += position(&core->journal) - before;
		record_bytes = core->journal.record_bytes;
		spin_unlock(&core->lock);
		cond_resched();
	} while (room && !done);

	r = sc_commit_log(core);
	if (r || !done)
		return r ?: READ_ONCE(core->state.logging) ? 0 : -EROFS;
	WRITE_ONCE(checkpoint->running, false);
	checkpoint->ended = core->journal.durable;
	checkpoint->ended_bytes = record_bytes;
	core->supers.super->log_start = cpu_to_le64(checkpoint->start);
	r = sc_commit_super(core);
	/* The device may still need the old log, so the ring must not be written over it. */
	if (r)
		core->supers.super->log_start = log_start;
	return r;
}

int sc_checkpoint_finish(struct sc_core *core)
{
	int r = 0;

	while (!r && core->checkpoint.running)
		r = sc_checkpoint_step(core);
	return r;
}

/*
 * Replay takes longer with every record, and checkpoints wear the SSD. Beside large
 * extents the records weigh little, so those get checkpoints more often. Blocks that
 * small commits leave nearly empty replay quickly, and may grow as long as the index.
 */
static bool is_due(struct sc_core *core)
{
	u64 end = core->journal.durable, live, parts, changes;
	struct sc_total total;

	spin_lock(&core->lock);
	total = sc_total_of(&core->totals, SC_CLEAN, SC_STRANDED);
	changes = core->journal.record_bytes - core->checkpoint.ended_bytes;
	spin_unlock(&core->lock);
	live = (total.extents * sizeof(struct sc_range_record) + total.blocks * sizeof(__le32)) /
	       SC_BLOCK_SIZE;
	parts = clamp_t(u64, div64_u64(total.bytes / SZ_2K, total.extents + 1), 4, 32);

	return changes / SC_BLOCK_SIZE > div64_u64(live, parts) + MIN_CHANGE_BLOCKS ||
	       end - core->checkpoint.ended > live + MIN_CHANGE_BLOCKS ||
	       end - le64_to_cpu(core->supers.super->log_start) >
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

	if (!READ_ONCE(core->state.logging))
		return 0;
	if (!core->checkpoint.running && is_due(core))
		sc_checkpoint_begin(core);
	while (!r && core->checkpoint.running && is_behind(core))
		r = sc_checkpoint_step(core);
	return r;
}

void sc_checkpoint_replay(struct sc_core *core, const struct sc_checkpoint_record *record,
			  u64 sequence)
{
	u64 start = le64_to_cpu(record->start), first = le64_to_cpu(core->supers.super->log_start);
	struct sc_checkpoint *checkpoint = &core->checkpoint;

	if (start == first) {
		checkpoint->ended = sequence;
		checkpoint->ended_bytes = core->journal.record_bytes;
	}
	if (start <= first || start > sequence)
		return;
	checkpoint->running = true;
	checkpoint->start = start;
	checkpoint->cursor = le64_to_cpu(record->cursor);
	checkpoint->next_partition = SC_MAX_PARTITIONS;
}

void sc_checkpoint_loaded(struct sc_core *core)
{
	struct sc_checkpoint *checkpoint = &core->checkpoint;
	u64 first = le64_to_cpu(core->supers.super->log_start);

	/* A damaged log has been abandoned, and its checkpoint with it. */
	checkpoint->running &= checkpoint->start > first;
	checkpoint->base = core->journal.durable;
	checkpoint->ended = max(checkpoint->ended, first);
}
