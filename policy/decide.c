// SPDX-License-Identifier: GPL-2.0-only
/* The verdict on each request: where admission, insertion, the governor and widening meet. */
#include "policy.h"

/* A range as the ghosts see it. */
struct blocks {
	u64 first;
	u32 count;
};

static struct blocks blocks_of(const struct sc_policy *policy, u64 sector, u32 bytes)
{
	return (struct blocks) {
		.first = sector / SC_BLOCK_SECTORS,
		.count = policy->whole_objects ? 1 :
			 sc_blocks_spanned(sector, sector + sc_sectors(bytes)),
	};
}

/* The block in which an object's previous request ended is not being reused. */
static struct blocks new_blocks_of(const struct sc_policy *policy, const struct sc_object *object,
				   u64 sector, u32 bytes)
{
	struct blocks blocks = blocks_of(policy, sector, bytes);

	if (object->continued && sector % SC_BLOCK_SECTORS) {
		blocks.first++;
		blocks.count--;
	}
	return blocks;
}

static void remember(struct sc_policy *policy, struct sc_partition *partition,
		     struct blocks blocks, u32 bytes, enum sc_ghost_kind kind)
{
	struct sc_ghost ghost = { .partition = partition->number, .kind = kind };

	partition->ghost_clock += bytes;
	ghost.tick = partition->ghost_clock >> policy->tick_shift;
	sc_ghosts_add(&policy->history, blocks.first, blocks.count, &ghost);
	sc_elap_note_ghost(policy, blocks.first, blocks.count, &ghost);
}

/* What the history says of a range. */
enum acquaintance {
	STRANGER,
	DISTANT,	/* it was let go of more than a cacheful ago, or only written */
	EVICTED,
	REFUSED,
};

/* Whether @sector was ever asked for, as far as is known. Lowers *@end to where that may change. */
bool sc_policy_remembers(struct sc_policy *policy, u64 sector, u64 *end)
{
	u64 end_block = sc_block_end(*end) / SC_BLOCK_SECTORS;
	bool known = sc_ghosts_know(&policy->history, sector / SC_BLOCK_SECTORS, &end_block);

	*end = min(*end, end_block * SC_BLOCK_SECTORS);
	return known;
}

static void *admission_state(const struct sc_policy *policy)
{
	return policy->admission_states[policy->knobs.admission];
}

void sc_policy_begin(struct sc_policy *policy, struct sc_request *request, u16 partition,
		     u64 sector, u32 bytes, bool write)
{
	struct sc_objects *objects;

	if (policy->partitions.scheme == SC_PARTITION_OFF)
		partition = 0;
	request->partition = sc_partition_get(&policy->partitions, partition);
	objects = &request->partition->objects;
	request->object = policy->whole_objects ? NULL :
			  sc_object_continue(objects, sector, bytes, write);
	if (!request->object)
		request->object = sc_object_start(objects, sector, bytes, write, &policy->seed);
	if (!write && policy->admission->observe &&
	    policy->admission->observe(policy, admission_state(policy), request->object))
		policy->tune_due = true;
}

/* A read of an entry that is not a guess. It stays charged to whoever brought it in. */
void sc_policy_hit(struct sc_policy *policy, struct sc_entry *entry)
{
	struct sc_partition *owner = policy->partitions.table[entry->partition];

	owner->round.hit = true;
	if (!(entry->flags & SC_ENTRY_HIT))
		sc_governor_earn(&owner->governor, entry->flags & SC_ENTRY_WRITTEN, entry->bytes);
	entry->flags = (entry->flags | SC_ENTRY_HIT) & ~(SC_ENTRY_WRITTEN | SC_ENTRY_COLD);
	if (!(entry->flags & SC_ENTRY_PINNED))
		list_move(&entry->link, &owner->recency);
}

/* Returns true if the disk would have had to seek for these sectors. */
static bool move_head(struct sc_policy *policy, u64 start, u64 end)
{
	bool seeks = start + SC_BLOCK_SECTORS <= policy->head ||
		     start > policy->head + sc_sectors(sc_cost_break_even(&policy->cost)) / 4;

	policy->head = end;
	return seeks;
}

/* The gap that evictions have just made for fills in flight is not free space. */
static bool has_room(struct sc_policy *policy, const struct sc_partition *partition, u32 bytes)
{
	const struct sc_partitions *set = &policy->partitions;

	if (set->cached_bytes < set->capacity - set->capacity / 8)
		policy->full = false;
	return !policy->full && !policy->out_of_entries &&
	       set->cached_bytes + bytes <= set->capacity &&
	       partition->cached_bytes + bytes <= sc_partition_ceiling(set, partition);
}

