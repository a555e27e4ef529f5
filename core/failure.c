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

/* Takes the cache out of service until it is removed, and ends logging for now. */
void sc_failure_declare(struct sc_core *core)
{
	bool news;

	spin_lock(&core->lock);
	news = !core->failure.failed;
	core->stats.cache_errors += news;
	WRITE_ONCE(core->failure.failed, true);
	sc_state_set_logging(core, false);
	if (news)
		sc_upkeep_hurry(core);
	sc_core_unlock(core);
	if (news && core->setup.ops.failed)
		core->setup.ops.failed(core->setup.host);
}

/* @unfenced: it was sent after the failure, so the journal may still map what it replaced. */
void sc_failure_note_write(struct sc_core *core, bool unfenced, const struct sc_outcome *outcome)
{
	core->failure.moved_on |= unfenced && !outcome->failed;
}

/* For a dirty extent that is no longer needed, when the journal cannot be told. */
void sc_failure_strand(struct sc_core *core, struct sc_extent *extent, bool superseded)
{
	core->failure.owes_unmap |= superseded;
	sc_mapping_set_state(core, extent, SC_STRANDED);
}

/* With commit.lock. */
static int write_void(struct sc_core *core)
{
	core->supers.super->clean_since = cpu_to_le64(U64_MAX);
	spin_lock(&core->lock);
	sc_state_note_unlogged_drop(core);
	spin_unlock(&core->lock);
	return sc_commit_super(core);
}

/* With commit.lock. Voids the clean data; and the whole log, once nothing is dirty. */
static int tell_superblock(struct sc_core *core)
{
	struct sc_super *super = core->supers.super;
	struct sc_failure *failure = &core->failure;
	bool drained;
	int r;

	spin_lock(&core->lock);
	drained = core->state.maybe_dirty && !sc_dirty_bytes(&core->totals);
	if (drained)
		sc_state_set_logging(core, false);
	spin_unlock(&core->lock);
	if (failure->voided && !drained)
		return 0;

	super->origin.known_chunks = 0;
	sc_super_mark(super, SC_STATE_RUNNING, true);
	if (drained) {
		super->log_start = cpu_to_le64(core->journal.durable + core->journal.nr_blocks);
		sc_super_mark(super, SC_STATE_MAYBE_DIRTY, false);
	}
	r = write_void(core);

	spin_lock(&core->lock);
	failure->voided |= !r;
	WRITE_ONCE(failure->tried, true);
	spin_unlock(&core->lock);
	return r;
}

