// SPDX-License-Identifier: GPL-2.0-only
#include "core.h"

/* Guesses are split as they are read, where nothing can be allocated. */
#define WANTED_SPARES	128
#define NEEDED_SPARES	8
/* For partitions, admission policies and write-back, which come and go. */
#define HEADROOM	SZ_2M
#define MIN_BACKLOG_REGIONS 8192U

static u64 ram_bytes(const struct sc_pool *pool)
{
	return pool->setup.ram_bytes ?: U64_MAX;
}

/* It never falls, because memory that the indexes have taken does not come back. */
static u32 nr_origins(const struct sc_pool *pool)
{
	return max3(pool->members.nr_cores, pool->members.count, 1U);
}

static u64 limit_for(const struct sc_pool *pool, const struct sc_knobs *knobs)
{
	/* Enough for a cache full of single blocks, if the machine can spare it. */
	u64 ample = (u64)nr_origins(pool) * SZ_64M + pool->memory.data_blocks * 112;
	u64 automatic = max_t(u64, min(ample, ram_bytes(pool) / 4), SZ_4M) / SZ_1M;

	return sc_knob_or(knobs->memory_limit_mb, automatic) * SZ_1M;
}

static u64 ghost_budget(u64 limit)
{
	return limit / 8;
}

/* For each of so many @origins. */
static u64 stage_budget(const struct sc_pool *pool, u64 limit, u32 origins)
{
	u64 for_all = min(limit / 4, max_t(u64, limit / 16, SZ_64M));

	return min3(div_u64(for_all, origins), ram_bytes(pool) / 32, (u64)SZ_16M);
}

static u64 all_stages_budget(const struct sc_pool *pool, u64 limit)
{
	return stage_budget(pool, limit, nr_origins(pool)) * nr_origins(pool);
}

/* Without the cores. */
static u64 fixed_memory(u64 blocks)
{
	return sizeof(struct sc_pool) + (u64)(SC_JOURNAL_BUFFER_BLOCKS + 2) * SC_BLOCK_SIZE +
	       SC_ORIGIN_TABLE_SIZE + sc_space_memory(blocks);
}

/* What a full cache of one origin needs, if its extents have @extent_bytes on average. */
u64 sc_core_estimate_memory(u64 data_blocks, u64 extent_bytes)
{
	u64 extents = div64_u64(data_blocks * SC_BLOCK_SIZE, extent_bytes);

	return fixed_memory(data_blocks) + sizeof(struct sc_core) +
	       sc_backlog_memory(min_t(u64, data_blocks, SC_BACKLOG_MAX_REGIONS)) +
	       extents * (sizeof(struct sc_extent) + 2ULL * SC_GHOST_BYTES);
}

u64 sc_memory_used(const struct sc_pool *pool)
{
	return fixed_memory(pool->space.blocks) + pool->setup.host_memory +
	       pool->memory.cores_bytes + pool->memory.staged_bytes +
	       pool->spares.nr_chunks * SC_CHUNK_SIZE + sc_commons_memory(&pool->commons);
}

void sc_core_add_host_memory(struct sc_core *core, u64 bytes)
{
	spin_lock(&core->pool->lock);
	core->setup.host_memory += bytes;
	core->pool->memory.cores_bytes += bytes;
	spin_unlock(&core->pool->lock);
}

/*
 * Only as much of a large SSD is used as leaves memory for extents of 64 KiB. The number of
 * origins has no say, or a new one could keep the pool from being loaded again.
 */
static u64 affordable_blocks(const struct sc_pool *pool, u64 limit)
{
	return div_u64(limit - stage_budget(pool, limit, 1) - HEADROOM - SZ_512K, 10);
}

/* For a pool that is being opened: sets the limit, and how many @blocks of the SSD to use. */
int sc_memory_plan(struct sc_pool *pool, const struct sc_knobs *knobs, u32 *blocks, char *why)
{
	const struct sc_super *super = pool->supers.super;
	u64 affordable, used = le64_to_cpu(super->used_blocks);

	pool->members.count = sc_super_count_origins(&pool->supers, SC_STATE_MEMBER);
	pool->memory.data_blocks = le64_to_cpu(super->data_blocks);
	pool->memory.limit = limit_for(pool, knobs);
	affordable = affordable_blocks(pool, pool->memory.limit);

	/* The margin keeps the cache warm when the machine's RAM differs a little. */
	if (used > affordable + affordable / 4 &&
	    sc_super_count_origins(&pool->supers, SC_STATE_MAYBE_DIRTY))
		return sc_refuse(why, -ENOMEM,
				 "the cache may hold dirty data, and needs memory_limit_mb %llu or more",
				 used * 10 / SZ_1M + 20);
	if (used > affordable && used <= affordable + affordable / 4)
		affordable = used;
	if (pool->setup.max_blocks)
		affordable = min_t(u64, affordable, pool->setup.max_blocks);
	*blocks = min(pool->memory.data_blocks, affordable);
	return 0;
}

