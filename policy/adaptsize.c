// SPDX-License-Identifier: GPL-2.0-only
/*
 * AdaptSize: admits with probability exp(-s / c), or if s <= c. The I/O path
 * counts requests for a sample of the objects, and the tuner finds c.
 */
#include "markov.h"
#include "policy.h"

#define NR_SAMPLES	8192
#define PROBES		8
#define SAMPLE_BATCH	32	/* samples copied to the stack in one hold of the lock */
#define NR_CLASSES	1024
#define RATE_ONE	16	/* the rate of one request an interval */
#define MAX_RATE	(BIT(24) - 1)
/* Eight intervals. A rate that is halved at each interval settles at twice the count. */
#define HORIZON		(8 * SC_Q16 / (2 * RATE_ONE))
#define MAX_SHIFT	24

struct adaptsize_sample {
	u64 bytes;		/* 0 in a free slot */
	u32 tag;		/* also decides whether it is in the sample */
	u32 rate;		/* halved at each interval */
};

struct adaptsize {
	u64 c;
	u32 requests;		/* in this interval */
	u32 shift;		/* one object in 2^shift is sampled */
	u32 tracked, unplaced;
	struct adaptsize_sample samples[NR_SAMPLES];

	/* The tuner's own. It is a hash table while it is filled. */
	struct sc_markov_class classes[NR_CLASSES];
	struct {
		u64 bytes, rate;
		u32 key;
	} sums[NR_CLASSES];
};

static void adaptsize_configure(struct sc_policy *policy, void *state)
{
	struct adaptsize *as = state;
	/* Start low: a large object that gets in early stays for as long as it is popular. */
	u64 first = clamp_t(u64, policy->commons->partitions.capacity / 1024, SZ_4K, SZ_1M);

	as->c = sc_knob_or(policy->knobs.adaptsize_fixed_bytes, as->c ?: first);
	policy->live.adaptsize_c_bytes = as->c;
}

static bool is_sampled(const struct adaptsize *as, u32 tag)
{
	return !(tag & (BIT(as->shift) - 1));
}

static struct adaptsize_sample *find_sample(struct adaptsize *as, u64 hash)
{
	struct adaptsize_sample *sample, *vacant = NULL;
	unsigned int i;

	for (i = 0; i < PROBES; i++) {
		sample = &as->samples[((hash >> 32) + i) % NR_SAMPLES];
		if (sample->bytes && sample->tag == (u32)hash)
			return sample;
		if (!vacant && (!sample->bytes || !is_sampled(as, sample->tag)))
			vacant = sample;
	}
	if (vacant)
		*vacant = (struct adaptsize_sample) { .tag = hash };
	/* A crowded table thins the sample, which frees half of it. */
	if (!vacant && ++as->unplaced > NR_SAMPLES / 64 && as->shift < MAX_SHIFT) {
		as->shift++;
		as->unplaced = 0;
	}
	return vacant;
}

static bool adaptsize_observe(struct sc_policy *policy, void *state, const struct sc_object *object)
{
	u64 hash = sc_mix(object->start);
	struct adaptsize_sample *sample;
	struct adaptsize *as = state;

	if (policy->knobs.adaptsize_fixed_bytes != SC_AUTO)
		return false;
	sample = is_sampled(as, hash) ? find_sample(as, hash) : NULL;
	if (sample) {
		sample->bytes = object->bytes;
		if (!object->continued)
			sample->rate = min_t(u32, sample->rate + RATE_ONE, MAX_RATE);
	}
	as->requests += !object->continued;
	return as->requests >= policy->knobs.adaptsize_interval;
}

static bool admit_by_chance(struct sc_policy *policy, void *state, const struct sc_object *object)
{
	const struct adaptsize *as = state;

	return object->admission_draw < sc_exp_neg(sc_ratio(object->bytes, as->c));
}

static bool admit_by_threshold(struct sc_policy *policy, void *state,
			       const struct sc_object *object)
{
	const struct adaptsize *as = state;

	return object->bytes <= as->c;
}

