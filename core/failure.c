// SPDX-License-Identifier: GPL-2.0-only
#include "../metadata/checksum.h"
#include "core.h"

#define MAX_READ_ERRORS 16

int sc_failure_init(struct sc_failure *failure)
{
	failure->block = vmalloc(SC_BLOCK_SIZE);
	return failure->block ? 0 : -ENOMEM;
}

void sc_failure_destroy(struct sc_failure *failure)
{
	vfree(failure->block);
}

/* Takes the pool out of service until it is closed, and ends logging for now. */
void sc_failure_declare(struct sc_pool *pool)
{
	bool news;

	spin_lock(&pool->lock);
	news = !pool->failure.failed;
	WRITE_ONCE(pool->failure.failed, true);
	sc_state_set_logging(pool, false);
	if (news)
		sc_upkeep_hurry(pool);
	sc_pool_wake_tuner(pool);
	spin_unlock(&pool->lock);
	if (news && pool->setup.ops.failed)
		pool->setup.ops.failed(pool->setup.host);
}

/* @unfenced: it was sent after the failure, so the journal may still map what it replaced. */
void sc_failure_note_write(struct sc_core *core, bool unfenced, const struct sc_outcome *outcome)
{
	core->pool->failure.moved_on |= unfenced && !outcome->failed;
}

/* For a dirty extent that is no longer needed, when the journal cannot be told. */
void sc_failure_strand(struct sc_core *core, struct sc_extent *extent, bool superseded)
{
	core->dirty.owes_unmap |= superseded;
	sc_mapping_set_state(core, extent, SC_STRANDED);
}

/* Locked. A bit for each origin of which the superblock expects dirty data, and that has none. */
static u64 find_drained(struct sc_pool *pool)
{
	struct sc_core *core;
	u64 drained = 0;
	u32 i;

	sc_for_each_core(core, pool, i)
		if (core->state.maybe_dirty && !sc_dirty_bytes(&core->totals))
			drained |= BIT_ULL(i);
	return drained;
}

/* With both locks. Voids an origin's clean data; and all its records, once it is @drained. */
static void void_origin(struct sc_core *core, bool drained)
{
	struct sc_origin_entry *entry = sc_core_entry(core);

	entry->clean_since = cpu_to_le64(U64_MAX);
	sc_state_note_unlogged_drop(core);
	/* Its writes no longer wait to be struck from the fingerprint. */
	if (core->state.writable)
		entry->id.known_chunks = 0;
	if (drained) {
		entry->since = cpu_to_le64(U64_MAX);
		sc_state_mark(&entry->state, SC_STATE_MAYBE_DIRTY, false);
	}
}

/* With commit.lock. Once no origin has dirty data, the whole log is abandoned. */
static int tell_superblock(struct sc_pool *pool)
{
	struct sc_super *super = pool->supers.super;
	struct sc_failure *failure = &pool->failure;
	struct sc_core *core;
	u64 drained;
	u32 i;
	int r;

	spin_lock(&pool->lock);
	drained = find_drained(pool);
	if (failure->voided && failure->tried && !drained && !pool->commit.super_in_doubt) {
		spin_unlock(&pool->lock);
		return 0;
	}
	sc_for_each_core(core, pool, i)
		void_origin(core, drained & BIT_ULL(i));
	if (drained && !sc_super_count_origins(&pool->supers, SC_STATE_MAYBE_DIRTY)) {
		sc_state_set_logging(pool, false);
		super->log_start = cpu_to_le64(pool->journal.durable + pool->journal.nr_blocks);
	}
	spin_unlock(&pool->lock);

	sc_state_mark(&super->state, SC_STATE_RUNNING, true);
	r = sc_commit_super(pool);

	spin_lock(&pool->lock);
	failure->voided |= !r;
	WRITE_ONCE(failure->tried, true);
	spin_unlock(&pool->lock);
	return r;
}

