// SPDX-License-Identifier: GPL-2.0-only
/* Sets the core up, and keeps it within its memory. */
#include "core.h"

/* Guesses are split as they are read, where nothing can be allocated. */
#define WANTED_SPARES	128
#define NEEDED_SPARES	8
/* For partitions, admission policies and write-back, which come and go. */
#define HEADROOM	SZ_2M

static u64 limit_for(const struct sc_core *core, const struct sc_knobs *knobs)
{
	/* Enough for a cache full of single blocks, if the machine can spare it. */
	u64 ample = 2 * SZ_32M + le64_to_cpu(core->store.super->data_blocks) * 112;
	u64 automatic = max_t(u64, min(ample, core->ram_bytes / 4), SZ_4M) / SZ_1M;

	return sc_knob_or(knobs->memory_limit_mb, automatic) * SZ_1M;
}

static u64 ghost_budget(u64 limit)
{
	return limit / 8;
}

static u64 stage_budget(const struct sc_core *core, u64 limit)
{
	return min3(limit / 4, core->ram_bytes / 32, (u64)SZ_16M);
}

static u64 fixed_memory(u64 blocks)
{
	return sizeof(struct sc_core) + (u64)(SC_JOURNAL_BUFFER_BLOCKS + 1) * SC_BLOCK_SIZE +
	       sc_space_memory(blocks);
}

/* What a full cache needs, if its extents have @extent_bytes on average. */
u64 sc_core_estimate_memory(u64 data_blocks, u64 extent_bytes)
{
	u64 extents = div64_u64(data_blocks * SC_BLOCK_SIZE, extent_bytes);

	return fixed_memory(data_blocks) +
	       extents * (sizeof(struct sc_extent) + 2ULL * SC_GHOST_BYTES);
}

u64 sc_core_memory(const struct sc_core *core)
{
	return fixed_memory(core->space.blocks) + core->outside_memory + core->staged_bytes +
	       (u64)core->nr_intent_sets * SC_INTENT_WAYS * sizeof(struct sc_intent) +
	       core->index.nr_chunks * SC_CHUNK_SIZE + sc_policy_memory(&core->policy);
}

/* Only as much of a large SSD is used as leaves memory for extents of 64 KiB. */
static int choose_blocks(const struct sc_core *core, u64 limit, u32 *blocks, char *why)
{
	const struct sc_super *super = core->store.super;
	u64 affordable = div_u64(limit - stage_budget(core, limit) - HEADROOM - SZ_512K, 10);
	u64 used = le64_to_cpu(super->used_blocks);

	/* The margin keeps the cache warm when the machine's RAM differs a little. */
	if (used > affordable + affordable / 4 && sc_super_has(super, SC_STATE_MAYBE_DIRTY))
		return sc_refuse(why, -ENOMEM,
				 "the cache may hold dirty data, and needs memory_limit_mb %llu or more",
				 used * 10 / SZ_1M + 20);
	if (used > affordable && used <= affordable + affordable / 4)
		affordable = used;
	if (core->max_blocks)
		affordable = min_t(u64, affordable, core->max_blocks);
	*blocks = min(le64_to_cpu(super->data_blocks), affordable);
	return 0;
}

/*
 * Reads the superblock and makes an empty cache; nothing is written. @core must
 * be zeroed but for ops, disk, ram_bytes, max_blocks, outside_memory and origin_sectors.
 * Call sc_core_destroy() even if this fails.
 */
int sc_core_init(struct sc_core *core, const struct sc_knobs *knobs, const u8 *uuid, u64 seed,
		 char *why)
{
	u64 limit;
	u32 blocks;
	int r;

	spin_lock_init(&core->lock);
	mutex_init(&core->reclaim_lock);
	mutex_init(&core->commit_lock);
	sc_index_init(&core->index);
	core->origin_writes = 1;	/* whatever was written before us */
	r = sc_super_read(&core->store, core->disk, uuid, why);
	if (r)
		return r;
	limit = limit_for(core, knobs);
	r = choose_blocks(core, limit, &blocks, why);
	if (r)
		return r;

	core->data_block = le64_to_cpu(core->store.super->data_block);
	core->maybe_dirty = sc_super_has(core->store.super, SC_STATE_MAYBE_DIRTY);
	core->reserve_blocks = clamp_t(u32, blocks / 64, SZ_512K / SC_BLOCK_SIZE,
				       SZ_256M / SC_BLOCK_SIZE);
	if (sc_space_init(&core->space, blocks) ||
	    sc_journal_init(&core->journal, core->store.super) || sc_intent_init(core) ||
	    sc_policy_init(&core->policy, &core->lock,
			   (u64)(blocks - core->reserve_blocks) * SC_BLOCK_SIZE,
			   ghost_budget(limit), seed))
		return sc_refuse(why, -ENOMEM, "no memory for the cache's tables");
	return sc_core_configure(core, knobs, why);
}

