// SPDX-License-Identifier: GPL-2.0-only
/*
 * Rebuilds the core from the journal. Replay touches only the index; the space
 * and the policy learn of the survivors afterwards. Nobody else has the core yet.
 *
 * The loop over records is most of a large cache's start-up time. Its rare paths are
 * marked noinline to keep them from slowing it.
 */
#include "core.h"

#define REPLAY_SPARES 3

struct loader {
	struct sc_core *core;
	u64 clean_since;
	/* Neighbours, around the end of the last record; unknown if @last is NULL. */
	struct sc_extent *last, *next;
};

static void drop_all_clean(struct loader *loader)
{
	struct sc_index *index = &loader->core->index;
	struct sc_extent *extent, *next;

	for (extent = sc_index_from(index, 0); extent; extent = next) {
		next = sc_index_next(extent);
		if (!sc_extent_is_dirty(extent))
			sc_index_remove(index, extent);
		cond_resched();
	}
	loader->last = NULL;
	loader->next = NULL;
	loader->clean_since = U64_MAX;
	sc_state_note_unlogged_drop(loader->core);
}

static noinline int provide_spares(struct loader *loader)
{
	struct sc_core *core = loader->core;

	if (sc_memory_used(core) + SZ_1M <= core->memory.limit &&
	    core->index.nr_extents < core->space.blocks + 4 * SC_CHUNK_EXTENTS)
		return sc_memory_grow(core, GFP_KERNEL) ? 0 : -ENOMEM;
	if (loader->clean_since != U64_MAX)
		drop_all_clean(loader);
	return core->index.nr_spares >= REPLAY_SPARES ? 0 : -E2BIG;
}

/* Applies a record to what lies in its range. */
static void clear_range(struct loader *loader, const struct sc_range_record *range,
			enum sc_record_type type)
{
	u64 start = le64_to_cpu(range->sector), end = start + le16_to_cpu(range->sectors);
	struct sc_index *index = &loader->core->index;
	struct sc_extent *extent, *next;

	for (extent = sc_index_from(index, start); extent && sc_extent_start(extent) < end;
	     extent = next) {
		if (sc_extent_start(extent) < start)
			extent = sc_index_split(index, extent, start);
		if (sc_extent_end(extent) > end)
			sc_index_split(index, extent, end);
		next = sc_index_next(extent);
		if (type == SC_RECORD_CLEAN)
			extent->entry.flags &= ~SC_ENTRY_PINNED;
		else if (type != SC_RECORD_FORGET || !sc_extent_is_dirty(extent))
			sc_index_remove(index, extent);
	}
	loader->last = extent ? sc_index_prev(extent) : NULL;
	loader->next = extent;
}

static u16 entry_flags(u8 flags)
{
	if (flags & SC_MAP_DIRTY)
		return SC_ENTRY_PINNED | SC_ENTRY_UNJUDGED;
	if (flags & SC_MAP_GUESS)
		return SC_ENTRY_GUESS;
	return flags & SC_MAP_HIT ? SC_ENTRY_HIT : SC_ENTRY_COLD | SC_ENTRY_UNJUDGED;
}

static bool fits_gap(const struct loader *loader, const struct sc_segment *segment)
{
	return loader->last && sc_extent_end(loader->last) <= segment->start &&
	       (!loader->next || sc_extent_start(loader->next) >= sc_segment_end(segment));
}

/* Most records are a checkpoint's. They come in order, and are placed without a search. */
static void replay_map(struct loader *loader, const struct sc_range_record *range, u64 sequence)
{
	struct sc_segment segment = {
		.start = le64_to_cpu(range->sector),
		.sectors = le16_to_cpu(range->sectors),
		.slot = le32_to_cpu(range->slot),
		.flags = entry_flags(range->record.flags),
	};
	u32 blocks = sc_segment_blocks(&segment);
	struct sc_extent *extent = loader->next;
	struct sc_core *core = loader->core;

	/* If less of the SSD is used than was, what lay beyond has been cleaned and is void. */
	if ((sequence < loader->clean_since && !(segment.flags & SC_ENTRY_PINNED)) ||
	    segment.slot + blocks > core->space.blocks) {
		clear_range(loader, range, SC_RECORD_UNMAP);
		return;
	}
	if (extent && sc_extent_start(extent) == segment.start &&
	    extent->sectors == segment.sectors) {
		extent->slot = segment.slot;
		extent->entry.flags = segment.flags;
		loader->next = sc_index_next(extent);
	} else {
		if (!fits_gap(loader, &segment))
			clear_range(loader, range, SC_RECORD_UNMAP);
		extent = sc_index_insert(&core->index, loader->last, &segment);
	}
	loader->last = extent;
	extent->entry.partition = le16_to_cpu(range->partition);
	memcpy(core->space.checksums + segment.slot, range->checksums, blocks * sizeof(__le32));
}

static void discard_partition(struct sc_partitions *set, struct sc_partition *partition)
{
	if (!partition || !partition->number)
		return;
	sc_partition_detach(set, partition);
	kfree(partition);
}

