// SPDX-License-Identifier: GPL-2.0-only
/* Creates, limits and retires partitions, and keeps the journal informed. */
#include "core.h"

/* Locked, with room. A partition that does not fit in the journal lasts until the next stop. */
static void record_partition(struct sc_core *core, struct sc_partition *partition)
{
	u32 size = sc_log_partition_size(partition);

	if (!partition->recorded && core->recorded_partition_bytes + size <=
				    sc_super_partition_budget(core->store.super)) {
		core->recorded_partition_bytes += size;
		partition->recorded = true;
	}
	sc_log_partition(core, partition, partition->retiring);
}

/* Partitions may have changed while the cache was stopped. */
void sc_core_record_partitions(struct sc_core *core)
{
	struct sc_partition *partition;
	u32 i;

	for (i = 0; i < READ_ONCE(core->policy.partitions.end); i++) {
		sc_core_lock_for_log(core);
		partition = core->policy.partitions.table[i];
		if (partition)
			record_partition(core, partition);
		spin_unlock(&core->lock);
	}
}

/* Locked, with room. Finds the partition for a path, or else attaches *@fresh and clears that. */
static int find_or_attach(struct sc_core *core, const char *path, struct sc_partition **fresh)
{
	struct sc_partitions *set = &core->policy.partitions;
	struct sc_partition *known = sc_partition_find(set, path);
	int number;

	if (known)
		return known->number;
	if (!*fresh || sc_core_memory(core) + SZ_64K > core->memory_limit)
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
	struct sc_partition *fresh = sc_partition_alloc(path, gfp);
	int number;

	sc_core_lock_for_log(core);
	number = find_or_attach(core, path, &fresh);
	spin_unlock(&core->lock);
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
	struct sc_partitions *set = &core->policy.partitions;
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
	return 0;
}

/*
 * Limits the partition for @path, which is made if need be; or, without a path,
 * partition @number. A NULL limit stays as it is. Changes nothing if it fails.
 */
int sc_core_set_limits(struct sc_core *core, const char *path, u16 number, const u64 *min_bytes,
		       const u64 *max_bytes, char *why)
{
	struct sc_partitions *set = &core->policy.partitions;
	struct sc_partition *fresh, *known;
	int r;

	if (path && !is_canonical(path))
		return sc_refuse(why, -EINVAL,
				 "a cgroup's path looks like /system.slice/a.service");
	fresh = path ? sc_partition_alloc(path, GFP_NOIO | __GFP_NORETRY) : NULL;
	sc_core_lock_for_log(core);
	known = path ? sc_partition_find(set, path) : set->table[number];
	if (known || fresh)
		r = set_limits(core, known ? &known : &fresh, min_bytes, max_bytes, why);
	else
		r = sc_refuse(why, -ENOENT, "the partition is gone, or there is no memory for it");
	spin_unlock(&core->lock);
	kfree(fresh);
	return r;
}

/* One at a time, and never the default partition. */
void sc_core_retire_partition(struct sc_core *core, u16 number)
{
	struct sc_partition *partition;

	sc_core_lock_for_log(core);
	partition = core->policy.partitions.table[number];
	sc_log_partition(core, partition, true);
	if (partition->recorded)
		core->recorded_partition_bytes -= sc_log_partition_size(partition);
	partition->recorded = false;
	while (!sc_policy_retire(&core->policy, partition))
		cond_resched_lock(&core->lock);
	spin_unlock(&core->lock);
	kfree(partition);
}
