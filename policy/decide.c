// SPDX-License-Identifier: GPL-2.0-only
/*
 * The papers' path, in the order in which an object meets it:
 *
 *   request   It is a new object, or the next part of one.
 *   miss      The admission policy, by default q_i-LRU (qlru.c), lets it in or not.
 *             The insertion policy, by default ASC-IP (ascip.c), picks its end of the list.
 *   hit       It moves to the hot end.
 *   eviction  If it was never hit, ASC-IP may have picked the wrong end, and learns from that.
 *
 * What we add to the papers is in other files, and each call to them is marked "Ours":
 * overrule.c has the exceptions to admission, guess.c the fetching of more than
 * was asked for, and writes.c what becomes of written data.
 */
#include "decide.h"
#include "guess.h"
#include "overrule.h"

static void *admission_state(const struct sc_policy *policy)
{
	return policy->admission_states[policy->knobs.admission];
}

/* Finds the partition and the object that a request belongs to. */
void sc_policy_begin(struct sc_policy *policy, struct sc_request *request, u16 partition,
		     u64 sector, u32 bytes, bool write)
{
	struct sc_objects *objects;

	if (policy->commons->partitions.scheme == SC_PARTITION_OFF)
		partition = 0;
	request->partition = sc_partition_get(policy, partition);
	objects = &request->partition->objects;
	request->object = policy->commons->whole_objects ? NULL :
			  sc_object_continue(objects, sector, bytes, write);
	if (!request->object)
		request->object = sc_object_start(objects, sector, bytes, write, &policy->seed);
	if (!write && policy->admission->observe &&
	    policy->admission->observe(policy, admission_state(policy), request->object))
		policy->commons->tune_due = true;
}

static bool ask_admission(struct sc_policy *policy, struct sc_object *object)
{
	if (!object->judged || !policy->admission->once_per_object)
		object->admitted =
			policy->admission->admit(policy, admission_state(policy), object);
	object->judged = true;
	return object->admitted;
}

/* The flags that put an admitted object at the end that the insertion policy picks. */
u16 sc_decide_end(struct sc_policy *policy, const struct sc_request *request)
{
	const struct sc_insertion *insertion = policy->insertion;

	return insertion->enters_cold &&
	       insertion->enters_cold(&request->partition->threshold, request->object) ?
	       SC_ENTRY_COLD : 0;
}

/* Admits or refuses data that is not cached, and places what it admits. */
struct sc_verdict sc_decide_admission(struct sc_policy *policy, const struct sc_request *request,
				      u32 bytes, enum sc_past past)
{
	struct sc_verdict verdict = { .admit = ask_admission(policy, request->object) };

	/* Ours. Where it also picks the end, it marks the data UNJUDGED. */
	sc_overrule(policy, request, bytes, past, &verdict);

	if (verdict.admit && !(verdict.flags & SC_ENTRY_UNJUDGED))
		verdict.flags = sc_decide_end(policy, request);
	return verdict;
}

/* Counts a final verdict. The history remembers what was refused. */
void sc_decide_record(struct sc_policy *policy, const struct sc_request *request, bool admitted,
		      struct sc_blocks blocks, u32 bytes)
{
	policy->admissions += admitted;
	policy->refusals += !admitted;
	if (!admitted)
		sc_history_add(policy, request->partition, blocks, bytes,
			       request->object->write ? SC_GHOST_WRITTEN : SC_GHOST_REFUSED);
}

/* Looks up data that a read wants and the cache lacks, and learns from having let it go. */
enum sc_past sc_decide_recall(struct sc_policy *policy, struct sc_blocks blocks, u32 bytes)
{
	struct sc_recollection recalled = sc_history_take(policy, blocks);
	struct sc_partition *loser = recalled.partition;
	/* Ours: written data is placed by the same threshold, so its loss counts too. */
	bool left_early = recalled.kind == SC_GHOST_COLD ||
			  (recalled.kind == SC_GHOST_WRITTEN && policy->knobs.adaptive);

	if (!loser)
		return recalled.past;

	/* Ours. */
	sc_governor_earn(&loser->governor, recalled.kind == SC_GHOST_WRITTEN, bytes);

