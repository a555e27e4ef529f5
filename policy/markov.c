// SPDX-License-Identifier: GPL-2.0-only
#include "markov.h"
#include "fixed.h"

/* mu is searched as 2^(step / 64), and rate * mu has MU_SHIFT more fraction bits than Q16. */
#define MU_STEPS	(64 * 39)
#define MU_SHIFT	10
#define GOLDEN_STEPS	8
#define GOLDEN_Q16	25033	/* 2 - phi */
#define LN_CERTAIN	1453635	/* ln(2^32) */

static u64 mu_at(u32 step)
{
	return ((u64)(64 + step % 64) << (step / 64)) >> 6;
}

/*
 * Theorem 1, as a probability with 16 fraction bits. The odds of being cached
 * are (exp(r * mu) - 1) * p(s); adding their logarithms cannot overflow.
 */
static u64 presence(const struct sc_markov *model, const struct sc_markov_class *class, u64 mu,
		    u64 c)
{
	u64 x = (class->rate * mu) >> MU_SHIFT;
	s64 log_odds = x;

	if (!x || (model->threshold && class->bytes > c))
		return 0;
	if (x < 12 * SC_Q16)
		log_odds += sc_ln(SC_CERTAIN - sc_exp_neg(x)) - LN_CERTAIN;
	/* In the steady state a popular object is there however rarely it is admitted. */
	if (model->horizon)
		log_odds = min_t(s64, log_odds,
				 sc_ln((u64) class->rate * model->horizon) - LN_CERTAIN / 2);
	if (!model->threshold)
		log_odds -= sc_ratio(class->bytes, c);
	return sc_logistic(log_odds) >> 16;
}

/* Lemma 1: the largest mu at which the expected contents fit. */
static u64 solve_mu(const struct sc_markov *model, u64 c)
{
	const struct sc_markov_class *class, *end = model->classes + model->nr_classes;
	u32 low = 0, high = MU_STEPS, middle;
	u64 bytes;

	while (high - low > 1) {
		middle = (low + high) / 2;
		bytes = 0;
		for (class = model->classes; class < end && bytes <= model->capacity; class++)
			bytes += mul_u64_u64_shr(class->bytes * class->count,
						 presence(model, class, mu_at(middle), c), 16);
		if (bytes > model->capacity)
			high = middle;
		else
			low = middle;
	}
	return mu_at(low);
}

/* Lemma 2: the predicted object hit ratio, with 16 fraction bits. */
u64 sc_markov_hit_ratio(const struct sc_markov *model, u64 c)
{
	const struct sc_markov_class *class, *end = model->classes + model->nr_classes;
	u64 mu = solve_mu(model, c), requests = 0, hits = 0;

	for (class = model->classes; class < end; class++) {
		requests += (u64)class->rate * class->count;
		hits += (u64)class->rate * class->count * presence(model, class, mu, c);
	}
	cond_resched();
	return requests ? div64_u64(hits, requests) : 0;
}

/*
 * Narrows the best power of two, @c, by golden section. The interval's ends
 * are never better than @c, so the result is at least as good.
 */
static u64 refine(const struct sc_markov *model, u64 c, u64 best)
{
	u64 low = c / 2, high = c * 2, probe, ratio;
	unsigned int i;

	for (i = 0; i < GOLDEN_STEPS; i++) {
		if (high - c > c - low)
			probe = c + (((high - c) * GOLDEN_Q16) >> 16);
		else
			probe = c - (((c - low) * GOLDEN_Q16) >> 16);
		ratio = sc_markov_hit_ratio(model, probe);
		if (ratio > best) {
			best = ratio;
			swap(c, probe);
		}
		if (probe > c)
			high = probe;
		else
			low = probe;
	}
	return c;
}

/*
 * Of the values that do about as well as the best, this returns the largest,
 * which fills the cache soonest.
 */
u64 sc_markov_best_c(const struct sc_markov *model)
{
	u64 ratios[38], best = 0;
	unsigned int i, top = min_t(u32, ilog2(model->capacity | 1) + 4, ARRAY_SIZE(ratios) - 1);

	for (i = 0; i <= top; i++) {
		ratios[i] = sc_markov_hit_ratio(model, BIT_ULL(i));
		best = max(best, ratios[i]);
	}
	for (i = top; ratios[i] < best - best / 64;)
		i--;
	return refine(model, BIT_ULL(i), best + best / 256);
}
