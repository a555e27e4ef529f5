// SPDX-License-Identifier: GPL-2.0-only
#include "overrule.h"

static bool came_back(enum sc_past past)
{
	return past == SC_PAST_EVICTED || past == SC_PAST_REFUSED;
}

/* Charges new data to its partition. Returns false if the governor would refuse it. */
bool sc_overrule_spend_credit(struct sc_policy *policy, const struct sc_request *request, u32 bytes,
			      enum sc_past past)
{
	return came_back(past) || !sc_policy_is_governed(policy) ||
	       sc_governor_spend(&request->partition->governor, request->object->write, bytes,
				 policy->commons->partitions.capacity);
}

/* The gap that evictions have just made for fills in flight is not free space. */
bool sc_overrule_has_room(struct sc_policy *policy, const struct sc_partition *partition, u32 bytes)
{
	const struct sc_partitions *set = &policy->commons->partitions;

	if (set->cached_bytes < set->capacity - set->capacity / 8)
		policy->commons->full = false;
	return !policy->commons->full && !policy->commons->out_of_entries &&
	       set->cached_bytes + bytes <= set->capacity &&
	       partition->cached_bytes + bytes <= sc_partition_ceiling(set, partition);
}

bool sc_overrule_within_limits(const struct sc_policy *policy, const struct sc_partition *partition,
			       u32 bytes)
{
	return sc_wear_allows(&policy->commons->wear) &&
	       bytes <= sc_partition_ceiling(&policy->commons->partitions, partition);
}

/* What was refused has been asked for twice by now, so it enters hot, as after a hit. */
static void give_second_chance(struct sc_verdict *verdict, enum sc_past past)
{
	verdict->admit = true;
	if (past == SC_PAST_REFUSED)
		verdict->flags = SC_ENTRY_UNJUDGED;
}

static void admit_to_free_space(struct sc_policy *policy, const struct sc_partition *partition,
				u32 bytes, struct sc_verdict *verdict)
{
	verdict->admit = sc_overrule_has_room(policy, partition, bytes);
	if (verdict->admit)
		verdict->flags = sc_overrule_last_in_line(policy);
}

/* Amends @verdict, which holds the admission policy's answer. */
void sc_overrule(struct sc_policy *policy, const struct sc_request *request, u32 bytes,
		 enum sc_past past, struct sc_verdict *verdict)
{
	/* New data spends credit whatever becomes of it. */
	bool has_credit = sc_overrule_spend_credit(policy, request, bytes, past);
	bool assists = sc_overrule_assists(policy);

	if (!sc_overrule_within_limits(policy, request->partition, bytes))
		verdict->admit = false;
	else if (assists && came_back(past))
		give_second_chance(verdict, past);
	else if (verdict->admit ? !has_credit : assists)
		admit_to_free_space(policy, request->partition, bytes, verdict);
}

/* Whether data from another SSD may enter. It takes only space that is free, or is owed. */
bool sc_policy_can_inherit(struct sc_policy *policy, const struct sc_partition *partition,
			   u32 bytes)
{
	return partition->cached_bytes + bytes <= partition->target_bytes ||
	       sc_overrule_has_room(policy, partition, bytes);
}