	/* A partition of this size could not have kept it until now, and would lose it again. */
	if (recalled.age > max(loser->cached_bytes, loser->target_bytes))
		return SC_PAST_DISTANT;

	if (left_early && loser->policy == policy && policy->insertion->too_cold)
		policy->insertion->too_cold(&loser->threshold, &policy->knobs);
	return recalled.past;
}

/* A read needs @bytes at @sector from the origin. */
struct sc_verdict sc_policy_miss(struct sc_policy *policy, const struct sc_request *request,
				 u64 sector, u32 bytes)
{
	struct sc_blocks blocks = sc_history_new_blocks(policy, request->object, sector, bytes);
	struct sc_verdict verdict;
	enum sc_past past;

	if (sc_elap_note_miss(request->partition, blocks.first, blocks.count, bytes))
		policy->commons->tune_due = true;
	past = sc_decide_recall(policy, blocks, bytes);
	verdict = sc_decide_admission(policy, request, bytes, past);
	sc_decide_record(policy, request, verdict.admit, blocks, bytes);

	/* Ours: what sc_policy_widen() will need to know. */
	verdict.remembered = past != SC_PAST_UNKNOWN;
	verdict.seeks = sc_guess_move_head(policy, sector, sector + sc_sectors(bytes));
	return verdict;
}

/* Ours. The same, for a read whose only purpose is to bring its data in. */
struct sc_verdict sc_policy_warm(struct sc_policy *policy, const struct sc_request *request,
				 u32 bytes)
{
	bool admit = sc_overrule_within_limits(policy, request->partition, bytes);

	policy->admissions += admit;
	policy->refusals += !admit;
	return (struct sc_verdict) { .admit = admit, .flags = SC_ENTRY_UNJUDGED };
}

/* A read of an entry that is not a guess. It stays in the partition that brought it in. */
void sc_policy_hit(struct sc_policy *policy, struct sc_entry *entry)
{
	struct sc_partition *partition = policy->commons->partitions.table[entry->partition];

	/* Ours: the governor and ε-LAP's memory of worth both go by reuse. */
	partition->round.hit = true;
	if (!(entry->flags & SC_ENTRY_HIT))
		sc_governor_earn(&partition->governor, entry->flags & SC_ENTRY_WRITTEN,
				 entry->bytes);

	entry->flags = (entry->flags | SC_ENTRY_HIT) & ~(SC_ENTRY_WRITTEN | SC_ENTRY_COLD);
	if (!(entry->flags & SC_ENTRY_PINNED))
		list_move(&entry->link, &partition->recency);
}

/*
 * An entry that leaves without a hit was wrong to enter hot. One that entered
 * cold was wrong only if it is asked for again, so its ghost is marked.
 */
static enum sc_ghost_kind review_insertion(struct sc_policy *policy, struct sc_partition *partition,
					   u16 flags)
{
	if (flags & (SC_ENTRY_HIT | SC_ENTRY_UNJUDGED))
		return SC_GHOST_PLAIN;
	if (flags & SC_ENTRY_COLD)
		return SC_GHOST_COLD;
	if (policy->insertion->too_hot)
		policy->insertion->too_hot(&partition->threshold, &policy->knobs);
	return SC_GHOST_PLAIN;
}

/* Call it before sc_policy_remove(), for an entry that leaves to make room. */
void sc_policy_evicted(struct sc_policy *policy, const struct sc_entry *entry)
{
	struct sc_partition *partition = policy->commons->partitions.table[entry->partition];
	enum sc_ghost_kind kind = SC_GHOST_WRITTEN;

	policy->evictions++;
	policy->commons->full = true;

	/* Ours: the papers know only of data that was read, and not of guesses or writes. */
	if (entry->flags & SC_ENTRY_GUESS)
		return;
	if (!(entry->flags & SC_ENTRY_WRITTEN))
		kind = review_insertion(policy, partition, entry->flags);

	sc_history_add(policy, partition,
		       sc_history_blocks(policy, sc_block_start(entry->sector), entry->bytes),
		       entry->bytes, kind);
}
