/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Insertion policies: which end of the recency list an admitted object enters at.
 * Their state is in each partition, under the policy's lock.
 */
#ifndef SC_POLICY_INSERTION_H
#define SC_POLICY_INSERTION_H

#include "knobs.h"
#include "object.h"

/* ASC-IP's state for one partition. */
struct sc_threshold {
	u64 bytes;		/* the paper's c */
	u64 mean_bytes;		/* of recent objects; it scales the step */
};

/* The hooks run under the lock. A policy without them puts everything at the hot end. */
struct sc_insertion {
	const char *name;
	bool (*enters_cold)(struct sc_threshold *threshold, const struct sc_object *object);
	/* An entry that came in hot left without a hit. */
	void (*too_hot)(struct sc_threshold *threshold, const struct sc_knobs *knobs);
	/* An entry that came in cold left without a hit, and was then asked for. */
	void (*too_cold)(struct sc_threshold *threshold, const struct sc_knobs *knobs);
};

extern const struct sc_insertion sc_ascip;

const struct sc_insertion *sc_insertion_get(u32 number);
const char *sc_insertion_word(u32 number);

#endif
