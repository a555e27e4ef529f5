/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Partitions, the units among which the cache is divided. Each has its own recency
 * list, and a target: the size that it is entitled to. It holds what one cgroup has
 * cached of one origin.
 *
 * A target is a claim, not a fence. Any partition may fill free space. One that is
 * over its target is a borrower, and gives way when another needs room.
 *
 * The policy's lock guards the table and every partition in it.
 */
#ifndef SC_POLICY_PARTITION_H
#define SC_POLICY_PARTITION_H

#include "entry.h"
#include "governor.h"
#include "insertion.h"
#include "limits.h"
#include "margin.h"

#define SC_GHOST_DEPTHS		4

struct sc_policy;

struct sc_partition {
	struct sc_policy *policy;	/* of the origin whose data it holds */
	u16 number;
	bool retiring;		/* on its way out: takes no new entries */
	bool recorded;		/* the caller has stored it */
	u32 path_hash;		/* spares a search, under the lock, from comparing every path */
	u64 min_bytes, max_bytes;	/* a max_bytes of 0 is no limit */
	u64 target_bytes;
	u64 cached_bytes, guessed_bytes, pinned_bytes;

	struct list_head recency;	/* the hot end first */
	struct list_head probation;	/* guesses, the newest first */
	struct list_head borrower;	/* in sc_partitions.borrowers */

	struct sc_objects objects;
	struct sc_threshold threshold;
	struct sc_governor governor;
	struct sc_widen widen;
	struct sc_margins margins;

	u64 ghost_clock;	/* bytes let go of */
	u64 hits, misses, ghost_hits;
	u64 rank_milli;
	u64 worth_milli;	/* the rank that won it its last granule, fading */
	/* Since the last round. Ghost hits are sorted by how deep the ghost lay. */
	struct {
		u64 value[SC_GHOST_DEPTHS];
		u32 count[SC_GHOST_DEPTHS];
		u32 misses;
		bool hit;	/* somebody read its data */
	} round;

	char path[];
};

/* The targets and @unclaimed add up to @capacity. */
struct sc_partitions {
	u64 capacity, unclaimed;
	u64 cached_bytes;
	u64 memory;
	u32 count, nr_homes;
	u32 end;		/* above every number in use */
	unsigned long used[DIV_ROUND_UP(SC_MAX_PARTITIONS, BITS_PER_LONG)];
	enum sc_partitioning scheme;
	/* Those over their targets that have something to evict. */
	struct list_head borrowers;
	struct sc_partition *table[SC_MAX_PARTITIONS];
};

#define sc_for_each_partition(partition, set, i)			\
	for ((i) = 0; ((partition) = sc_partition_from(set, &(i))); (i)++)

static inline struct sc_partition *sc_partition_from(const struct sc_partitions *set, u32 *i)
{
	if (*i < set->end && !set->table[*i])
		*i = find_next_bit(set->used, set->end, *i);
	return *i < set->end ? set->table[*i] : NULL;
}

static inline u16 sc_home_number(u32 origin)
{
	return origin ? SC_MAX_CGROUPS + origin : 0;
}

/* The number by which the partition's origin knows it. */
static inline u16 sc_partition_label(const struct sc_partition *partition)
{
	return partition->number > SC_MAX_CGROUPS ? 0 : partition->number;
}

static inline u64 sc_partition_ceiling(const struct sc_partitions *set,
				       const struct sc_partition *partition)
{
	return partition->max_bytes ? min(partition->max_bytes, set->capacity) : set->capacity;
}

/* Keeps the list of borrowers true after a change of size or target. */
static inline void sc_partition_review(struct sc_partitions *set, struct sc_partition *partition)
{
	bool borrows = partition->cached_bytes > partition->target_bytes &&
		       partition->cached_bytes > partition->pinned_bytes;

	if (borrows && list_empty(&partition->borrower))
		list_add_tail(&partition->borrower, &set->borrowers);
	else if (!borrows && !list_empty(&partition->borrower))
		list_del_init(&partition->borrower);
}

/* partition.c */
struct sc_partition *sc_partition_alloc(struct sc_policy *policy, const char *path, gfp_t gfp);
size_t sc_partition_memory(const struct sc_partition *partition);
struct sc_partition *sc_partition_find(const struct sc_policy *policy, const char *path);
int sc_partition_free_number(const struct sc_partitions *set);
void sc_partition_attach(struct sc_partitions *set, struct sc_partition *partition, u16 number);
void sc_partition_detach(struct sc_partitions *set, struct sc_partition *partition);

/* targets.c */
void sc_targets_settle(struct sc_partitions *set, struct sc_partition *newcomer);
int sc_targets_check_limits(const struct sc_partitions *set, const struct sc_partition *partition,
			    u64 min_bytes, u64 max_bytes, char *why);
u64 sc_targets_move(struct sc_partitions *set, struct sc_partition *from, struct sc_partition *to,
		    u64 bytes);

#endif
