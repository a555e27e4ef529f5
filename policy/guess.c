// SPDX-License-Identifier: GPL-2.0-only
#include "guess.h"
#include "decide.h"
#include "overrule.h"

/* Returns true if the disk would have had to seek for these sectors. */
bool sc_guess_move_head(struct sc_policy *policy, u64 start, u64 end)
{
	bool seeks = start + SC_BLOCK_SECTORS <= policy->head ||
		     start > policy->head + sc_sectors(sc_cost_break_even(&policy->cost)) / 4;

	policy->head = end;
	return seeks;
}

/* Credits the earlier misses near this one. Call it alone if an earlier guess spares the seek. */
void sc_policy_note_seek(const struct sc_request *request, u64 start, u64 end,
			 const struct sc_verdict *verdict)
{
	if (verdict->seeks)
		sc_widen_note_demand(&request->partition->widen, start, end, verdict->remembered);
}

static enum sc_keep guesses_to_keep(struct sc_policy *policy, const struct sc_partition *partition,
				    const struct sc_miss *miss, bool admitted)
{
	if (!sc_wear_allows(&policy->wear) || !(admitted || sc_overrule_assists(policy)))
		return SC_KEEP_NONE;
	if (miss->remembered)
		return SC_KEEP_REMEMBERED;
	return sc_overrule_has_room(policy, partition, sc_bytes(miss->limit)) ? SC_KEEP_ALL :
										SC_KEEP_NONE;
}

/* Adds to the verdict on a miss how far around it to fetch. */
void sc_policy_widen(struct sc_policy *policy, const struct sc_request *request, u64 start, u64 end,
		     struct sc_verdict *verdict)
{
	struct sc_partition *partition = request->partition;
	u64 size = min(max(partition->cached_bytes, partition->target_bytes),
		       sc_partition_ceiling(&policy->partitions, partition));
	struct sc_miss miss = {
		.start = start,
		.end = end,
		.remembered = verdict->remembered,
		.seeks = verdict->seeks,
		.object_bytes = request->object->bytes,
		.limit = policy->knobs.fetch_max_kb * 2,
		.probation_bytes = div_u64(size * policy->knobs.probation_percent, 100),
	};

	sc_policy_note_seek(request, start, end, verdict);
	sc_widen_note_miss(&partition->widen, &miss, &policy->cost, verdict->guess);
	verdict->keep = guesses_to_keep(policy, partition, &miss, verdict->admit);
}

/* The first read of a guess stands for the miss that it spared. */
void sc_policy_adopt(struct sc_policy *policy, const struct sc_request *request,
		     struct sc_entry *entry)
{
	u64 start = entry->sector, end = start + sc_sectors(entry->bytes);
	enum sc_past past = sc_decide_recall(policy, sc_history_blocks(policy, start, entry->bytes),
					     entry->bytes);

	if (sc_guess_move_head(policy, start, end))
		sc_widen_note_demand(&request->partition->widen, start, end,
				     past != SC_PAST_UNKNOWN);
	sc_policy_remove(policy, entry);
	entry->partition = request->partition->number;
	if (past == SC_PAST_REFUSED)
		entry->flags = SC_ENTRY_UNJUDGED;
	else if (sc_overrule_spend_credit(policy, request, entry->bytes, past))
		entry->flags = sc_decide_end(policy, request);
	else
		entry->flags = sc_overrule_last_in_line(policy);
	sc_policy_insert(policy, entry);
}
