// SPDX-License-Identifier: GPL-2.0-only
/*
 * Rebuilds a pool's cores from the journal. Replay touches only the indexes; the space
 * and the policies learn of the survivors afterwards. Nobody else has the pool yet.
 *
 * The loop over records is most of a large cache's start-up time. Its rare paths are
 * marked noinline to keep them from slowing it.
 */
#include "core.h"

#define REPLAY_SPARES 3

struct loader {
	struct sc_pool *pool;
	bool no_clean;		/* there is no room for any origin's clean data */
	/* The origin of the last record. If that has no core, all its records are void. */
	u32 origin;
	struct sc_index *index;
	u64 since, clean_since;
	/* Neighbours, around the end of the last record; unknown if @last is NULL. */
	struct sc_extent *last, *next;
};

static noinline void turn_to(struct loader *loader, u32 origin)
{
	const struct sc_origin_entry *entry = &loader->pool->supers.origins[origin];
	struct sc_core *core = loader->pool->members.cores[origin];

	loader->origin = origin;
	loader->index = core ? &core->index : NULL;
	loader->since = core ? le64_to_cpu(entry->since) : U64_MAX;
	loader->clean_since = loader->no_clean ? U64_MAX : le64_to_cpu(entry->clean_since);
	loader->last = NULL;
	loader->next = NULL;
}

static void drop_all_clean(struct loader *loader)
{
	struct sc_extent *extent, *next;
	struct sc_core *core;
	u32 i;

	sc_for_each_core(core, loader->pool, i) {
		for (extent = sc_index_from(&core->index, 0); extent; extent = next) {
			next = sc_index_next(extent);
			if (!sc_extent_is_dirty(extent))
				sc_index_remove(&core->index, extent);
			cond_resched();
		}
		sc_state_note_unlogged_drop(core);
	}
	loader->no_clean = true;
	turn_to(loader, loader->origin);
}

static noinline int provide_spares(struct loader *loader)
{
	struct sc_pool *pool = loader->pool;
	u64 in_use = sc_extents_made(&pool->spares) - pool->spares.count;

	if (sc_memory_used(pool) + SZ_1M <= pool->memory.limit &&
	    in_use < pool->space.blocks + 4 * SC_CHUNK_EXTENTS)
		return sc_memory_grow(pool, GFP_KERNEL) ? 0 : -ENOMEM;
	if (!loader->no_clean)
		drop_all_clean(loader);
	return pool->spares.count >= REPLAY_SPARES ? 0 : -E2BIG;
}

/* Applies a record to what lies in its range. */
static void clear_range(struct loader *loader, const struct sc_range_record *range,
			enum sc_record_type type)
{
	u64 start = sc_address_sector(sc_range_start(range));
	u64 end = start + le16_to_cpu(range->sectors);
	struct sc_index *index = loader->index;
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

/* A table, for the sake of start-up time. */
static u16 entry_flags(u8 flags)
{
	enum { DIRTY = SC_ENTRY_PINNED | SC_ENTRY_UNJUDGED };
	static const u16 entry_flags_of[] = {
		[0] = SC_ENTRY_COLD | SC_ENTRY_UNJUDGED,
		[SC_MAP_HIT] = SC_ENTRY_HIT,
		[SC_MAP_GUESS] = SC_ENTRY_GUESS,
		[SC_MAP_GUESS | SC_MAP_HIT] = SC_ENTRY_GUESS,
		[SC_MAP_DIRTY] = DIRTY,
		[SC_MAP_DIRTY | SC_MAP_HIT] = DIRTY,
		[SC_MAP_DIRTY | SC_MAP_GUESS] = DIRTY,
		[SC_MAP_DIRTY | SC_MAP_GUESS | SC_MAP_HIT] = DIRTY,
	};

	return entry_flags_of[flags & (SC_MAP_DIRTY | SC_MAP_GUESS | SC_MAP_HIT)];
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
		.start = sc_address_sector(sc_range_start(range)),
		.sectors = le16_to_cpu(range->sectors),
		.slot = le32_to_cpu(range->slot),
		.flags = entry_flags(range->record.flags),
	};
	u32 blocks = sc_segment_blocks(&segment);
	struct sc_space *space = &loader->pool->space;
	struct sc_extent *extent = loader->next;

	/* If less of the SSD is used than was, what lay beyond has been cleaned and is void. */
	if ((sequence < loader->clean_since && !(segment.flags & SC_ENTRY_PINNED)) ||
	    segment.slot + blocks > space->blocks) {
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
		extent = sc_index_insert(loader->index, loader->last, &segment);
	}
	loader->last = extent;
	extent->entry.partition = le16_to_cpu(range->partition);
	memcpy(space->checksums + segment.slot, range->checksums, blocks * sizeof(__le32));
}

static void discard_partition(struct sc_partitions *set, struct sc_partition *partition)
{
	if (!partition)
		return;
	sc_partition_detach(set, partition);
	kfree(partition);
}

static noinline int replay_partition(struct loader *loader,
				     const struct sc_partition_record *record, u64 sequence)
{
	struct sc_partitions *set = &loader->pool->commons.partitions;
	u32 number = le16_to_cpu(record->number);
	struct sc_partition *partition;
	struct sc_policy *policy;

	if (number > SC_MAX_CGROUPS || strlen(record->path) >= SC_PATH_SIZE)
		return -EUCLEAN;
	turn_to(loader, le16_to_cpu(record->origin));
	if (number)
		discard_partition(set, set->table[number]);
	if (sequence < loader->since || (number && (record->path[0] != '/' || !record->path[1])))
		return 0;

	policy = &loader->pool->members.cores[loader->origin]->policy;
	partition = policy->home;
	if (number) {
		discard_partition(set, sc_partition_find(policy, record->path));
		partition = sc_partition_alloc(policy, record->path, GFP_KERNEL);
		if (!partition)
			return -ENOMEM;
		partition->threshold.bytes = policy->knobs.ascip_start_bytes;
		sc_partition_attach(set, partition, number);
	}
	partition->min_bytes = le64_to_cpu(record->min_bytes);
	partition->max_bytes = le64_to_cpu(record->max_bytes);
	return 0;
}

