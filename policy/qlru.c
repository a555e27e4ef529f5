// SPDX-License-Identifier: GPL-2.0-only
/* q_i-LRU: admits an object of size s with probability exp(-beta * s / T(s)). */
#include "policy.h"

struct qlru {
	u64 ln_q_min;		/* -ln(q_min) */
	u64 worst_density;	/* the largest s / T(s) seen, which gets q_min */
	u64 worst_bytes;	/* the size that it was seen at, for when the cost changes */
};

/* s / T(s), in bytes a nanosecond where the cost is a time, with 24 fraction bits. */
static u64 density(const struct sc_cost *cost, u64 bytes)
{
	return max_t(u64, div64_u64(bytes << 24, sc_cost_of(cost, bytes)), 1);
}

static void raise_worst(struct sc_policy *policy, struct qlru *qlru, u64 its_density)
{
	if (its_density <= qlru->worst_density)
		return;
	qlru->worst_density = its_density;
	policy->live.qlru_beta_ps = div64_u64(qlru->ln_q_min * 1000 << 8, its_density);
}

static void qlru_configure(struct sc_policy *policy, void *state)
{
	struct qlru *qlru = state;

	qlru->ln_q_min = sc_ln(1000000) - sc_ln(policy->knobs.q_min_ppm);
	qlru->worst_density = 0;
	policy->live.qlru_beta_ps = 0;
	if (qlru->worst_bytes)
		raise_worst(policy, qlru, density(&policy->cost, qlru->worst_bytes));
	/* Or else a load of small objects alone would have them all taken for the worst. */
	if (policy->knobs.adaptive)
		raise_worst(policy, qlru, density(&policy->cost, SC_COST_STRETCH));
}

static bool qlru_admit(struct sc_policy *policy, void *state, const struct sc_object *object)
{
	u64 its_density = density(&policy->cost, object->bytes);
	struct qlru *qlru = state;

	if (its_density > qlru->worst_density)
		qlru->worst_bytes = object->bytes;
	raise_worst(policy, qlru, its_density);
	return object->admission_draw <
	       sc_exp_neg(mul_u64_u64_div_u64(qlru->ln_q_min, its_density, qlru->worst_density));
}

/* A measured cost drifts, and beta with it. */
static void qlru_tune(struct sc_policy *policy, void *state)
{
	spin_lock(policy->commons->lock);
	qlru_configure(policy, state);
	spin_unlock(policy->commons->lock);
}

const struct sc_admission sc_qlru = {
	.name = "qlru",
	.state_size = sizeof(struct qlru),
	.governed = true,
	.assisted = true,
	.configure = qlru_configure,
	.admit = qlru_admit,
	.tune = qlru_tune,
};
