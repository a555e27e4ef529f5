// SPDX-License-Identifier: GPL-2.0-only
#include "log.h"

#define BATCH			128	/* records in one hold of the lock */
#define SLACK_BLOCKS		16
#define MIN_CHANGE_BLOCKS	256

void sc_checkpoint_begin(struct sc_pool *pool)
{
	struct sc_checkpoint *checkpoint = &pool->checkpoint;

	spin_lock(&pool->lock);
	checkpoint->start = sc_journal_close(&pool->journal);
	spin_unlock(&pool->lock);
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

static bool has_room(const struct sc_pool *pool)
{
	return pool->logging && sc_journal_has_room(&pool->journal);
}

/* Locked. Logs an origin's extents from the cursor on. Returns true if it got to their end. */
static bool log_extents(struct sc_core *core, u32 *count)
{
	struct sc_checkpoint *checkpoint = &core->pool->checkpoint;
	u64 base = sc_address(sc_core_number(core), 0);
	struct sc_extent *extent;

	sc_for_each_extent(extent, &core->index, sc_excess(checkpoint->cursor, base), U64_MAX) {
		if ((*count)++ == BATCH || !has_room(core->pool))
			return false;
		if (extent->state != SC_UNLOGGED)
			sc_log_extent(core, extent);
		checkpoint->cursor = base + sc_extent_end(extent);
	}
	return true;
}

/* Locked. Logs a batch, and returns true if that was the last. */
static bool log_batch(struct sc_pool *pool)
{
	struct sc_checkpoint *checkpoint = &pool->checkpoint;
	struct sc_partition *partition;
	struct sc_core *core;
	u32 i, count = 0;

	while ((partition = sc_partition_from(&pool->commons.partitions,
					      &checkpoint->next_partition))) {
		if (count++ == BATCH || !has_room(pool))
			return false;
		sc_log_partition(container_of(partition->policy, struct sc_core, policy), partition,
				 partition->retiring);
		checkpoint->next_partition++;
	}
	checkpoint->next_partition = SC_MAX_PARTITIONS;
	for (i = sc_address_origin(checkpoint->cursor); (core = sc_core_from(&pool->members, &i));
	     i++)
		if (core->state.member && !log_extents(core, &count))
			return false;
	return true;
}

/* Logs and commits a buffer's worth. */
int sc_checkpoint_step(struct sc_pool *pool)
{
	struct sc_checkpoint *checkpoint = &pool->checkpoint;
	__le64 log_start = pool->supers.super->log_start;
	u64 before, record_bytes;
	bool done, room;
	int r;

	do {
		spin_lock(&pool->lock);
		room = has_room(pool);
		before = position(&pool->journal);
		done = room && log_batch(pool);
		/* A crash need not start it over. This record fits in the journal's margin. */
		if (room && (done || !has_room(pool)) && checkpoint->cursor)
			sc_log_checkpoint(pool, checkpoint->start, checkpoint->cursor);
		checkpoint->bytes += position(&pool->journal) - before;
		record_bytes = pool->journal.record_bytes;
		spin_unlock(&pool->lock);
		cond_resched();
	} while (room && !done);

	r = sc_commit_log(pool);
	if (r || !done)
		return r ?: READ_ONCE(pool->logging) ? 0 : -EROFS;
	WRITE_ONCE(checkpoint->running, false);
	checkpoint->ended = pool->journal.durable;
	checkpoint->ended_bytes = record_bytes;
	pool->supers.super->log_start = cpu_to_le64(checkpoint->start);
	r = sc_commit_super(pool);
	/* The device may still need the old log, so the ring must not be written over it. */
	if (r)
		pool->supers.super->log_start = log_start;
	return r;
}

int sc_checkpoint_finish(struct sc_pool *pool)
{
	int r = 0;

	while (!r && pool->checkpoint.running)
		r = sc_checkpoint_step(pool);
	return r;
}

/*
 * Replay takes longer with every record, and checkpoints wear the SSD. Beside large
 * extents the records weigh little, so those get checkpoints more often. Blocks that
 * small commits leave nearly empty replay quickly, and may grow as long as the index.
 */
static bool is_due(struct sc_pool *pool)
{
	u64 end = pool->journal.durable, live, parts, changes, extents, bytes;

	spin_lock(&pool->lock);
	extents = pool->commons.nr_entries;
	bytes = pool->commons.partitions.cached_bytes;
	changes = pool->journal.record_bytes - pool->checkpoint.ended_bytes;
	spin_unlock(&pool->lock);
	live = (extents * sizeof(struct sc_range_record) + bytes / SC_BLOCK_SIZE * sizeof(__le32)) /
	       SC_BLOCK_SIZE;
	parts = clamp_t(u64, div64_u64(bytes / SZ_2K, extents + 1), 4, 32);
	return changes / SC_BLOCK_SIZE > div64_u64(live, parts) + MIN_CHANGE_BLOCKS ||
	       end - pool->checkpoint.ended > live + MIN_CHANGE_BLOCKS ||
	       end - le64_to_cpu(pool->supers.super->log_start) >
		       pool->journal.nr_blocks / 2 - SC_JOURNAL_BUFFER_BLOCKS;
}

static bool is_behind(const struct sc_pool *pool)
{
	u64 written = sc_excess(pool->journal.durable, pool->checkpoint.base);

	return written / 4 * 3 > pool->checkpoint.bytes / SC_BLOCK_SIZE + SLACK_BLOCKS;
}

/* Call it after each commit. The upkeep does the rest of the work. */
int sc_checkpoint_keep_pace(struct sc_pool *pool)
{
	int r = 0;

	if (!READ_ONCE(pool->logging))
		return 0;
	if (!pool->checkpoint.running && is_due(pool))
		sc_checkpoint_begin(pool);
	while (!r && pool->checkpoint.running && is_behind(pool))
		r = sc_checkpoint_step(pool);
	return r;
}

void sc_checkpoint_replay(struct sc_pool *pool, const struct sc_checkpoint_record *record,
			  u64 sequence)
{
	u64 start = le64_to_cpu(record->start), first = le64_to_cpu(pool->supers.super->log_start);
	struct sc_checkpoint *checkpoint = &pool->checkpoint;

	if (start == first) {
		checkpoint->ended = sequence;
		checkpoint->ended_bytes = pool->journal.record_bytes;
	}
	if (start <= first || start > sequence)
		return;
	checkpoint->running = true;
	checkpoint->start = start;
	checkpoint->cursor = le64_to_cpu(record->cursor);
	checkpoint->next_partition = SC_MAX_PARTITIONS;
}

void sc_checkpoint_loaded(struct sc_pool *pool)
{
	struct sc_checkpoint *checkpoint = &pool->checkpoint;
	u64 first = le64_to_cpu(pool->supers.super->log_start);

	/* A damaged log has been abandoned, and its checkpoint with it. */
	checkpoint->running &= checkpoint->start > first;
	checkpoint->base = pool->journal.durable;
	checkpoint->ended = max(checkpoint->ended, first);
}
