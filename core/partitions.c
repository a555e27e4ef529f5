// SPDX-License-Identifier: GPL-2.0-only
#include "log.h"

#define EVICTION_BATCH 8	/* in one hold of the lock */

/* Locked. */
static void find_room_in_journal(struct sc_pool *pool, struct sc_partition *partition)
{
	u32 bytes = pool->recorded.bytes + sc_log_partition_size(partition);

	if (partition->recorded || partition->retiring || bytes > pool->recorded.budget)
		return;
	pool->recorded.bytes = bytes;
	partition->recorded = true;
}

/* Locked. */
static void give_room_back(struct sc_pool *pool, struct sc_partition *partition)
{
	if (partition->recorded)
		pool->recorded.bytes -= sc_log_partition_size(partition);
	partition->recorded = false;
}

/* Locked. The core's partition of that number, or NULL. */
static struct sc_partition *own_partition(const struct sc_core *core, u32 number)
{
	struct sc_partition *partition = core->pool->commons.partitions.table[number];

	if (!number)
		return core->policy.home;
	return partition && partition->policy == &core->policy ? partition : NULL;
}

/* Locked. The core's partition with the lowest number from *@number on, or NULL. */
static struct sc_partition *own_partition_from(const struct sc_core *core, u32 *number)
{
	struct sc_partition *partition;

	if (!*number)
		return core->policy.home;
	for (; (partition = sc_partition_from(&core->pool->commons.partitions, number)) &&
	       *number <= SC_MAX_CGROUPS; ++*number)
		if (partition->policy == &core->policy)
			return partition;
	return NULL;
}

/* Locked, with room. */
static void record_partition(struct sc_core *core, struct sc_partition *partition)
{
	find_room_in_journal(core->pool, partition);
	sc_log_partition(core, partition, false);
}

/* The capacity may be smaller than it was. Everyone starts with an equal target. */
void sc_partitions_loaded(struct sc_pool *pool)
{
	struct sc_partitions *set = &pool->commons.partitions;
	struct sc_partition *partition;
	u64 left = set->capacity;
	u32 i;

	sc_for_each_partition(partition, set, i) {
		find_room_in_journal(pool, partition);
		partition->min_bytes = min3(partition->min_bytes, left,
					    sc_partition_ceiling(set, partition));
		left -= partition->min_bytes;
		partition->target_bytes = 0;
	}
	sc_targets_settle(set, NULL);
}

/* Partitions may have changed while the cache was stopped. */
void sc_partitions_record(struct sc_core *core)
{
	struct sc_partition *partition;
	u32 i;

	spin_lock(&core->pool->lock);
	for (i = 0; sc_commit_make_room(core->pool, true) &&
		    (partition = own_partition_from(core, &i)); i++) {
		record_partition(core, partition);
		sc_pool_breathe(core->pool);
	}
	spin_unlock(&core->pool->lock);
}

/* Whether the partition would be above its max_bytes if it grew by @bytes. */
static bool would_overflow(const struct sc_partitions *set, const struct sc_partition *partition,
			   u64 bytes)
{
	return partition->max_bytes && set->scheme != SC_PARTITION_OFF &&
	       partition->cached_bytes + bytes > partition->max_bytes;
}

/*
 * Evicts until a partition can grow by @bytes, and leaves room in the journal and spare
 * extents. It may drop the lock meanwhile. Returns -ENOSPC if too much is dirty.
 */
int sc_partitions_make_way(struct sc_core *core, u16 number, u64 bytes, bool may_commit)
{
	struct sc_partitions *set = &core->pool->commons.partitions;
	struct sc_partition *partition;
	struct sc_entry *victim;
	u32 evicted = 0;

	while (sc_memory_make_spares(core, number, may_commit)) {
		partition = sc_partition_get(&core->policy, number);
		if (!would_overflow(set, partition, bytes))
			return 0;
		victim = sc_partition_coldest(partition);
		/* Just after max_bytes was lowered, the bulk of the evicting is the upkeep's. */
		if (!victim || !sc_core_is_storing(core) || evicted == SC_MAX_IO_SECTORS)
			return -ENOSPC;
		sc_mapping_evict(core->pool, victim);
		if (++evicted % EVICTION_BATCH == 0)
			sc_pool_breathe(core->pool);
	}
	return -EAGAIN;
}