/* For an SSD that now has @data_blocks: how many of them to use. */
u32 sc_memory_affordable_blocks(struct sc_pool *pool, u64 data_blocks)
{
	u64 blocks;

	spin_lock(&pool->lock);
	pool->memory.data_blocks = data_blocks;
	blocks = min(data_blocks, affordable_blocks(pool, limit_for(pool, &pool->commons.knobs)));
	spin_unlock(&pool->lock);
	return blocks;
}

u64 sc_memory_ghost_budget(const struct sc_pool *pool)
{
	return ghost_budget(pool->memory.limit);
}

/* The length of a new core's queue. The more origins there are, the less each has cached. */
u32 sc_memory_backlog_regions(struct sc_pool *pool)
{
	u32 alone, shared;

	spin_lock(&pool->lock);
	alone = min3((u64)pool->space.blocks, pool->memory.limit / 512,
		     (u64)SC_BACKLOG_MAX_REGIONS);
	shared = alone / max(pool->members.nr_cores + 1, pool->members.count);
	spin_unlock(&pool->lock);
	return max(shared, min(alone, MIN_BACKLOG_REGIONS));
}

/* Memory that the indexes have taken is only returned when the pool is closed. */
int sc_core_check_knobs(struct sc_core *core, const struct sc_knobs *knobs, char *why)
{
	struct sc_pool *pool = core->pool;
	u64 limit, needed = 0;

	spin_lock(&pool->lock);
	limit = limit_for(pool, knobs);
	if (limit < pool->memory.limit)
		needed = sc_memory_used(pool) - pool->memory.staged_bytes +
			 all_stages_budget(pool, limit) + HEADROOM;
	spin_unlock(&pool->lock);

	if (limit < needed)
		return sc_refuse(why, -EINVAL,
				 "memory_limit_mb cannot go below %llu until the cache is stopped",
				 DIV_ROUND_UP_ULL(needed, SZ_1M));
	return 0;
}

/* Call it when the knobs, the space or the number of cores has changed. */
void sc_memory_configure(struct sc_pool *pool)
{
	struct sc_memory *memory = &pool->memory;
	u64 spoken_for, extents;

	spin_lock(&pool->lock);
	memory->limit = limit_for(pool, &pool->commons.knobs);
	spoken_for = fixed_memory(pool->space.blocks) + memory->cores_bytes + HEADROOM +
		     ghost_budget(memory->limit) + all_stages_budget(pool, memory->limit);
	extents = sc_excess(memory->limit, spoken_for) / SC_CHUNK_SIZE * SC_CHUNK_EXTENTS;
	/* The journal is sized for one extent a block. */
	memory->max_extents = clamp_t(u64, extents, 4 * SC_CHUNK_EXTENTS, pool->space.blocks);
	memory->stage_budget = stage_budget(pool, memory->limit, nr_origins(pool));
	pool->commons.ghost_budget = ghost_budget(memory->limit);
	spin_unlock(&pool->lock);
}

bool sc_memory_grow(struct sc_pool *pool, gfp_t gfp)
{
	struct sc_chunk *chunk = kmalloc(sizeof(*chunk), gfp | __GFP_NOWARN);

	if (!chunk)
		return false;
	spin_lock(&pool->lock);
	sc_spares_add(&pool->spares, chunk);
	spin_unlock(&pool->lock);
	return true;
}

/* Adds spare extents if there are few and the limit allows. It may fail. */
void sc_memory_top_up(struct sc_pool *pool)
{
	bool wanted;

	if (READ_ONCE(pool->spares.count) >= WANTED_SPARES)
		return;
	spin_lock(&pool->lock);
	wanted = sc_extents_made(&pool->spares) < pool->memory.max_extents &&
		 sc_memory_used(pool) + SC_CHUNK_SIZE <= pool->memory.limit;
	pool->commons.out_of_entries = !wanted;
	spin_unlock(&pool->lock);
	if (wanted)
		sc_memory_grow(pool, GFP_NOIO | __GFP_NORETRY | __GFP_NOMEMALLOC);
}

/*
 * Like sc_commit_make_room(), and evicts on @partition's behalf until there are spare
 * extents. There may still be none, if nothing at all can be evicted.
 */
bool sc_memory_make_spares(struct sc_core *core, u16 partition, bool may_commit)
{
	struct sc_entry *victim;

	while (sc_commit_make_room(core->pool, may_commit)) {
		if (core->pool->spares.count >= NEEDED_SPARES)
			return true;
		victim = sc_partition_victim(sc_partition_get(&core->policy, partition), true);
		if (!victim)
			return true;
		sc_mapping_evict(core->pool, victim);
	}
	return false;
}
