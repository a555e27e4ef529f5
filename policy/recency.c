// SPDX-License-Identifier: GPL-2.0-only
/* Keeps entries in order and accounted for, and chooses whose go first. */
#include "policy.h"

#define BORROWERS_COMPARED	4
#define RETIRE_BATCH		256	/* entries handed over in one hold of the lock */

static __always_inline void account(struct sc_partitions *set, const struct sc_entry *entry,
				    s64 bytes)
{
	struct sc_partition *partition = set->table[entry->partition];

	set->cached_bytes += bytes;
	partition->cached_bytes += bytes;
	if (entry->flags & SC_ENTRY_GUESS)
		partition->guessed_bytes += bytes;
	if (entry->flags & SC_ENTRY_PINNED)
		partition->pinned_bytes += bytes;
	sc_partition_review(set, partition);
}

/* An entry's size, partition, and flags GUESS and PINNED must not change while it is listed. */
static __always_inline void enlist(struct sc_partitions *set, struct sc_entry *entry,
				   struct list_head *after)
{
	if (after)
		list_add(&entry->link, after);
	account(set, entry, entry->bytes);
}

static void delist(struct sc_partitions *set, struct sc_entry *entry)
{
	list_del(&entry->link);
	account(set, entry, -(s64)entry->bytes);
}

/*
 * The entry's sector, size, partition and flags must be set. A pinned entry is on none of
 * the policies' lists: the caller puts it on one of its own, and it keeps its place there.
 */
void sc_policy_insert(struct sc_policy *policy, struct sc_entry *entry)
{
	struct sc_partition *partition = sc_partition_get(policy, entry->partition);
	struct list_head *after = &partition->recency;

	if (entry->flags & SC_ENTRY_PINNED) {
		INIT_LIST_HEAD(&entry->link);
		after = NULL;
	} else if ((entry->flags & SC_ENTRY_GUESS) && policy->knobs.probation_percent) {
		after = &partition->probation;
	} else if (entry->flags & (SC_ENTRY_GUESS | SC_ENTRY_COLD)) {
		after = partition->recency.prev;
	}
	entry->partition = partition->number;
	enlist(&policy->commons->partitions, entry, after);
	policy->commons->nr_entries++;
}

void sc_policy_remove(struct sc_policy *policy, struct sc_entry *entry)
{
	delist(&policy->commons->partitions, entry);
	policy->commons->nr_entries--;
}

/* Shrinks @entry to @bytes. @rest, whose sector and size are set, takes the place beside it. */
void sc_policy_split(struct sc_policy *policy, struct sc_entry *entry, u32 bytes,
		     struct sc_entry *rest)
{
	rest->partition = entry->partition;
	rest->flags = entry->flags;
	enlist(&policy->commons->partitions, rest, &entry->link);
	delist(&policy->commons->partitions, entry);
	entry->bytes = bytes;
	enlist(&policy->commons->partitions, entry, rest->link.prev);
	policy->commons->nr_entries++;
}

/* What nobody read while it was pinned is the first to go. */
void sc_policy_unpin(struct sc_policy *policy, struct sc_entry *entry)
{
	sc_policy_remove(policy, entry);
	entry->flags &= ~SC_ENTRY_PINNED;
	sc_policy_insert(policy, entry);
}

/* The partition's own next victim, or NULL if all that it holds is pinned. */
struct sc_entry *sc_partition_coldest(struct sc_partition *partition)
{
	bool crowded = partition->guessed_bytes * 100 >
		       partition->cached_bytes * sc_partition_probation_percent(partition);
	struct list_head *list = &partition->recency;

	if (!list_empty(&partition->probation) && (crowded || list_empty(list)))
		list = &partition->probation;
	return list_empty(list) ? NULL : list_last_entry(list, struct sc_entry, link);
}

/* The entry that it would evict last, or NULL. */
struct sc_entry *sc_partition_hottest(struct sc_partition *partition)
{
	struct list_head *list = list_empty(&partition->recency) ? &partition->probation :
								   &partition->recency;

	return list_empty(list) ? NULL : list_first_entry(list, struct sc_entry, link);
}

/* Of a few borrowers in turn: a wasteful one, or else the one furthest over its target. */
static struct sc_partition *worst_borrower(struct sc_partitions *set)
{
	struct list_head *borrowers = &set->borrowers;
	struct sc_partition *partition, *worst = NULL;
	unsigned int i;

	for (i = 0; i < BORROWERS_COMPARED && !list_empty(borrowers); i++) {
		partition = list_first_entry(borrowers, struct sc_partition, borrower);
		if (sc_partition_is_wasteful(partition))
			return partition;
		if (!worst || partition->cached_bytes - partition->target_bytes >
			      worst->cached_bytes - worst->target_bytes)
			worst = partition;
		list_move_tail(&partition->borrower, borrowers);
	}
	return worst;
}

/* For when nobody is over their target, as when memory runs out before space does. */
static struct sc_partition *largest_partition(struct sc_partitions *set, bool below_floor)
{
	struct sc_partition *partition, *largest = NULL;
	u64 spare, most = 0;
	u32 i;

	sc_for_each_partition(partition, set, i) {
		spare = sc_excess(partition->cached_bytes,
				  max(partition->pinned_bytes,
				      below_floor ? 0 : partition->min_bytes));
		if (spare > most) {
			most = spare;
			largest = partition;
		}
	}
	return largest;
}

/*
 * The entry to evict so that @taker can grow, or NULL if that would be unfair
 * to all who could give one. With @must, fairness is only a preference.
 */
struct sc_entry *sc_partition_victim(struct sc_partition *taker, bool must)
{
	struct sc_partitions *set = &taker->policy->commons->partitions;
	struct sc_entry *own = sc_partition_coldest(taker);
	bool entitled = taker->cached_bytes < taker->target_bytes;
	struct sc_partition *giver;

	if (own && set->count == 1)
		return own;
	if (own && taker->cached_bytes >= taker->min_bytes && sc_partition_is_wasteful(taker))
		return own;
	giver = worst_borrower(set);
	if (own && !(giver && (entitled || !giver->target_bytes ||
			       sc_partition_is_wasteful(giver))))
		return own;
	if (!giver && entitled)
		giver = largest_partition(set, false);
	if (!giver && must)
		giver = largest_partition(set, true);
	return giver ? sc_partition_coldest(giver) : NULL;
}

/* Hands an entry to its origin's default partition. */
void sc_policy_bequeath(struct sc_policy *policy, struct sc_entry *entry)
{
	struct list_head *place = entry->link.prev;

	delist(&policy->commons->partitions, entry);
	entry->partition = policy->home->number;
	entry->flags |= SC_ENTRY_UNJUDGED;
	if (!(entry->flags & SC_ENTRY_PINNED))
		place = policy->home->recency.prev;
	enlist(&policy->commons->partitions, entry, place);
}

/*
 * Hands some of a partition's entries to the cold end of the default one, or
 * detaches it if it has none left. It must have no pinned ones. Drop the lock between calls.
 * Returns true once the partition is detached, for the caller to free.
 */
bool sc_policy_retire(struct sc_policy *policy, struct sc_partition *partition)
{
	unsigned int i;

	partition->retiring = true;
	for (i = 0; i < RETIRE_BATCH && partition->cached_bytes; i++)
		sc_policy_bequeath(policy, sc_partition_coldest(partition));
	if (i)
		return false;
	sc_partition_detach(&policy->commons->partitions, partition);
	sc_targets_settle(&policy->commons->partitions, NULL);
	return true;
}
