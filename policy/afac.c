// SPDX-License-Identifier: GPL-2.0-only
/*
 * AFAC: admits an object that misses again within the newest n misses, and
 * prefers the small among them.
 *
 * Notes are numbered, so a note is in the window if its number is recent. That
 * replaces the paper's FIFO and its linear searches.
 */
#include "policy.h"

#define MIN_WINDOW	16
#define FIRST_WINDOW	1024
#define MAX_WINDOW	16384
#define WINDOW_STEP	10	/* n changes by a tenth */
#define NR_NOTES	(2 * MAX_WINDOW)
#define NR_SIZE_CLASSES	(4 * 37)

struct afac {
	u32 window, noted;
	u32 requests, admitted;	/* since the window last changed */
	struct {
		u32 tag, number;
	} notes[NR_NOTES];
	/* The latest note in each quarter of an octave of sizes. */
	struct {
		u64 bytes;
		u32 number;
	} sizes[NR_SIZE_CLASSES];
};

static bool in_window(const struct afac *afac, u32 number)
{
	return number && afac->noted - number < afac->window;
}

static void afac_configure(struct sc_policy *policy, void *state)
{
	struct afac *afac = state;

	if (!afac->window)
		afac->window = FIRST_WINDOW;
	policy->live.afac_window = afac->window;
}

static bool afac_observe(struct sc_policy *policy, void *state, const struct sc_object *object)
{
	struct afac *afac = state;

	if (object->continued || ++afac->requests < afac->window)
		return false;
	if (afac->admitted > 1)
		afac->window -= afac->window / WINDOW_STEP;
	else if (!afac->admitted)
		afac->window += afac->window / WINDOW_STEP;
	afac->window = clamp_t(u32, afac->window, MIN_WINDOW, MAX_WINDOW);
	afac->requests = 0;
	afac->admitted = 0;
	policy->live.afac_window = afac->window;
	return false;
}

/* Passes with probability 1 - (s - s_min) / (2 * (s_max - s_min)). */
static bool passes_size_test(const struct afac *afac, const struct sc_object *object)
{
	u64 smallest = object->bytes, largest = object->bytes;
	unsigned int i;

	for (i = 0; i < NR_SIZE_CLASSES; i++) {
		if (!in_window(afac, afac->sizes[i].number))
			continue;
		smallest = min(smallest, afac->sizes[i].bytes);
		largest = max(largest, afac->sizes[i].bytes);
	}
	return largest == smallest ||
	       object->admission_draw >> 16 >= sc_ratio(object->bytes - smallest,
							2 * (largest - smallest));
}

static bool afac_admit(struct sc_policy *policy, void *state, const struct sc_object *object)
{
	u64 hash = sc_mix(object->start);
	u32 slot = hash % NR_NOTES, tag = hash >> 32, class = sc_log_class(object->bytes, 2);
	struct afac *afac = state;

	if (afac->notes[slot].tag == tag && in_window(afac, afac->notes[slot].number) &&
	    passes_size_test(afac, object)) {
		afac->notes[slot].number = 0;
		afac->admitted++;
		return true;
	}
	afac->notes[slot].tag = tag;
	afac->notes[slot].number = ++afac->noted;
	afac->sizes[class].bytes = object->bytes;
	afac->sizes[class].number = afac->noted;
	return false;
}

const struct sc_admission sc_afac = {
	.name = "afac",
	.state_size = sizeof(struct afac),
	.once_per_object = true,
	.configure = afac_configure,
	.observe = afac_observe,
	.admit = afac_admit,
};
