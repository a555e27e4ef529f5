// SPDX-License-Identifier: GPL-2.0-only
/* Sets the policies up, and does their slow work. */
#include "policy.h"

#define MIN_GHOSTS	8192

/* How many ghosts it takes to stand for a full cache. */
u64 sc_policy_ghosts_per_cache(const struct sc_policy *policy)
{
	if (policy->whole_objects)
		return policy->nr_entries;
	return max(policy->partitions.capacity / SC_GHOST_SPAN, policy->nr_entries);
}

/* The history gets four fifths of this, and ε-LAP's sample the rest. */
static u64 ghosts_wanted(const struct sc_policy *policy)
{
	return min(max_t(u64, sc_policy_ghosts_per_cache(policy) * 2, 2 * MIN_GHOSTS),
		   policy->ghost_budget / SC_GHOST_BYTES);
}

/* Growing forgets the ghosts. It happens as a cache first fills, before they matter. */
static int resize_ghosts(struct sc_policy *policy, u64 count)
{
	struct sc_ghosts history = {}, sample = {};
	int r;

	r = sc_ghosts_init(&history, div_u64(count, 5) * 4);
	if (!r)
		r = sc_ghosts_init(&sample, div_u64(count, 5));
	if (!r) {
		spin_lock(policy->lock);
		swap(policy->history, history);
		swap(policy->elap.ghosts, sample);
		spin_unlock(policy->lock);
	}
	sc_ghosts_destroy(&history);
	sc_ghosts_destroy(&sample);
	return r;
}

static u64 ghosts_held(const struct sc_policy *policy)
{
	return sc_ghosts_count(&policy->history) + sc_ghosts_count(&policy->elap.ghosts);
}

/* @policy must be zeroed. Call sc_policy_destroy() even if this fails. */
int sc_policy_init(struct sc_policy *policy, spinlock_t *lock, u64 capacity, u64 ghost_budget,
		   u64 seed)
{
	struct sc_partition *root = sc_partition_alloc("/", GFP_KERNEL);
	struct sc_knobs knobs;

	if (!root)
		return -ENOMEM;
	policy->lock = lock;
	policy->seed = seed;
	policy->ghost_budget = ghost_budget;
	policy->tick_shift = ilog2(capacity / SC_GHOST_TICKS_PER_CACHE + 1);
	policy->partitions.capacity = capacity;
	INIT_LIST_HEAD(&policy->partitions.borrowers);
	sc_policy_attach(policy, root, 0);
	sc_knobs_init(&knobs);
	return resize_ghosts(policy, ghosts_wanted(policy)) ?: sc_policy_configure(policy, &knobs);
}

void sc_policy_destroy(struct sc_policy *policy)
{
	u32 i;

	for (i = 0; i < SC_MAX_PARTITIONS; i++)
		kfree(policy->partitions.table[i]);
	for (i = 0; i < SC_MAX_ADMISSIONS; i++)
		kvfree(policy->admission_states[i]);
	sc_ghosts_destroy(&policy->history);
	sc_ghosts_destroy(&policy->elap.ghosts);
}

/* Changes nothing if it fails. */
int sc_policy_configure(struct sc_policy *policy, const struct sc_knobs *knobs)
{
	const struct sc_admission *admission = sc_admission_get(knobs->admission);
	void *state = policy->admission_states[knobs->admission];
	struct sc_partition *partition;
	u32 i;

	if (!state && admission->state_size) {
		state = kvzalloc(admission->state_size, GFP_KERNEL);
		if (!state)
			return -ENOMEM;
	}

	spin_lock(policy->lock);
	if (knobs->ascip_start_bytes != policy->knobs.ascip_start_bytes)
		sc_for_each_partition(partition, &policy->partitions, i)
			partition->threshold.bytes = knobs->ascip_start_bytes;
	policy->knobs = *knobs;
	policy->admission = admission;
	policy->admission_states[knobs->admission] = state;
	policy->insertion = sc_insertion_get(knobs->insertion);
	policy->partitions.scheme = knobs->partitioning;
	sc_targets_settle(&policy->partitions, NULL);
	sc_cost_configure(&policy->cost, knobs);
	sc_wear_configure(&policy->wear, knobs->write_limit_mb_per_day);
	if (admission->configure)
		admission->configure(policy, state);
	spin_unlock(policy->lock);
	return 0;
}

void sc_policy_attach(struct sc_policy *policy, struct sc_partition *partition, u16 number)
{
	partition->threshold.bytes = policy->knobs.ascip_start_bytes;
	sc_partition_attach(&policy->partitions, partition, number);
	sc_targets_settle(&policy->partitions, partition);
}

/* Call it about once a second, and soon after tune_due is set. Returns true after a round. */
bool sc_policy_tune(struct sc_policy *policy, u64 now_ms)
{
	const struct sc_admission *admission;
	u64 wanted, held;
	void *state;

	spin_lock(policy->lock);
	policy->tune_due = false;
	sc_wear_refill(&policy->wear, now_ms);
	sc_cost_calibrate(&policy->cost);
	admission = policy->admission;
	state = policy->admission_states[policy->knobs.admission];
	wanted = ghosts_wanted(policy);
	held = ghosts_held(policy);
	if (held * SC_GHOST_BYTES <= policy->ghost_budget && wanted < held + held / 2)
		wanted = 0;
	spin_unlock(policy->lock);

	/* Without the memory, the old tables serve on. */
	if (wanted)
		resize_ghosts(policy, wanted);
	if (admission->tune)
		admission->tune(policy, state);
	return sc_elap_round(policy);
}

u64 sc_policy_memory(const struct sc_policy *policy)
{
	u64 bytes = ghosts_held(policy) * SC_GHOST_BYTES + policy->partitions.memory;
	u32 i;

	for (i = 0; i < SC_MAX_ADMISSIONS; i++)
		if (policy->admission_states[i])
			bytes += sc_admission_get(i)->state_size;
	return bytes;
}