static u16 place(struct sc_policy *policy, const struct sc_request *request)
{
	const struct sc_insertion *insertion = policy->insertion;

	return insertion->enters_cold &&
	       insertion->enters_cold(&request->partition->threshold, request->object) ?
	       SC_ENTRY_COLD : 0;
}

static bool ask_admission(struct sc_policy *policy, struct sc_object *object)
{
	if (!object->judged || !policy->admission->once_per_object)
		object->admitted =
			policy->admission->admit(policy, admission_state(policy), object);
	object->judged = true;
	return object->admitted;
}

static bool governor_allows(struct sc_policy *policy, const struct sc_request *request, u32 bytes)
{
	return !sc_policy_is_governed(policy) ||
	       sc_governor_spend(&request->partition->governor, request->object->write, bytes,
				 policy->partitions.capacity);
}

static u16 last_in_line(const struct sc_policy *policy)
{
	return SC_ENTRY_UNJUDGED | (policy->insertion->enters_cold ? SC_ENTRY_COLD : 0);
}

static bool is_assisted(const struct sc_policy *policy)
{
	return policy->knobs.adaptive && policy->admission->assisted;
}

/* Admits or refuses data that is not cached. */
static struct sc_verdict judge(struct sc_policy *policy, const struct sc_request *request,
			       u32 bytes, enum acquaintance past)
{
	bool allowed = past >= EVICTED || governor_allows(policy, request, bytes);
	bool wanted = ask_admission(policy, request->object);
	struct sc_verdict verdict = {};

	if (!sc_wear_allows(&policy->wear) ||
	    bytes > sc_partition_ceiling(&policy->partitions, request->partition))
		return verdict;

	verdict.admit = true;
	if (past == REFUSED && is_assisted(policy))
		verdict.flags = SC_ENTRY_UNJUDGED;
	else if (wanted ? allowed : past == EVICTED && is_assisted(policy))
		verdict.flags = place(policy, request);
	else if ((wanted || is_assisted(policy)) && has_room(policy, request->partition, bytes))
		verdict.flags = last_in_line(policy);
	else
		verdict.admit = false;
	return verdict;
}

static void conclude(struct sc_policy *policy, const struct sc_request *request, bool admitted,
		     struct blocks blocks, u32 bytes)
{
	policy->admissions += admitted;
	policy->refusals += !admitted;
	if (!admitted)
		remember(policy, request->partition, blocks, bytes,
			 request->object->write ? SC_GHOST_WRITTEN : SC_GHOST_REFUSED);
}

/* Draws the lessons of a read of data that may have been let go of. */
static enum acquaintance learn_from_ghost(struct sc_policy *policy, struct blocks blocks, u32 bytes)
{
	struct sc_partition *loser;
	struct sc_ghost ghost;
	u32 found = sc_ghosts_take(&policy->history, blocks.first, blocks.count, &ghost);
	u64 age;

	if (!found || found * 2 < blocks.count)
		return STRANGER;
	age = sc_ghost_age(policy, &ghost);
	if (age > policy->partitions.capacity)
		return DISTANT;
	loser = policy->partitions.table[ghost.partition];
	sc_governor_earn(&loser->governor, ghost.kind == SC_GHOST_WRITTEN, bytes);
	/* Only a mistake that a partition of this size could have avoided. */
	if (ghost.kind == SC_GHOST_COLD && policy->insertion->too_cold &&
	    age <= max(loser->cached_bytes, loser->target_bytes))
		policy->insertion->too_cold(&loser->threshold, &policy->knobs);
	if (ghost.kind == SC_GHOST_WRITTEN)
		return DISTANT;
	return ghost.kind == SC_GHOST_REFUSED ? REFUSED : EVICTED;
}

/* The first read of a guess stands for the miss that it spared. */
void sc_policy_adopt(struct sc_policy *policy, const struct sc_request *request,
		     struct sc_entry *entry)
{
	u64 start = entry->sector, end = start + sc_sectors(entry->bytes);
	enum acquaintance past = learn_from_ghost(policy, blocks_of(policy, start, entry->bytes),
						  entry->bytes);

	if (move_head(policy, start, end))
		sc_widen_note_demand(&request->partition->widen, start, end, past != STRANGER);
	sc_policy_remove(policy, entry);
	entry->partition = request->partition->number;
	if (past == REFUSED)
		entry->flags = SC_ENTRY_UNJUDGED;
	else if (past >= EVICTED || governor_allows(policy, request, entry->bytes))
		entry->flags = place(policy, request);
	else
		entry->flags = last_in_line(policy);
	sc_policy_insert(policy, entry);
}