static void replay_range(struct loader *loader, const struct sc_range_record *range, u64 sequence)
{
	u32 origin = sc_address_origin(sc_range_start(range));
	enum sc_record_type type = range->record.type;

	if (origin != loader->origin)
		turn_to(loader, origin);
	if (sequence < loader->since)
		return;
	if (type == SC_RECORD_MAP)
		replay_map(loader, range, sequence);
	else if (type == SC_RECORD_CLEAN && sequence < loader->clean_since)
		clear_range(loader, range, SC_RECORD_UNMAP);
	else
		clear_range(loader, range, type);
}

static int replay_record(struct loader *loader, const struct sc_record *record, u64 sequence)
{
	int r = loader->pool->spares.count < REPLAY_SPARES ? provide_spares(loader) : 0;

	if (r)
		return r;
	if (record->type <= SC_RECORD_FORGET)
		replay_range(loader, (const void *)record, sequence);
	else if (record->type == SC_RECORD_PARTITION)
		return replay_partition(loader, (const void *)record, sequence);
	else if (record->type == SC_RECORD_CHECKPOINT)
		sc_checkpoint_replay(loader->pool, (const void *)record, sequence);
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
	struct sc_space *space = &core->pool->space;
	u32 blocks, shared, count = 0;
	struct sc_extent *extent;

	for (extent = sc_index_from(&core->index, 0); extent; extent = sc_index_next(extent)) {
		blocks = sc_extent_blocks(extent);
		shared = sc_extent_start(extent) % SC_BLOCK_SECTORS &&
			 sc_mapping_shares_block(extent, false);
		if (!sc_space_claim(space, extent->slot + shared, blocks - shared))
			return false;
		if (extent->entry.partition > SC_MAX_CGROUPS)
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
static void start_afresh(struct sc_pool *pool)
{
	struct sc_super *super = pool->supers.super;
	u64 start = le64_to_cpu(super->log_start) + pool->journal.nr_blocks + 1;
	struct sc_core *core;
	u32 i;

	sc_spares_destroy(&pool->spares);
	sc_for_each_core(core, pool, i) {
		sc_index_init(&core->index, &pool->spares, i);
		sc_state_note_unlogged_drop(core);
	}
	sc_journal_seek(&pool->journal, start);
	super->log_start = cpu_to_le64(start);
}

/* Records that are yet to be written must not count as void. */
static bool counts_from_the_future(const struct sc_core *core, __le64 since)
{
	return le64_to_cpu(since) > core->pool->journal.durable;
}

static int finish_core(struct sc_core *core, char *why)
{
	struct sc_origin_entry *entry = sc_core_entry(core);

	if (counts_from_the_future(core, entry->since))
		entry->since = cpu_to_le64(U64_MAX);
	if (counts_from_the_future(core, entry->since) ||
	    counts_from_the_future(core, entry->clean_since))
		sc_state_note_unlogged_drop(core);
	if (!claim_space(core))
		return sc_refuse(why, -EINVAL, "the cache's journal maps one block twice");
	return 0;
}

/* Version 1 may have extents of an origin that it cannot name, and gives them to any. */
static void admit_nameless(struct sc_pool *pool)
{
	struct sc_core *core = pool->members.cores[0];

	if (!core || !core->index.nr_extents)
		return;
	sc_state_mark(&sc_core_entry(core)->state, SC_STATE_MEMBER, true);
	sc_state_follow_super(pool);
}

/* With @salvage, a damaged journal gives what came before the damage, and -EUCLEAN. */
int sc_pool_load(struct sc_pool *pool, bool salvage, char *why)
{
	struct sc_super *super = pool->supers.super;
	struct loader loader = { .pool = pool };
	struct sc_core *core;
	int r = 0;
	u32 i;

	turn_to(&loader, 0);
	if (le64_to_cpu(super->used_blocks) > pool->space.blocks)
		drop_all_clean(&loader);
	if (!pool->supers.blank)
		r = sc_journal_replay(&pool->journal, pool->setup.disk, super, replay, &loader);
	if (r == -ENOMEM)
		return sc_refuse(why, r, "no memory for the cache's index");
	if (r && !pool->members.nr_maybe_dirty && !salvage) {
		start_afresh(pool);
		r = 0;
	}
	if (r == -E2BIG)
		return sc_refuse(why, -ENOMEM,
				 "the cache's dirty data needs a higher memory_limit_mb");

	admit_nameless(pool);
	sc_checkpoint_loaded(pool);
	sc_partitions_loaded(pool);
	sc_for_each_core(core, pool, i)
		if (finish_core(core, why))
			return -EINVAL;
	if (r)
		return sc_refuse(why, r,
				 "the cache's journal is damaged at block %llu and there may be dirty data; see 'sizecache recover'",
				 pool->journal.durable);
	sc_for_each_core(core, pool, i)
		if (sc_dirty_bytes(&core->totals) && !core->state.maybe_dirty)
			return sc_refuse(why, -EINVAL,
					 "the cache's journal and superblock disagree");
	return 0;
}
