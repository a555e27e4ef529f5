/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Decides what to fetch, keep and evict. It knows nothing of bios or devices.
 * Start with decide.c, which follows an object from its miss to its eviction.
 * Each origin has a policy of its own. Those on one SSD share the commons.
 *
 * One spinlock, "the policy's lock", guards them all. The caller supplies that lock.
 * Functions expect it held, and then neither sleep nor allocate, unless they say otherwise.
 */
#ifndef SC_POLICY_POLICY_H
#define SC_POLICY_POLICY_H

#include "admission.h"
#include "commons.h"
#include "fixed.h"
#include "pressure.h"

struct sc_policy {
	struct sc_commons *commons;
	struct sc_partition *home;	/* its default partition */
	u32 origin;			/* its number */
	bool dormant;			/* it has no claim to any space */
	struct sc_knobs knobs;
	u64 seed;

	const struct sc_admission *admission;
	const struct sc_insertion *insertion;
	void *admission_states[SC_MAX_ADMISSIONS];
	struct sc_cost cost;
	struct sc_pressure pressure;
	u64 head;			/* where the disk's head would be without guesses */
	u32 syncs;			/* counts callers' flushes and FUA writes */

	u64 admissions, refusals, evictions;
	struct {
		u64 qlru_beta_ps;	/* picoseconds a byte, where the cost is a time */
		u64 adaptsize_c_bytes;
		u64 afac_window;
	} live;
};

/* Valid while the lock stays held. */
struct sc_request {
	struct sc_partition *partition;
	struct sc_object *object;
};

/* Which guessed data beyond the margins is worth probation on the SSD. */
enum sc_keep { SC_KEEP_ALL, SC_KEEP_REMEMBERED, SC_KEEP_NONE };

struct sc_verdict {
	bool admit;
	u16 flags;			/* for the entries, if admitted */
	u32 guess[SC_NR_SIDES];		/* more sectors that are worth fetching */
	u32 margin[SC_NR_SIDES];	/* how many of them are worth keeping in any case */
	bool remembered;		/* the history knows the data; guess only what it knows */
	enum sc_keep keep;
	bool pipelined;			/* set by the caller; such a stream needs no help */
	bool seeks;			/* the disk's head is somewhere else */
};

/* policy.c. These may sleep, and are called without the lock, one at a time. */
int sc_policy_init(struct sc_policy *policy, struct sc_commons *commons, u32 origin, u64 seed);
void sc_policy_destroy(struct sc_policy *policy);
int sc_policy_configure(struct sc_policy *policy, const struct sc_knobs *knobs);
void sc_policy_tune(struct sc_policy *policy);

/* policy.c */
void sc_policy_set_dormant(struct sc_policy *policy, bool dormant);
void sc_policy_attach(struct sc_policy *policy, struct sc_partition *partition, u16 number);

/* decide.c */
void sc_policy_begin(struct sc_policy *policy, struct sc_request *request, u16 partition,
		     u64 sector, u32 bytes, bool write);
void sc_policy_hit(struct sc_policy *policy, struct sc_entry *entry);
struct sc_verdict sc_policy_miss(struct sc_policy *policy, const struct sc_request *request,
				 u64 sector, u32 bytes);
struct sc_verdict sc_policy_warm(struct sc_policy *policy, const struct sc_request *request,
				 u32 bytes);
void sc_policy_evicted(struct sc_policy *policy, const struct sc_entry *entry);

/* guess.c */
void sc_policy_adopt(struct sc_policy *policy, const struct sc_request *request,
		     struct sc_entry *entry);
void sc_policy_note_seek(const struct sc_request *request, u64 start, u64 end,
			 const struct sc_verdict *verdict);
void sc_policy_widen(struct sc_policy *policy, const struct sc_request *request, u64 start, u64 end,
		     struct sc_verdict *verdict);
u32 sc_policy_read_ahead(const struct sc_policy *policy, const struct sc_request *request,
			 u64 fetched);

/* overrule.c */
bool sc_policy_can_inherit(struct sc_policy *policy, const struct sc_partition *partition,
			   u32 bytes);

/* writes.c */
struct sc_verdict sc_policy_write(struct sc_policy *policy, const struct sc_request *request,
				  u64 sector, u32 bytes, bool was_read, bool absorb);
bool sc_policy_absorbs(const struct sc_policy *policy, const struct sc_request *request, u32 bytes,
		       bool sync, bool scarce);

static inline void sc_policy_note_sync(struct sc_policy *policy)
{
	policy->syncs++;
}

/* history.c */
bool sc_policy_remembers(struct sc_policy *policy, u64 sector, u64 *end);

/* recency.c. An entry goes with the policy of its own origin. A victim may be of any. */
void sc_policy_insert(struct sc_policy *policy, struct sc_entry *entry);
void sc_policy_remove(struct sc_policy *policy, struct sc_entry *entry);
void sc_policy_split(struct sc_policy *policy, struct sc_entry *entry, u32 bytes,
		     struct sc_entry *rest);
void sc_policy_unpin(struct sc_policy *policy, struct sc_entry *entry);
struct sc_entry *sc_partition_coldest(struct sc_partition *partition);
struct sc_entry *sc_partition_hottest(struct sc_partition *partition);
struct sc_entry *sc_partition_victim(struct sc_partition *taker, bool must);
void sc_policy_bequeath(struct sc_policy *policy, struct sc_entry *entry);
bool sc_policy_retire(struct sc_policy *policy, struct sc_partition *partition);

/* Numbers outlive partitions, whose business then falls to the origin's default one. */
static inline struct sc_partition *sc_partition_get(const struct sc_policy *policy, u32 number)
{
	struct sc_partition *partition = policy->commons->partitions.table[number];

	return partition && partition->policy == policy && !partition->retiring ? partition :
										  policy->home;
}

static inline bool sc_policy_is_governed(const struct sc_policy *policy)
{
	return policy->knobs.adaptive && policy->admission->governed;
}

static inline bool sc_partition_is_wasteful(const struct sc_partition *partition)
{
	const struct sc_policy *policy = partition->policy;

	return sc_policy_is_governed(policy) &&
	       sc_governor_is_wasteful(&partition->governor, policy->commons->partitions.capacity);
}

/* Where what is asked for is never read again, guesses make better use of the space. */
static inline u32 sc_partition_probation_percent(const struct sc_partition *partition)
{
	u32 percent = partition->policy->knobs.probation_percent;

	return sc_partition_is_wasteful(partition) ? max(percent, min(3 * percent, 33U)) : percent;
}

#endif