/* With commit.lock. Whether the SSD has the new dirty data, if any, that a record maps. */
static bool has_data_of(struct sc_core *core, const struct sc_record *record)
{
	const struct sc_range_record *range = (const void *)record;
	struct sc_failure *failure = &core->failure;
	u64 start, first;
	u32 i;

	if (record->type != SC_RECORD_MAP ||
	    (record->flags & (SC_MAP_DIRTY | SC_MAP_AGAIN)) != SC_MAP_DIRTY)
		return true;
	start = le64_to_cpu(range->sector);
	first = core->data_block + le32_to_cpu(range->slot);
	for (i = 0; i < sc_blocks_spanned(start, start + le16_to_cpu(range->sectors)); i++) {
		if (sc_disk_io(core->setup.disk, SC_DISK_READ, first + i, 1, failure->block))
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
static bool leftovers_are_sound(struct sc_core *core)
{
	const struct sc_journal *journal = &core->journal;
	const struct sc_record *record, *last;
	u64 sequence;

	if (core->failure.data_lost || sc_disk_io(core->setup.disk, SC_DISK_FLUSH, 0, 0, NULL))
		return false;
	for (sequence = journal->durable; sequence < sc_journal_end(journal); sequence++)
		for (record = sc_journal_buffered(journal, sequence, &last); record < last;
		     record = sc_record_next(record))
			if (!has_data_of(core, record))
				return false;
	return true;
}

/* With commit.lock. Writes the records that were left over, and then allows more. */
static void resume_logging(struct sc_core *core)
{
	if (!core->state.writable || !core->state.maybe_dirty || READ_ONCE(core->state.logging) ||
	    !sc_super_has(core->supers.super, SC_STATE_MAYBE_DIRTY) || !leftovers_are_sound(core) ||
	    sc_commit_write_log(core))
		return;
	spin_lock(&core->lock);
	sc_state_set_logging(core, true);
	spin_unlock(&core->lock);
}

/* For a failed cache: tells the SSD all that it will take. Fails if clean data is not void. */
int sc_failure_record(struct sc_core *core)
{
	struct sc_failure *failure = &core->failure;
	bool voided;

	mutex_lock(&core->commit.lock);
	if (!tell_superblock(core))
		resume_logging(core);
	mutex_unlock(&core->commit.lock);
	sc_dirty_drop_stranded(core);

	spin_lock(&core->lock);
	if (!core->totals.in[SC_STRANDED].extents)
		failure->owes_unmap = false;
	voided = failure->voided;
	spin_unlock(&core->lock);
	return voided ? 0 : -EIO;
}

/* For a stopped or failed cache, which cannot log: records that its clean data is gone. */
int sc_failure_void_clean(struct sc_core *core)
{
	int r;

	if (READ_ONCE(core->failure.failed)) {
		r = sc_failure_record(core);
	} else {
		mutex_lock(&core->commit.lock);
		r = write_void(core);
		mutex_unlock(&core->commit.lock);
	}
	spin_lock(&core->lock);
	core->failure.moved_on |= !!r;
	spin_unlock(&core->lock);
	return r;
}

/* Call it before writing the origin. A dead SSD may be slow to say so, so it is asked once. */
int sc_failure_record_once(struct sc_core *core, bool may_commit)
{
	if (!READ_ONCE(core->failure.failed) || READ_ONCE(core->failure.tried))
		return 0;
	if (!may_commit)
		return -EAGAIN;
	sc_failure_record(core);
	return 0;
}

static bool ends_dirty_data(const struct sc_record *record, u64 start, u64 end)
{
	const struct sc_range_record *range = (const void *)record;

	if (record->type != SC_RECORD_CLEAN &&
	    !(record->type == SC_RECORD_UNMAP && (record->flags & SC_MAP_DIRTY)))
		return false;
	return le64_to_cpu(range->sector) < end &&
	       le64_to_cpu(range->sector) + le16_to_cpu(range->sectors) > start;
}

/*
 * Whether a dead SSD, if it came back, could lay old dirty data over a write. It could where
 * the index has dirty extents, and where the records that ended some were never committed.
 * The clean extents must have been dropped from the range.
 */
static bool could_resurface(struct sc_core *core, u64 start, u64 end)
{
	const struct sc_record *record, *last;
	struct sc_journal *journal = &core->journal;
	struct sc_extent *extent;
	u64 sequence = 0;
	bool found;

	spin_lock(&core->lock);
	extent = sc_index_from(&core->index, start);
	found = extent && sc_extent_start(extent) < end;
	while (!found && (sequence = max(sequence, journal->durable)) < sc_journal_end(journal)) {
		for (record = sc_journal_buffered(journal, sequence++, &last);
		     record < last && !found; record = sc_record_next(record))
			found = ends_dirty_data(record, start, end);
		sc_core_breathe(core);
	}
	found &= core->state.maybe_dirty && !core->state.logging;
	spin_unlock(&core->lock);
	return found;
}

/* The last step before a caller's write to the origin. Returns -EIO if it is not safe. */
int sc_failure_allow_write(struct sc_core *core, u64 start, u64 end, bool may_commit)
{
	int r;

	if (!READ_ONCE(core->failure.failed))
		return 0;
	r = sc_failure_record_once(core, may_commit);
	if (r || !READ_ONCE(core->state.maybe_dirty) || !could_resurface(core, start, end))
		return r;
	if (!may_commit)
		return -EAGAIN;
	sc_failure_record(core);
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
	enum sc_recourse recourse = SC_PLAN_AGAIN;
	struct sc_extent *extent;
	bool fail;

	sc_memory_top_up(core);
	spin_lock(&core->lock);
	sc_memory_make_spares(core, 0, true);
	core->stats.checksum_errors += error == -EBADMSG;
	core->stats.cache_errors += error != -EBADMSG;
	/* A dirty block stays, so it can fail any number of times and be one fault. */
	core->failure.clean_read_errors += error != -EBADMSG && !sc_segment_is_dirty(piece);
	fail = core->failure.clean_read_errors >= MAX_READ_ERRORS && !core->failure.failed;
	extent = sc_index_from(&core->index, piece->start);
	if (extent && sc_extent_start(extent) <= piece->start &&
	    sc_slot_at(sc_extent_start(extent), extent->slot, piece->start) == piece->slot)
		recourse = give_up_block(core, extent, sc_block_start(piece->start));
	spin_unlock(&core->lock);
	if (fail)
		sc_failure_declare(core);
	return recourse;
}