/* A read needs @bytes at @sector from the origin. */
struct sc_verdict sc_policy_miss(struct sc_policy *policy, const struct sc_request *request,
				 u64 sector, u32 bytes)
{
	struct blocks blocks = new_blocks_of(policy, request->object, sector, bytes);
	struct sc_verdict verdict;
	enum acquaintance past;

	if (sc_elap_note_miss(policy, request->partition, blocks.first, blocks.count, bytes))
		policy->tune_due = true;
	past = learn_from_ghost(policy, blocks, bytes);
	verdict = judge(policy, request, bytes, past);
	verdict.remembered = past != STRANGER;
	verdict.seeks = move_head(policy, sector, sector + sc_sectors(bytes));
	conclude(policy, request, verdict.admit, blocks, bytes);
	return verdict;
}

/* Credits the earlier misses near this one. Call it alone if an earlier guess spares the seek. */
void sc_policy_note_seek(const struct sc_request *request, u64 start, u64 end,
			 const struct sc_verdict *verdict)
{
	if (verdict->seeks)
		sc_widen_note_demand(&request->partition->widen, start, end, verdict->remembered);
}

/* Adds to the verdict on a miss how far around it to fetch. */
void sc_policy_widen(struct sc_policy *policy, const struct sc_request *request, u64 start, u64 end,
		     struct sc_verdict *verdict)
{
	struct sc_partition *partition = request->partition;
	u64 share = min(max(partition->cached_bytes, partition->target_bytes),
			sc_partition_ceiling(&policy->partitions, partition));
	struct sc_miss miss = {
		.start = start,
		.end = end,
		.remembered = verdict->remembered,
		.seeks = verdict->seeks,
		.object_bytes = request->object->bytes,
		.limit = policy->knobs.fetch_max_kb * 2,
		.probation_bytes = div_u64(share * policy->knobs.probation_percent, 100),
	};

	sc_policy_note_seek(request, start, end, verdict);
	sc_widen_note_miss(&partition->widen, &miss, &policy->cost, verdict->guess);
	if (!sc_wear_allows(&policy->wear) || !(verdict->admit || is_assisted(policy)))
		verdict->keep = SC_KEEP_NONE;
	else if (miss.remembered)
		verdict->keep = SC_KEEP_REMEMBERED;
	else if (has_room(policy, partition, sc_bytes(miss.limit)))
		verdict->keep = SC_KEEP_ALL;
	else
		verdict->keep = SC_KEEP_NONE;
}

/*
 * Whether to keep a copy of a write. @was_read: it replaces cached data that had
 * been read. @absorb: it is kept in any case, pinned, in place of the origin's.
 */
struct sc_verdict sc_policy_write(struct sc_policy *policy, const struct sc_request *request,
				  u64 sector, u32 bytes, bool was_read, bool absorb)
{
	struct sc_verdict verdict = judge(policy, request, bytes, was_read ? EVICTED : STRANGER);

	if (absorb) {
		verdict.flags |= SC_ENTRY_PINNED | (verdict.admit ? 0 : last_in_line(policy));
		verdict.admit = true;
	} else {
		policy->head = sector + sc_sectors(bytes);
	}
	verdict.flags |= SC_ENTRY_WRITTEN | SC_ENTRY_UNJUDGED;
	conclude(policy, request, verdict.admit, blocks_of(policy, sector, bytes), bytes);
	return verdict;
}

/* In write-back: a stream that has outgrown the cost of a seek gains little from the SSD. */
bool sc_policy_absorbs(const struct sc_policy *policy, const struct sc_request *request)
{
	return sc_wear_allows(&policy->wear) &&
	       request->object->bytes <= sc_cost_break_even(&policy->cost);
}

/* Call it before sc_policy_remove(), for an entry that leaves to make room. */
void sc_policy_evicted(struct sc_policy *policy, const struct sc_entry *entry)
{
	struct sc_partition *owner = policy->partitions.table[entry->partition];
	enum sc_ghost_kind kind = SC_GHOST_PLAIN;

	policy->evictions++;
	policy->full = true;
	if (entry->flags & SC_ENTRY_GUESS)
		return;
	if (entry->flags & SC_ENTRY_WRITTEN) {
		kind = SC_GHOST_WRITTEN;
	} else if (!(entry->flags & (SC_ENTRY_HIT | SC_ENTRY_UNJUDGED))) {
		if (entry->flags & SC_ENTRY_COLD)
			kind = SC_GHOST_COLD;
		else if (policy->insertion->too_hot)
			policy->insertion->too_hot(&owner->threshold, &policy->knobs);
	}
	remember(policy, owner, blocks_of(policy, sc_block_start(entry->sector), entry->bytes),
		 entry->bytes, kind);
}