/* Locked. Whether the upkeep has more to evict from a partition. */
static bool is_over_ceiling(struct sc_core *core, struct sc_partition *partition)
{
	return would_overflow(&core->pool->commons.partitions, partition, 0) &&
	       !partition->retiring && sc_partition_coldest(partition) && sc_core_is_storing(core);
}

/* Evicts some data from partitions whose max_bytes has been lowered. True if more must go. */
bool sc_partitions_enforce_ceilings(struct sc_pool *pool)
{
	struct sc_partition *partition;
	struct sc_core *core;
	bool more = false;
	u32 i;

	spin_lock(&pool->lock);
	sc_for_each_partition(partition, &pool->commons.partitions, i) {
		core = container_of(partition->policy, struct sc_core, policy);
		if (!is_over_ceiling(core, partition))
			continue;
		more |= sc_partitions_make_way(core, i, 0, true) != 0;
		sc_pool_breathe(pool);
	}
	spin_unlock(&pool->lock);
	return more;
}

/* Locked, with room. Finds the partition for a path, or else attaches *@fresh and clears that. */
static int find_or_attach(struct sc_core *core, const char *path, struct sc_partition **fresh)
{
	struct sc_partitions *set = &core->pool->commons.partitions;
	struct sc_partition *known = sc_partition_find(&core->policy, path);
	int number;

	if (known)
		return sc_partition_label(known);
	if (!*fresh || sc_memory_used(core->pool) + SZ_64K > core->pool->memory.limit)
		return -ENOMEM;
	number = sc_partition_free_number(set);
	if (number >= 0) {
		sc_policy_attach(&core->policy, *fresh, number);
		record_partition(core, *fresh);
		*fresh = NULL;
	}
	return number;
}

/* Returns the number of the partition for a cgroup's path, which is made if need be. */
int sc_core_open_partition(struct sc_core *core, const char *path, gfp_t gfp)
{
	struct sc_partition *fresh = sc_partition_alloc(&core->policy, path, gfp);
	int number;

	spin_lock(&core->pool->lock);
	sc_commit_make_room(core->pool, true);
	number = find_or_attach(core, path, &fresh);
	spin_unlock(&core->pool->lock);
	kfree(fresh);
	return number;
}

/* As the kernel would name a cgroup. */
static bool is_canonical(const char *path)
{
	size_t length = strlen(path);

	return path[0] == '/' && length < SC_PATH_SIZE && !strstr(path, "//") &&
	       (length == 1 || path[length - 1] != '/');
}

/* Locked, with room. */
static int set_limits(struct sc_core *core, struct sc_partition **partition, const u64 *min_bytes,
		      const u64 *max_bytes, char *why)
{
	struct sc_partitions *set = &core->pool->commons.partitions;
	u64 floor = min_bytes ? *min_bytes : (*partition)->min_bytes;
	u64 ceiling = max_bytes ? *max_bytes : (*partition)->max_bytes;
	int number, r = sc_targets_check_limits(set, *partition, floor, ceiling, why);
	struct sc_partition *own = *partition;

	if (r)
		return r;
	number = find_or_attach(core, own->path, partition);
	if (number < 0)
		return sc_refuse(why, number, "there is no room for another partition");
	own->min_bytes = floor;
	own->max_bytes = ceiling;
	sc_targets_settle(set, NULL);
	record_partition(core, own);
	return number;
}

/*
 * Limits the partition for @path, which is made if need be; or, without a path,
 * partition @number. A NULL limit stays as it is. Returns the number, or changes nothing.
 */
int sc_core_set_limits(struct sc_core *core, const char *path, u16 number, const u64 *min_bytes,
		       const u64 *max_bytes, char *why)
{
	struct sc_partition *fresh, *known;
	int r;

	if (path && !is_canonical(path))
		return sc_refuse(why, -EINVAL,
				 "a cgroup's path looks like /system.slice/a.service");
	fresh = path ? sc_partition_alloc(&core->policy, path, GFP_NOIO | __GFP_NORETRY) : NULL;
	spin_lock(&core->pool->lock);
	sc_commit_make_room(core->pool, true);
	known = path ? sc_partition_find(&core->policy, path) : own_partition(core, number);
	if ((known && !known->retiring) || fresh)
		r = set_limits(core, known ? &known : &fresh, min_bytes, max_bytes, why);
	else
		r = sc_refuse(why, -ENOENT, "the partition is gone, or there is no memory for it");
	spin_unlock(&core->pool->lock);
	kfree(fresh);
	return r;
}

