// SPDX-License-Identifier: GPL-2.0-only
#include "log.h"

static bool is_logging(const struct sc_core *core)
{
	return core->pool->logging && core->state.member;
}

static struct sc_range_record *append_range(struct sc_core *core, enum sc_record_type type,
					    u64 start, u64 end, u32 nr_checksums)
{
	struct sc_range_record *range;

	range = sc_journal_append(&core->pool->journal, type,
				  sizeof(*range) + nr_checksums * sizeof(__le32));
	range->address = cpu_to_le64(sc_address(sc_core_number(core), start));
	range->sectors = cpu_to_le16(end - start);
	range->partition = 0;
	range->slot = 0;
	return range;
}

void sc_log_range(struct sc_core *core, enum sc_record_type type, u64 start, u64 end)
{
	if (is_logging(core))
		append_range(core, type, start, end, 0);
}

void sc_log_unmap(struct sc_core *core, const struct sc_extent *extent)
{
	struct sc_range_record *range;

	if (!is_logging(core))
		return;
	range = append_range(core, SC_RECORD_UNMAP, sc_extent_start(extent), sc_extent_end(extent),
			     0);
	/* Replay ignores this. It tells what was dirty, if the commit fails. */
	range->record.flags = sc_extent_is_dirty(extent) ? SC_MAP_DIRTY : 0;
}

static void log_map(struct sc_core *core, const struct sc_segment *segment, u16 partition, u8 flags)
{
	u32 blocks = sc_segment_blocks(segment);
	struct sc_range_record *range;

	if (!is_logging(core))
		return;
	range = append_range(core, SC_RECORD_MAP, segment->start, sc_segment_end(segment), blocks);
	range->record.flags = flags | (sc_segment_is_dirty(segment) ? SC_MAP_DIRTY : 0) |
			      (segment->flags & SC_ENTRY_HIT ? SC_MAP_HIT : 0) |
			      (segment->flags & SC_ENTRY_GUESS ? SC_MAP_GUESS : 0);
	range->partition = cpu_to_le16(partition > SC_MAX_CGROUPS ? 0 : partition);
	range->slot = cpu_to_le32(segment->slot);
	memcpy(range->checksums, sc_core_checksums(core, segment->slot), blocks * sizeof(__le32));
	sc_commit_note_map(&core->pool->commit);
}

/* A clean segment's bytes must be durable on the origin. */
void sc_log_map(struct sc_core *core, const struct sc_segment *segment, u16 partition)
{
	log_map(core, segment, partition, 0);
}

void sc_log_extent(struct sc_core *core, const struct sc_extent *extent)
{
	struct sc_segment segment = sc_segment_of(extent, 0, U64_MAX);

	log_map(core, &segment, extent->entry.partition,
		sc_extent_is_dirty(extent) ? SC_MAP_AGAIN : 0);
}

u32 sc_log_partition_size(const struct sc_partition *partition)
{
	return round_up(sizeof(struct sc_partition_record) + strlen(partition->path) + 1, 4);
}

void sc_log_partition(struct sc_core *core, const struct sc_partition *partition, bool retired)
{
	u32 size = sc_log_partition_size(partition);
	struct sc_partition_record *record;

	if (!is_logging(core) || !partition->recorded)
		return;
	record = sc_journal_append(&core->pool->journal, SC_RECORD_PARTITION, size);
	record->number = cpu_to_le16(sc_partition_label(partition));
	record->origin = cpu_to_le16(sc_core_number(core));
	record->min_bytes = cpu_to_le64(partition->min_bytes);
	record->max_bytes = cpu_to_le64(partition->max_bytes);
	memset(record->path, 0, size - sizeof(*record));
	if (!retired)
		memcpy(record->path, partition->path, strlen(partition->path));
}

/* With a @start of 0 it is a record that says nothing. */
void sc_log_checkpoint(struct sc_pool *pool, u64 start, u64 cursor)
{
	struct sc_checkpoint_record *record;

	if (!pool->logging)
		return;
	record = sc_journal_append(&pool->journal, SC_RECORD_CHECKPOINT, sizeof(*record));
	record->start = cpu_to_le64(start);
	record->cursor = cpu_to_le64(cursor);
}
