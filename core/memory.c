// SPDX-License-Identifier: GPL-2.0-only
#include "core.h"

/* Guesses are split as they are read, where nothing can be allocated. */
#define WANTED_SPARES	128
#define NEEDED_SPARES	8
/* For partitions, admission policies and write-back, which come and go. */
#define HEADROOM	SZ_2M

static u64 ram_bytes(const struct sc_core *core)
{
	return core->setup.ram_bytes ?: U64_MAX;
}

static u64 limit_for(const struct sc_core *core, const struct sc_knobs *knobs)
{
	/* Enough for a cache full of single blocks, if the machine can spare it. */
	u64 ample = 2 * SZ_32M + le64_to_cpu(core->supers.super->data_blocks) * 112;
	u64 automatic = max_t(u64, min(ample, ram_bytes(core) / 4), SZ_4M) / SZ_1M;

	return sc_knob_or(knobs->memory_limit_mb, automatic) * SZ_1M;
}

static u64 ghost_budget(u64 limit)
{
	return limit / 8;
}

static u64 stage_budget(const struct sc_core *core, u64 limit)
{
	return min3(limit / 4, ram_bytes(core) / 32, (u64)SZ_16M);
}

static u64 fixed_memory(u64 blocks, u32 backlog_regions)
{
	return sizeof(struct sc_core) + (u64)(SC_JOURNAL_BUFFER_BLOCKS + 2) * SC_BLOCK_SIZE +
	       sc_space_memory(blocks) + sc_backlog_memory(backlog_regions);
}

/* What a full cache needs, if its extents have @extent_bytes on average. */
u64 sc_core_estimate_memory(u64 data_blocks, u64 extent_bytes)
{
	u64 extents = div64_u64(data_blocks * SC_BLOCK_SIZE, extent_bytes);

	return fixed_memory(data_blocks, min_t(u64, data_blocks, SC_BACKLOG_MAX_REGIONS)) +
	       extents * (sizeof(struct sc_extent) + 2ULL * SC_GHOST_BYTES);
}

u64 sc_memory_used(const struct sc_core *core)
{
	return fixed_memory(core->space.blocks, core->backlog.size) + core->setup.host_memory +
	       core->stages.bytes + core->index.nr_chunks * SC_CHUNK_SIZE +
	       sc_policy_memory(&core->policy);
}

void sc_core_add_host_memory(struct sc_core *core, u64 bytes)
{
	spin_lock(&core->lock);
	core->setup.host_memory += bytes;
	spin_unlock(&core->lock);
}

/* Only as much of a large SSD is used as leaves memory for extents of 64 KiB. */
int sc_memory_plan(const struct sc_core *core, const struct sc_knobs *knobs,
		   struct sc_memory_plan *plan, char *why)
{
	const struct sc_super *super = core->supers.super;
	u64 limit = limit_for(core, knobs), used = le64_to_cpu(super->used_blocks);
	u64 affordable = div_u64(limit - stage_budget(core, limit) - HEADROOM - SZ_512K, 10);

	/* The margin keeps the cache warm when the machine's RAM differs a little. */
	if (used > affordable + affordable / 4 && sc_super_has(super, SC_STATE_MAYBE_DIRTY))
		return sc_refuse(why, -ENOMEM,
				 "the cache may hold dirty data, and needs memory_limit_mb %llu or more",
				 used * 10 / SZ_1M + 20);
	if (used > affordable && used <= affordable + affordable / 4)
		affordable = used;
	if (core->setup.max_blocks)
		affordable = min_t(u64, affordable, core->setup.max_blocks);
	plan->blocks = min(le64_to_cpu(super->data_blocks), affordable);
	plan->backlog_regions = min3((u64)plan->blocks, limit / 512, (u64)SC_BACKLOG_MAX_REGIONS);
	plan->ghost_bytes = ghost_budget(limit);
	return 0;
}

/* Memory that the index has taken is only returned when the cache is removed. */
int sc_core_check_knobs(struct sc_core *core, const struct sc_knobs *knobs, char *why)
{
	u64 limit = limit_for(core, knobs), needed = 0;

	spin_lock(&core->lock);
	if (limit < core->memory.limit)
		needed = sc_memory_used(core) - core->stages.bytes + stage_budget(core, limit) +
			 HEADROOM;
	spin_unlock(&core->lock);
	if (limit < needed)
		return sc_refuse(why, -EINVAL,
				 "memory_limit_mb cannot go below %llu until the cache is stopped",
				 DIV_ROUND_UP_ULL(needed, SZ_1M));
	return 0;
}

void sc_memory_configure(struct sc_core *core, const struct sc_knobs *knobs)
{
	u64 limit = limit_for(core, knobs);
	u64 spoken_for = fixed_memory(core->space.blocks, core->backlog.size) +
			 ghost_budget(limit) + stage_budget(core, limit) + HEADROOM;
	u64 extents = sc_excess(limit, spoken_for) / SC_CHUNK_SIZE * SC_CHUNK_EXTENTS;

	spin_lock(&core->lock);
	core->memory.limit = limit;
	/* The journal is sized for one extent a block. */
	core->memory.max_extents = clamp_t(u64, extents, 4 * SC_CHUNK_EXTENTS, core->space.blocks);
	core->stages.budget = stage_budget(core, limit);
	core->policy.ghost_budget = ghost_budget(limit);
	spin_unlock(&core->lock);
}

bool sc_memory_grow(struct sc_core *core, gfp_t gfp)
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
void sc_memory_top_up(struct sc_core *core)
{
	struct sc_index *index = &core->index;
	bool wanted;

	if (READ_ONCE(index->nr_spares) >= WANTED_SPARES)
		return;
	spin_lock(&core->lock);
	wanted = index->nr_extents + index->nr_spares < core->memory.max_extents &&
		 sc_memory_used(core) + SC_CHUNK_SIZE <= core->memory.limit;
	core->policy.out_of_entries = !wanted;
	spin_unlock(&core->lock);
	if (wanted)
		sc_memory_grow(core, GFP_NOIO | __GFP_NORETRY | __GFP_NOMEMALLOC);
}

/*
 * Like sc_commit_make_room(), and evicts on @partition's behalf until there are spare
 * extents. There may still be none, if nothing at all can be evicted.
 */
bool sc_memory_make_spares(struct sc_core *core, u16 partition, bool may_commit)
{
	struct sc_policy *policy = &core->policy;
	struct sc_entry *victim;

	while (sc_commit_make_room(core, may_commit)) {
		if (core->index.nr_spares >= NEEDED_SPARES)
			return true;
		victim = sc_policy_victim(policy, sc_partition_get(&policy->partitions, partition),
					  true);
		if (!victim)
			return true;
		sc_mapping_evict(core, victim);
	}
	return false;
}