/*
 * Ends a partition, unless it has limits: its path can then have a new one. Never call it for
 * the default partition. If it returns true, sc_core_retire_partition() must follow.
 */
bool sc_core_close_partition(struct sc_core *core, u16 number)
{
	struct sc_partition *partition;
	bool closed;

	spin_lock(&core->pool->lock);
	sc_commit_make_room(core->pool, true);
	partition = core->pool->commons.partitions.table[number];
	closed = !partition->min_bytes && !partition->max_bytes;
	if (closed) {
		sc_log_partition(core, partition, true);
		give_room_back(core->pool, partition);
		partition->retiring = true;
	}
	spin_unlock(&core->pool->lock);
	return closed;
}

/*
 * Hands a closed partition's extents to the default one, and frees its number. That can
 * take long, so unlike the other changes it may run beside them.
 */
void sc_core_retire_partition(struct sc_core *core, u16 number)
{
	struct sc_partition *partition;

	spin_lock(&core->pool->lock);
	partition = core->pool->commons.partitions.table[number];
	for (; partition->pinned_bytes; sc_pool_breathe(core->pool))
		sc_dirty_bequeath(core, number);
	while (!sc_policy_retire(&core->policy, partition))
		sc_pool_breathe(core->pool);
	spin_unlock(&core->pool->lock);
	kfree(partition);
}

/* For an origin that is no member, and has no extents. Its default partition loses its limits. */
void sc_partitions_retire_all(struct sc_core *core)
{
	struct sc_pool *pool = core->pool;
	struct sc_partition *partition;
	u32 i;

	spin_lock(&pool->lock);
	for (i = 0; (partition = own_partition_from(core, &i)); i++) {
		give_room_back(pool, partition);
		partition->min_bytes = 0;
		partition->max_bytes = 0;
		if (i && sc_policy_retire(&core->policy, partition))
			kfree(partition);
		sc_pool_breathe(pool);
	}
	spin_unlock(&pool->lock);
}

/* Returns false if there is no such one. Either of @figures and @path may be NULL. */
bool sc_core_describe_partition(struct sc_core *core, u16 number,
				struct sc_partition_figures *figures, char *path)
{
	const struct sc_partition *partition;

	spin_lock(&core->pool->lock);
	partition = own_partition(core, number);
	if (partition && path)
		memcpy(path, partition->path, strlen(partition->path) + 1);
	if (partition && figures)
		*figures = (struct sc_partition_figures) {
			.target_bytes = partition->target_bytes,
			.cached_bytes = partition->cached_bytes,
			.dirty_bytes = partition->pinned_bytes,
			.min_bytes = partition->min_bytes,
			.max_bytes = partition->max_bytes,
			.hits = partition->hits,
			.misses = partition->misses,
			.ghost_hits = partition->ghost_hits,
			.rank = partition->rank_milli,
			.ascip_c_bytes = partition->threshold.bytes,
			.fetch_kb = partition->widen.mean_sectors / 2,
		};
	spin_unlock(&core->pool->lock);
	return partition;
}

/* The lowest number in use from @from on, or -ENOENT. */
int sc_core_next_partition(struct sc_core *core, u32 from)
{
	bool found;

	spin_lock(&core->pool->lock);
	found = own_partition_from(core, &from);
	spin_unlock(&core->pool->lock);
	return found ? (int)from : -ENOENT;
}

/* Locked. */
void sc_partitions_reset_figures(struct sc_core *core)
{
	struct sc_partition *partition;
	u32 i;

	for (i = 0; (partition = own_partition_from(core, &i)); i++) {
		partition->hits = 0;
		partition->misses = 0;
		partition->ghost_hits = 0;
	}
}

/* A hint, without any lock. */
bool sc_core_partitions_are_full(const struct sc_core *core)
{
	const struct sc_partitions *set = &core->pool->commons.partitions;

	return READ_ONCE(set->count) - READ_ONCE(set->nr_homes) == SC_MAX_CGROUPS;
}