/* With commit.lock. Whether the SSD has the new dirty data, if any, that a record maps. */
static bool has_data_of(struct sc_pool *pool, const struct sc_record *record)
{
	const struct sc_range_record *range = (const void *)record;
	struct sc_failure *failure = &pool->failure;
	u64 first;
	u32 i;

	if (record->type != SC_RECORD_MAP ||
	    (record->flags & (SC_MAP_DIRTY | SC_MAP_AGAIN)) != SC_MAP_DIRTY)
		return true;
	first = pool->data_block + le32_to_cpu(range->slot);
	for (i = 0; i < sc_blocks_spanned(sc_range_start(range), sc_range_end(range)); i++) {
		if (sc_disk_io(pool->setup.disk, SC_DISK_READ, first + i, 1, failure->block))
			return false;
		failure->data_lost = sc_block_checksum(failure->block) != range->checksums[i];
		if (failure->data_lost)
			return false;
	}
	return true;
}

/*
 * With commit.lock, while nothing is logged. The SSD may have thrown its write cache away
 * when it failed. So the data that the leftover records map is flushed, and read back.
 */
static bool leftovers_are_sound(struct sc_pool *pool)
{
	const struct sc_journal *journal = &pool->journal;
	const struct sc_record *record, *last;
	u64 sequence;

	if (pool->failure.data_lost || sc_disk_io(pool->setup.disk, SC_DISK_FLUSH, 0, 0, NULL))
		return false;
	for (sequence = journal->durable; sequence < sc_journal_end(journal); sequence++)
		for (record = sc_journal_buffered(journal, sequence, &last); record < last;
		     record = sc_record_next(record))
			if (!has_data_of(pool, record))
				return false;
	return true;
}

/* With commit.lock. Writes the records that were left over, and then allows more. */
static void resume_logging(struct sc_pool *pool)
{
	if (!pool->members.nr_writable || !pool->members.nr_maybe_dirty ||
	    READ_ONCE(pool->logging) ||
	    !sc_super_count_origins(&pool->supers, SC_STATE_MAYBE_DIRTY) ||
	    !leftovers_are_sound(pool) || sc_commit_write_log(pool))
		return;
	spin_lock(&pool->lock);
	sc_state_set_logging(pool, true);
	spin_unlock(&pool->lock);
}

/* For a failed pool: tells the SSD all that it will take. Fails if clean data is not void. */
int sc_failure_record(struct sc_pool *pool)
{
	struct sc_core *core;
	bool voided;
	u32 i;

	mutex_lock(&pool->commit.lock);
	if (!tell_superblock(pool))
		resume_logging(pool);
	voided = pool->failure.voided;
	mutex_unlock(&pool->commit.lock);

	sc_for_each_core(core, pool, i)
		sc_dirty_drop_stranded(core);
	return voided ? 0 : -EIO;
}

/* Records that a core's clean data is gone, if the journal could not. */
int sc_failure_void_clean(struct sc_core *core)
{
	struct sc_pool *pool = core->pool;
	bool unlogged;
	int r = 0;

	if (READ_ONCE(pool->failure.failed)) {
		r = sc_failure_record(pool);
	} else {
		mutex_lock(&pool->commit.lock);
		spin_lock(&pool->lock);
		unlogged = core->state.log_incomplete && core->state.member;
		spin_unlock(&pool->lock);
		if (unlogged) {
			sc_core_entry(core)->clean_since = cpu_to_le64(U64_MAX);
			r = sc_commit_super(pool);
		}
		mutex_unlock(&pool->commit.lock);
	}
	spin_lock(&pool->lock);
	pool->failure.moved_on |= !!r;
	spin_unlock(&pool->lock);
	return r;
}

/* Call it before writing an origin. A dead SSD may be slow to say so, so it is asked once. */
int sc_failure_record_once(struct sc_pool *pool, bool may_commit)
{
	if (!READ_ONCE(pool->failure.failed) || READ_ONCE(pool->failure.tried))
		return 0;
	if (!may_commit)
		return -EAGAIN;
	sc_failure_record(pool);
	return 0;
}

