// SPDX-License-Identifier: GPL-2.0-only
/*
 * ASC-IP: objects above a size c tend to enter at the cold end, and c follows
 * the two kinds of mistake.
 *
 * The paper's Algorithm 1 can never raise c, because it takes an object out of
 * the history before the test that needs it there. This follows its prose.
 */
#include "fixed.h"
#include "insertion.h"

#define MIN_C		64
#define MAX_C		SZ_1G
#define STEPS_PER_MEAN	64

static bool ascip_enters_cold(struct sc_threshold *threshold, const struct sc_object *object)
{
	u64 bytes = min_t(u64, object->bytes, SZ_16M), mean = threshold->mean_bytes ?: bytes;

	threshold->mean_bytes = (mean * 63 + bytes) / 64;
	return object->bytes > threshold->bytes &&
	       sc_exp_neg(sc_ratio(object->bytes, threshold->bytes)) < object->insertion_draw;
}

/* The second term brings a c that is far above the sizes seen down in good time. */
static u64 step_of(const struct sc_threshold *threshold, const struct sc_knobs *knobs)
{
	u64 far_above = sc_excess(threshold->bytes, 4 * threshold->mean_bytes);

	return sc_knob_or(knobs->ascip_step_bytes,
			  (threshold->mean_bytes + far_above) / STEPS_PER_MEAN + 1);
}

static void ascip_too_hot(struct sc_threshold *threshold, const struct sc_knobs *knobs)
{
	threshold->bytes =
		max_t(u64, sc_excess(threshold->bytes, step_of(threshold, knobs)), MIN_C);
}

static void ascip_too_cold(struct sc_threshold *threshold, const struct sc_knobs *knobs)
{
	threshold->bytes = min_t(u64, threshold->bytes + step_of(threshold, knobs), MAX_C);
}

const struct sc_insertion sc_ascip = {
	.name = "ascip",
	.enters_cold = ascip_enters_cold,
	.too_hot = ascip_too_hot,
	.too_cold = ascip_too_cold,
};
