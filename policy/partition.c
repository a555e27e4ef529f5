// SPDX-License-Identifier: GPL-2.0-only
/* The table of partitions. */
#include "policy.h"

static u32 hash_path(const char *path)
{
	u32 hash = 0;

	while (*path)
		hash = hash * 131 + *path++;
	return hash;
}

struct sc_partition *sc_partition_alloc(struct sc_policy *policy, const char *path, gfp_t gfp)
{
	size_t size = strlen(path) + 1;
	struct sc_partition *partition = kzalloc(sizeof(*partition) + size, gfp);

	if (!partition)
		return NULL;
	partition->policy = policy;
	INIT_LIST_HEAD(&partition->recency);
	INIT_LIST_HEAD(&partition->probation);
	INIT_LIST_HEAD(&partition->borrower);
	memcpy(partition->path, path, size);
	partition->path_hash = hash_path(path);
	return partition;
}

size_t sc_partition_memory(const struct sc_partition *partition)
{
	return roundup_pow_of_two(sizeof(*partition) + strlen(partition->path) + 1);
}

struct sc_partition *sc_partition_find(const struct sc_policy *policy, const char *path)
{
	struct sc_partition *partition;
	u32 i, hash = hash_path(path);

	sc_for_each_partition(partition, &policy->commons->partitions, i)
		if (partition->path_hash == hash && partition->policy == policy &&
		    !partition->retiring && !strcmp(partition->path, path))
			return partition;
	return NULL;
}

int sc_partition_free_number(const struct sc_partitions *set)
{
	int number;

	for (number = 1; number <= SC_MAX_CGROUPS; number++)
		if (!set->table[number])
			return number;
	return -ENOSPC;
}

/* The partition has no target until sc_targets_settle(). */
void sc_partition_attach(struct sc_partitions *set, struct sc_partition *partition, u16 number)
{
	partition->number = number;
	set->table[number] = partition;
	set->end = max_t(u32, set->end, number + 1);
	__set_bit(number, set->used);
	set->count++;
	set->nr_homes += !sc_partition_label(partition);
	set->memory += sc_partition_memory(partition);
}

/* The partition must be empty, and no home. */
void sc_partition_detach(struct sc_partitions *set, struct sc_partition *partition)
{
	set->table[partition->number] = NULL;
	while (set->end && !set->table[set->end - 1])
		set->end--;
	__clear_bit(partition->number, set->used);
	set->count--;
	set->memory -= sc_partition_memory(partition);
	set->unclaimed += partition->target_bytes;
}
