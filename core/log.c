// SPDX-License-Identifier: GPL-2.0-only
/* Turns changes into journal records. */
#include "core.h"

/* What must be durable for all changes so far to be. After a failure it never will be. */
u64 sc_log_end(const struct sc_core *core)
{
	return sc_journal_end(&core->journal) + core->failed;
}

static struct sc_range_record *append_range(struct sc_core *core, enum sc_record_type type,
					    u64 start, u64 end, u32 nr_checksums)
{
	struct sc_range_record *range;

	range = sc_journal_append(&core->journal, type,
				  sizeof(*range) + nr_checksums * sizeof(__le32));
	range->sector = cpu_to_le64(start);
	range->sectors = cpu_to_le16(end - start);
	range->partition = 0;
	range->slot = 0;
	return range;
}

void sc_log_range(struct sc_core *core, enum sc_record_type type, u64 start, u64 end)
{
	if (core->logging)
		append_range(core, type, start, end, 0);
}

void sc_log_map(struct sc_core *core, const struct sc_segment *segment, u16 partition)
{
	bool dirty = segment->flags & SC_ENTRY_PINNED;
	u32 blocks = sc_segment_blocks(segment);
	struct sc_range_record *range;

	if (!core->logging || (!dirty && sc_intent_find(core, segment->start)))
		return;
	range = append_range(core, SC_RECORD_MAP, segment->start, sc_segment_end(segment), blocks);
	range->record.flags = (dirty ? SC_MAP_DIRTY : 0) |
			      (segment->flags & SC_ENTRY_HIT ? SC_MAP_HIT : 0) |
			      (segment->flags & SC_ENTRY_GUESS ? SC_MAP_GUESS : 0);
	range->partition = cpu_to_le16(partition);
	range->slot = cpu_to_le32(segment->slot);
	memcpy(range->checksums, core->space.checksums + segment->slot, blocks * sizeof(__le32));
	/* The origin may hold these bytes only in its own volatile cache. */
	if (!dirty)
		core->origin_flush_due = core->origin_writes;
}

void sc_log_extent(struct sc_core *core, const struct sc_extent *extent)
{
	struct sc_segment segment = sc_segment_of(extent, 0, U64_MAX);

	sc_log_map(core, &segment, extent->entry.partition);
}

u32 sc_log_partition_size(const struct sc_partition *partition)
{
	return round_up(sizeof(struct sc_partition_record) + strlen(partition->path) + 1, 4);
}

void sc_log_partition(struct sc_core *core, const struct sc_partition *partition, bool retired)
{
	u32 size = sc_log_partition_size(partition);
	struct sc_partition_record *record;

	if (!core->logging || !partition->recorded)
		return;
	record = sc_journal_append(&core->journal, SC_RECORD_PARTITION, size);
	record->number = cpu_to_le32(partition->number);
	record->min_bytes = cpu_to_le64(partition->min_bytes);
	record->max_bytes = cpu_to_le64(partition->max_bytes);
	memset(record->path, 0, size - sizeof(*record));
	if (!retired)
		memcpy(record->path, partition->path, strlen(partition->path));
}

/* Also needs commit_lock. Outside a checkpoint it is a record that says nothing. */
void sc_log_checkpoint(struct sc_core *core)
{
	struct sc_checkpoint_record *record;

	if (!core->logging)
		return;
	record = sc_journal_append(&core->journal, SC_RECORD_CHECKPOINT, sizeof(*record));
	record->start = cpu_to_le64(core->checkpoint.running ? core->checkpoint.start : 0);
	record->cursor = cpu_to_le64(core->checkpoint.cursor);
}
