// SPDX-License-Identifier: GPL-2.0-only
/* Sets up what the origins' policies share, and does its slow work. */
#include "fixed.h"
#include "policy.h"

#define MIN_GHOSTS	8192

/* How many ghosts it takes to stand for a full cache. */
u64 sc_commons_ghosts_per_cache(const struct sc_commons *commons)
{
	if (commons->whole_objects)
		return commons->nr_entries;
	return max(commons->partitions.capacity / SC_GHOST_SPAN, commons->nr_entries);
}

/* The history gets four fifths of this, and ε-LAP's sample the rest. */
static u64 ghosts_wanted(const struct sc_commons *commons)
{
	return min(max_t(u64, sc_commons_ghosts_per_cache(commons) * 2, 2 * MIN_GHOSTS),
		   commons->ghost_budget / SC_GHOST_BYTES);
}

/* Growing forgets the ghosts. It happens as a cache first fills, before they matter. */
static int resize_ghosts(struct sc_commons *commons, u64 count)
{
	struct sc_ghosts history = {}, sample = {};
	int r;

	r = sc_ghosts_init(&history, div_u64(count, 5) * 4);
	if (!r)
		r = sc_ghosts_init(&sample, div_u64(count, 5));
	if (!r) {
		spin_lock(commons->lock);
		swap(commons->history, history);
		swap(commons->elap.ghosts, sample);
		spin_unlock(commons->lock);
	}
	sc_ghosts_destroy(&history);
	sc_ghosts_destroy(&sample);
	return r;
}

static u64 ghosts_held(const struct sc_commons *commons)
{
	return sc_ghosts_count(&commons->history) + sc_ghosts_count(&commons->elap.ghosts);
}

/* @commons must be zeroed. Call sc_commons_destroy() even if this fails. */
int sc_commons_init(struct sc_commons *commons, spinlock_t *lock, u64 capacity, u64 ghost_budget)
{
	commons->lock = lock;
	commons->ghost_budget = ghost_budget;
	commons->tick_shift = ilog2(capacity / SC_GHOST_TICKS_PER_CACHE + 1);
	commons->partitions.capacity = capacity;
	INIT_LIST_HEAD(&commons->partitions.borrowers);
	sc_knobs_init(&commons->knobs);
	return resize_ghosts(commons, ghosts_wanted(commons));
}

void sc_commons_destroy(struct sc_commons *commons)
{
	u32 i;

	for (i = 0; i < SC_MAX_PARTITIONS; i++)
		kfree(commons->partitions.table[i]);
	sc_ghosts_destroy(&commons->history);
	sc_ghosts_destroy(&commons->elap.ghosts);
}

/* NULL if the origin has none. */
static struct sc_policy *policy_of(const struct sc_commons *commons, u32 origin)
{
	struct sc_partition *home = commons->partitions.table[sc_home_number(origin)];

	return home ? home->policy : NULL;
}

/* Takes the shared ones among @knobs, and hands them to every origin. */
void sc_commons_configure(struct sc_commons *commons, const struct sc_knobs *knobs)
{
	struct sc_policy *policy;
	u32 origin;

	sc_knobs_copy_shared(&commons->knobs, knobs);
	for (origin = 0; origin < SC_MAX_ORIGINS; origin++) {
		policy = policy_of(commons, origin);
		if (policy)
			sc_knobs_copy_shared(&policy->knobs, knobs);
	}
	commons->partitions.scheme = knobs->partitioning;
	sc_targets_settle(&commons->partitions, NULL);
	sc_wear_configure(&commons->wear, knobs->write_limit_mb_per_day);
}

static u64 slowest_block_ns(const struct sc_commons *commons)
{
	const struct sc_policy *policy;
	u64 slowest = 0;
	u32 origin;

	for (origin = 0; origin < SC_MAX_ORIGINS; origin++) {
		policy = policy_of(commons, origin);
		if (policy && !policy->dormant && sc_cost_is_time(&policy->cost))
			slowest = max(slowest, sc_cost_of(&policy->cost, SC_BLOCK_SIZE));
	}
	return slowest;
}

/* Call it after sc_policy_tune() for the origins. Returns true after a round of ε-LAP. */
bool sc_commons_tune(struct sc_commons *commons, u64 now_ms)
{
	u64 wanted, held;

	spin_lock(commons->lock);
	commons->tune_due = false;
	sc_wear_refill(&commons->wear, now_ms);
	commons->slowest_block_ns = slowest_block_ns(commons);
	wanted = ghosts_wanted(commons);
	held = ghosts_held(commons);
	if (held * SC_GHOST_BYTES <= commons->ghost_budget && wanted < held + held / 2)
		wanted = 0;
	spin_unlock(commons->lock);

	/* Without the memory, the old tables serve on. */
	if (wanted)
		resize_ghosts(commons, wanted);
	return sc_elap_round(commons);
}

u64 sc_commons_memory(const struct sc_commons *commons)
{
	return ghosts_held(commons) * SC_GHOST_BYTES + commons->partitions.memory +
	       commons->state_bytes;
}