static noinline int replay_partition(struct sc_core *core, const struct sc_partition_record *record)
{
	struct sc_partitions *set = &core->policy.partitions;
	u32 number = le32_to_cpu(record->number);
	struct sc_partition *partition = set->table[0];

	if (number >= SC_MAX_PARTITIONS || strlen(record->path) >= SC_PATH_SIZE)
		return -EUCLEAN;
	if (number) {
		discard_partition(set, set->table[number]);
		if (record->path[0] != '/' || !record->path[1])
			return 0;
		discard_partition(set, sc_partition_find(set, record->path));
		partition = sc_partition_alloc(record->path, GFP_KERNEL);
		if (!partition)
			return -ENOMEM;
		partition->threshold.bytes = core->policy.knobs.ascip_start_bytes;
		sc_partition_attach(set, partition, number);
	}
	partition->min_bytes = le64_to_cpu(record->min_bytes);
	partition->max_bytes = le64_to_cpu(record->max_bytes);
	return 0;
}

static int replay_record(struct loader *loader, const struct sc_record *record, u64 sequence)
{
	int r = loader->core->index.nr_spares < REPLAY_SPARES ? provide_spares(loader) : 0;

	if (r)
		return r;
	if (record->type == SC_RECORD_MAP)
		replay_map(loader, (const void *)record, sequence);
	else if (record->type == SC_RECORD_CLEAN && sequence < loader->clean_since)
		clear_range(loader, (const void *)record, SC_RECORD_UNMAP);
	else if (record->type <= SC_RECORD_FORGET)
		clear_range(loader, (const void *)record, record->type);
	else if (record->type == SC_RECORD_PARTITION)
		return replay_partition(loader->core, (const void *)record);
	else if (record->type == SC_RECORD_CHECKPOINT)
		sc_checkpoint_replay(loader->core, (const void *)record, sequence);
	return 0;
}

static int replay(void *loader, const struct sc_record *record, const void *end, u64 sequence)
{
	int r = 0;

	for (; (const void *)record < end && !r; record = sc_record_next(record))
		r = replay_record(loader, record, sequence);
	return r;
}

/* Returns false if two extents claim one block. */
static bool claim_space(struct sc_core *core)
{
	u32 blocks, shared, count = 0;
	struct sc_extent *extent;

	for (extent = sc_index_from(&core->index, 0); extent; extent = sc_index_next(extent)) {
		blocks = sc_extent_blocks(extent);
		shared = sc_extent_start(extent) % SC_BLOCK_SECTORS &&
			 sc_mapping_shares_block(extent, false);
		if (!sc_space_claim(&core->space, extent->slot + shared, blocks - shared))
			return false;
		if (extent->entry.partition >= SC_MAX_PARTITIONS)
			extent->entry.partition = 0;
		extent->entry.bytes = blocks * SC_BLOCK_SIZE;
		if (sc_extent_is_dirty(extent))
			extent->state = SC_DIRTY;
		sc_mapping_enlist(core, extent);
		if (++count % SZ_4K == 0)
			cond_resched();
	}
	return true;
}

/* Abandons a damaged log that held nothing dirty, for numbers that it cannot have used. */
static void start_afresh(struct sc_core *core)
{
	struct sc_super *super = core->supers.super;
	u64 start = le64_to_cpu(super->log_start) + core->journal.nr_blocks + 1;

	sc_index_destroy(&core->index);
	sc_index_init(&core->index);
	sc_journal_seek(&core->journal, start);
	super->log_start = cpu_to_le64(start);
	sc_state_note_unlogged_drop(core);
}

/* With @salvage, a damaged journal gives what came before the damage, and -EUCLEAN. */
int sc_core_load(struct sc_core *core, bool salvage, char *why)
{
	struct sc_super *super = core->supers.super;
	struct loader loader = { .core = core, .clean_since = le64_to_cpu(super->clean_since) };
	int r = 0;

	if (le64_to_cpu(super->used_blocks) > core->space.blocks)
		loader.clean_since = U64_MAX;
	if (loader.clean_since == U64_MAX)
		sc_state_note_unlogged_drop(core);
	if (!core->supers.blank)
		r = sc_journal_replay(&core->journal, core->setup.disk, super, replay, &loader);
	if (r == -ENOMEM)
		return sc_refuse(why, r, "no memory for the cache's index");
	if (r && !core->state.maybe_dirty && !salvage) {
		start_afresh(core);
		r = 0;
	}
	if (r == -E2BIG)
		return sc_refuse(why, -ENOMEM,
				 "the cache's dirty data needs a higher memory_limit_mb");

	sc_checkpoint_loaded(core);
	sc_partitions_loaded(core);
	if (!claim_space(core))
		return sc_refuse(why, -EINVAL, "the cache's journal maps one block twice");
	if (r)
		return sc_refuse(why, r,
				 "the cache's journal is damaged at block %llu and there may be dirty data; see 'sizecache recover'",
				 core->journal.durable);
	if (sc_dirty_bytes(&core->totals) && !core->state.maybe_dirty)
		return sc_refuse(why, -EINVAL, "the cache's journal and superblock disagree");
	return 0;
}
