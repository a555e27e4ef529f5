/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * AdaptSize's model of an LRU cache that admits by size, and its search for the best c.
 * It works on the caller's own data, and may sleep: call it without the policy's lock.
 */
#ifndef SC_POLICY_MARKOV_H
#define SC_POLICY_MARKOV_H

#include "../compat/portable.h"

/* Objects that are alike in size and popularity. */
struct sc_markov_class {
	u64 bytes;
	u32 rate;		/* requests for each, in any unit; below 2^24 */
	u32 count;		/* all classes together: below 2^16 */
};

struct sc_markov {
	const struct sc_markov_class *classes;
	u32 nr_classes;
	u64 capacity;
	bool threshold;		/* admit if s <= c, not with probability exp(-s / c) */
	/* An object gets rate * horizon / 2^16 chances to enter. 0 for the paper's steady state. */
	u32 horizon;
};

u64 sc_markov_hit_ratio(const struct sc_markov *model, u64 c);
u64 sc_markov_best_c(const struct sc_markov *model);

#endif