static void classify(struct adaptsize *as, const struct adaptsize_sample *sample)
{
	u32 key = sc_log_class(sample->bytes, 1) << 8 | sc_log_class(sample->rate, 0);
	u32 i, slot = sc_mix(key) % NR_CLASSES;

	for (i = 0; i < NR_CLASSES; i++, slot = (slot + 1) % NR_CLASSES) {
		if (as->classes[slot].count && as->sums[slot].key != key)
			continue;
		as->classes[slot].count++;
		as->sums[slot].key = key;
		as->sums[slot].bytes += sample->bytes;
		as->sums[slot].rate += sample->rate;
		return;
	}
}

/* Ages a batch of samples. Copies those that count to @live first, and returns how many. */
static u32 take_batch(struct sc_policy *policy, struct adaptsize *as, u32 first,
		      struct adaptsize_sample *live)
{
	struct adaptsize_sample *sample, *end = as->samples + first + SAMPLE_BATCH;
	u32 count = 0;

	spin_lock(policy->commons->lock);
	for (sample = as->samples + first; sample < end; sample++) {
		if (sample->bytes && sample->rate && is_sampled(as, sample->tag))
			live[count++] = *sample;
		sample->rate /= 2;
		if (sample->rate < RATE_ONE / 8)
			sample->bytes = 0;
	}
	spin_unlock(policy->commons->lock);
	return count;
}

/* Sorts the sample into classes and ages it. Returns the number of classes. */
static u32 gather(struct sc_policy *policy, struct adaptsize *as)
{
	struct adaptsize_sample live[SAMPLE_BATCH];
	u32 i, j, count, nr_classes = 0;

	memset(as->classes, 0, sizeof(as->classes));
	memset(as->sums, 0, sizeof(as->sums));
	as->tracked = 0;
	for (i = 0; i < NR_SAMPLES; i += SAMPLE_BATCH) {
		count = take_batch(policy, as, i, live);
		/* Without the lock, for a crowded table of classes takes many probes. */
		for (j = 0; j < count; j++)
			classify(as, &live[j]);
		as->tracked += count;
	}

	for (i = 0; i < NR_CLASSES; i++) {
		count = as->classes[i].count;
		if (count)
			as->classes[nr_classes++] = (struct sc_markov_class) {
				.bytes = div_u64(as->sums[i].bytes, count),
				.rate = div_u64(as->sums[i].rate, count),
				.count = count,
			};
	}
	return nr_classes;
}

static void retune(struct sc_policy *policy, struct adaptsize *as, bool threshold)
{
	struct sc_markov model = { .classes = as->classes,
				   .threshold = threshold,
				   .horizon = HORIZON };
	bool due;
	u64 c;

	spin_lock(policy->commons->lock);
	due = as->requests >= policy->knobs.adaptsize_interval;
	if (due)
		as->requests = 0;
	model.capacity = policy->commons->partitions.capacity >> as->shift;
	spin_unlock(policy->commons->lock);
	if (!due)
		return;

	model.nr_classes = gather(policy, as);
	c = model.nr_classes ? sc_markov_best_c(&model) : 0;

	spin_lock(policy->commons->lock);
	as->c = c ?: as->c;
	as->unplaced = 0;
	if (as->shift && as->tracked < NR_SAMPLES / 8)
		as->shift--;
	adaptsize_configure(policy, as);
	spin_unlock(policy->commons->lock);
}

static void tune_chance(struct sc_policy *policy, void *state)
{
	retune(policy, state, false);
}

static void tune_threshold(struct sc_policy *policy, void *state)
{
	retune(policy, state, true);
}

const struct sc_admission sc_adaptsize = {
	.name = "adaptsize",
	.state_size = sizeof(struct adaptsize),
	.governed = true,
	.configure = adaptsize_configure,
	.observe = adaptsize_observe,
	.admit = admit_by_chance,
	.tune = tune_chance,
};

const struct sc_admission sc_adaptsize_threshold = {
	.name = "adaptsize_threshold",
	.state_size = sizeof(struct adaptsize),
	.governed = true,
	.configure = adaptsize_configure,
	.observe = adaptsize_observe,
	.admit = admit_by_threshold,
	.tune = tune_threshold,
};