/* @start and @end are addresses. */
static bool ends_dirty_data(const struct sc_record *record, u64 start, u64 end)
{
	const struct sc_range_record *range = (const void *)record;

	if (record->type != SC_RECORD_CLEAN &&
	    !(record->type == SC_RECORD_UNMAP && (record->flags & SC_MAP_DIRTY)))
		return false;
	return sc_range_start(range) < end && sc_range_end(range) > start;
}

/*
 * Whether a dead SSD, if it came back, could lay old dirty data over a write. It could where
 * the index has dirty extents, and where the records that ended some were never committed.
 * The clean extents must have been dropped from the range.
 */
static bool could_resurface(struct sc_core *core, u64 start, u64 end)
{
	const struct sc_record *record, *last;
	struct sc_journal *journal = &core->pool->journal;
	struct sc_extent *extent;
	u64 sequence = 0, base = sc_address(sc_core_number(core), 0);
	bool found;

	spin_lock(&core->pool->lock);
	extent = sc_index_from(&core->index, start);
	found = extent && sc_extent_start(extent) < end;
	while (!found && (sequence = max(sequence, journal->durable)) < sc_journal_end(journal)) {
		for (record = sc_journal_buffered(journal, sequence++, &last);
		     record < last && !found; record = sc_record_next(record))
			found = ends_dirty_data(record, base + start, base + end);
		sc_pool_breathe(core->pool);
	}
	found &= core->state.maybe_dirty && !core->pool->logging;
	spin_unlock(&core->pool->lock);
	return found;
}

/* The last step before a caller's write to the origin. Returns -EIO if it is not safe. */
int sc_failure_allow_write(struct sc_core *core, u64 start, u64 end, bool may_commit)
{
	int r;

	if (!READ_ONCE(core->pool->failure.failed))
		return 0;
	r = sc_failure_record_once(core->pool, may_commit);
	if (r || !READ_ONCE(core->state.maybe_dirty) || !could_resurface(core, start, end))
		return r;
	if (!may_commit)
		return -EAGAIN;
	sc_failure_record(core->pool);
	return could_resurface(core, start, end) ? -EIO : 0;
}

/* Locked, with room and spares. */
static enum sc_recourse give_up_block(struct sc_core *core, struct sc_extent *extent, u64 block)
{
	if (!sc_extent_is_dirty(extent)) {
		sc_mapping_drop(core, extent);
		return SC_PLAN_AGAIN;
	}
	if (extent->state >= SC_COPIED)
		return SC_USE_ORIGIN;
	extent = sc_mapping_isolate(core, extent, block, block + SC_BLOCK_SECTORS) ?: extent;
	sc_mapping_set_state(core, extent, SC_LOST);
	return SC_DATA_LOST;
}

/* A piece, which is still pinned, could not be read (-EIO) or failed its checksum (-EBADMSG). */
enum sc_recourse sc_read_note_bad_block(struct sc_core *core, const struct sc_segment *piece,
					int error)
{
	struct sc_failure *failure = &core->pool->failure;
	enum sc_recourse recourse = SC_PLAN_AGAIN;
	struct sc_extent *extent;
	bool fail;

	sc_memory_top_up(core->pool);
	spin_lock(&core->pool->lock);
	sc_memory_make_spares(core, 0, true);
	core->stats.checksum_errors += error == -EBADMSG;
	core->stats.cache_errors += error != -EBADMSG;
	/* A dirty block stays, so it can fail any number of times and be one fault. */
	failure->clean_read_errors += error != -EBADMSG && !sc_segment_is_dirty(piece);
	fail = failure->clean_read_errors >= MAX_READ_ERRORS && !failure->failed;
	extent = sc_index_from(&core->index, piece->start);
	if (extent && sc_extent_start(extent) <= piece->start &&
	    sc_slot_at(sc_extent_start(extent), extent->slot, piece->start) == piece->slot)
		recourse = give_up_block(core, extent, sc_block_start(piece->start));
	spin_unlock(&core->pool->lock);
	if (fail)
		sc_failure_declare(core->pool);
	return recourse;
}
