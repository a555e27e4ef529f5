// SPDX-License-Identifier: GPL-2.0-only
/* Sets an origin's policies up, and does their slow work. */
#include "policy.h"

/* With the lock. */
static void take_knobs(struct sc_policy *policy, const struct sc_knobs *knobs)
{
	policy->knobs = *knobs;
	policy->admission = sc_admission_get(knobs->admission);
	policy->insertion = sc_insertion_get(knobs->insertion);
	sc_cost_configure(&policy->cost, knobs);
}

/* @policy must be zeroed, but for @dormant. It must be configured before its first request. */
int sc_policy_init(struct sc_policy *policy, struct sc_commons *commons, u32 origin, u64 seed)
{
	struct sc_knobs knobs;

	policy->home = sc_partition_alloc(policy, "/", GFP_KERNEL);
	if (!policy->home)
		return -ENOMEM;
	policy->commons = commons;
	policy->origin = origin;
	policy->seed = seed;
	sc_knobs_init(&knobs);

	spin_lock(commons->lock);
	sc_knobs_copy_shared(&knobs, &commons->knobs);
	take_knobs(policy, &knobs);
	sc_policy_attach(policy, policy->home, sc_home_number(origin));
	spin_unlock(commons->lock);
	return 0;
}

/* Its partitions stay, and go with the commons. */
void sc_policy_destroy(struct sc_policy *policy)
{
	u32 i;

	for (i = 0; i < SC_MAX_ADMISSIONS; i++)
		kvfree(policy->admission_states[i]);
}

/* The shared knobs change for every origin. Changes nothing if it fails. */
int sc_policy_configure(struct sc_policy *policy, const struct sc_knobs *knobs)
{
	const struct sc_admission *admission = sc_admission_get(knobs->admission);
	void *state = policy->admission_states[knobs->admission];
	struct sc_commons *commons = policy->commons;
	size_t added = state ? 0 : admission->state_size;
	struct sc_partition *partition;
	u32 i;

	if (added) {
		state = kvzalloc(added, GFP_KERNEL);
		if (!state)
			return -ENOMEM;
	}

	spin_lock(commons->lock);
	if (knobs->ascip_start_bytes != policy->knobs.ascip_start_bytes)
		sc_for_each_partition(partition, &commons->partitions, i)
			if (partition->policy == policy)
				partition->threshold.bytes = knobs->ascip_start_bytes;
	take_knobs(policy, knobs);
	policy->admission_states[knobs->admission] = state;
	commons->state_bytes += added;
	sc_commons_configure(commons, knobs);
	if (admission->configure)
		admission->configure(policy, state);
	spin_unlock(commons->lock);
	return 0;
}

void sc_policy_attach(struct sc_policy *policy, struct sc_partition *partition, u16 number)
{
	partition->threshold.bytes = policy->knobs.ascip_start_bytes;
	sc_partition_attach(&policy->commons->partitions, partition, number);
	sc_targets_settle(&policy->commons->partitions, partition);
}

void sc_policy_set_dormant(struct sc_policy *policy, bool dormant)
{
	if (policy->dormant == dormant)
		return;
	policy->dormant = dormant;
	sc_targets_settle(&policy->commons->partitions, dormant ? NULL : policy->home);
}

/* Call it about once a second, and soon after the commons' tune_due is set. */
void sc_policy_tune(struct sc_policy *policy)
{
	const struct sc_admission *admission;
	void *state;

	spin_lock(policy->commons->lock);
	sc_cost_calibrate(&policy->cost);
	admission = policy->admission;
	state = policy->admission_states[policy->knobs.admission];
	spin_unlock(policy->commons->lock);

	if (admission->tune)
		admission->tune(policy, state);
}
