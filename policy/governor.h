/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Spares the SSD, and the data on it, from loads that never read anything twice.
 *
 * Data that has not been seen lately spends a partition's credit, whether it is
 * cached or not. The first reuse of anything, cached or only remembered, earns it
 * back several times over. Reads and writes have an account each.
 *
 * The policy's lock guards the accounts, and the cap on SSD writes.
 */
#ifndef SC_POLICY_GOVERNOR_H
#define SC_POLICY_GOVERNOR_H

#include "../compat/portable.h"

struct sc_governor {
	u64 spent[2];		/* bytes, indexed by "is a write" */
};

/* The cap on SSD writes: a bucket that holds an hour's allowance. */
struct sc_wear {
	s64 allowance;
	u64 refilled_ms;
	u32 mb_per_day;		/* 0 for no cap */
};

bool sc_governor_spend(struct sc_governor *governor, bool write, u32 bytes, u64 capacity);
void sc_governor_earn(struct sc_governor *governor, bool write, u32 bytes);
bool sc_governor_is_wasteful(const struct sc_governor *governor, u64 capacity);

void sc_wear_configure(struct sc_wear *wear, u32 mb_per_day);
void sc_wear_refill(struct sc_wear *wear, u64 now_ms);

static inline bool sc_wear_allows(const struct sc_wear *wear)
{
	return !wear->mb_per_day || wear->allowance > 0;
}

static inline void sc_wear_charge(struct sc_wear *wear, u64 bytes)
{
	if (wear->mb_per_day)
		wear->allowance -= bytes;
}

#endif