void sc_core_destroy(struct sc_core *core)
{
	sc_policy_destroy(&core->policy);
	kfree(core->intents);
	sc_journal_destroy(&core->journal);
	sc_space_destroy(&core->space);
	sc_index_destroy(&core->index);
	sc_super_release(&core->store);
}

/* Memory that the index has taken is only returned when the cache is removed. */
int sc_core_check_knobs(struct sc_core *core, const struct sc_knobs *knobs, char *why)
{
	u64 limit = limit_for(core, knobs), needed;

	spin_lock(&core->lock);
	needed = limit >= core->memory_limit ? 0 :
		 sc_core_memory(core) - core->staged_bytes + stage_budget(core, limit) + HEADROOM;
	spin_unlock(&core->lock);
	if (limit < needed)
		return sc_refuse(why, -EINVAL,
				 "memory_limit_mb cannot go below %llu until the cache is stopped",
				 DIV_ROUND_UP_ULL(needed, SZ_1M));
	return 0;
}

/* One at a time. Changes nothing if it fails. */
int sc_core_configure(struct sc_core *core, const struct sc_knobs *knobs, char *why)
{
	u64 limit = limit_for(core, knobs), spoken_for;

	if (sc_policy_configure(&core->policy, knobs))
		return sc_refuse(why, -ENOMEM, "no memory for the admission policy");
	spoken_for = fixed_memory(core->space.blocks) + ghost_budget(limit) +
		     stage_budget(core, limit) + HEADROOM;

	spin_lock(&core->lock);
	core->memory_limit = limit;
	core->stage_budget = stage_budget(core, limit);
	core->policy.ghost_budget = ghost_budget(limit);
	/* The journal is sized for one extent a block. */
	core->max_extents = clamp_t(u64,
				    sc_excess(limit, spoken_for) / SC_CHUNK_SIZE * SC_CHUNK_EXTENTS,
				    4 * SC_CHUNK_EXTENTS, core->space.blocks);
	spin_unlock(&core->lock);
	sc_core_apply_mode(core);
	return 0;
}

bool sc_core_grow(struct sc_core *core, gfp_t gfp)
{
	struct sc_chunk *chunk = kmalloc(sizeof(*chunk), gfp | __GFP_NOWARN);

	if (!chunk)
		return false;
	spin_lock(&core->lock);
	sc_index_add_chunk(&core->index, chunk);
	spin_unlock(&core->lock);
	return true;
}

/* Adds spare extents if there are few and the limit allows. It may fail. */
void sc_core_top_up(struct sc_core *core)
{
	struct sc_index *index = &core->index;
	bool wanted;

	if (READ_ONCE(index->nr_spares) >= WANTED_SPARES)
		return;
	spin_lock(&core->lock);
	wanted = index->nr_extents + index->nr_spares < core->max_extents &&
		 sc_core_memory(core) + SC_CHUNK_SIZE <= core->memory_limit;
	core->policy.out_of_entries = !wanted;
	spin_unlock(&core->lock);
	if (wanted)
		sc_core_grow(core, GFP_NOIO | __GFP_NORETRY);
}

/* Takes the lock, with room in the journal. */
void sc_core_lock_for_log(struct sc_core *core)
	__acquires(&core->lock)
{
	spin_lock(&core->lock);
	while (!sc_core_can_log(core)) {
		spin_unlock(&core->lock);
		/* A commit that fails ends logging. */
		sc_core_commit(core, U64_MAX);
		spin_lock(&core->lock);
	}
}

/* The same, and with spare extents unless nothing at all can be evicted. */
void sc_core_lock_for_change(struct sc_core *core, u16 partition)
	__acquires(&core->lock)
{
	struct sc_policy *policy = &core->policy;
	struct sc_entry *victim;

	sc_core_top_up(core);
	for (;;) {
		sc_core_lock_for_log(core);
		if (core->index.nr_spares >= NEEDED_SPARES)
			return;
		victim = sc_policy_victim(policy, sc_partition_get(&policy->partitions, partition),
					  true);
		if (!victim)
			return;
		sc_core_evict(core, victim);
		spin_unlock(&core->lock);
	}
}
