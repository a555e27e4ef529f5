// SPDX-License-Identifier: GPL-2.0-only
#include "governor.h"
#include "fixed.h"

/* A load is never held back if one byte in this many is used again. */
#define REWARD 3
#define MS_PER_HOUR	3600000ULL

/* The most that a scan can push out of the cache. */
static u64 credit_limit(u64 capacity)
{
	return capacity / 4;
}

/* Returns true if the credit covers it. A little debt keeps stray hits from opening the gate. */
bool sc_governor_spend(struct sc_governor *governor, bool write, u32 bytes, u64 capacity)
{
	u64 limit = credit_limit(capacity), before = governor->spent[write];

	governor->spent[write] = min(before + bytes, limit + limit / 4);
	return before < limit;
}

void sc_governor_earn(struct sc_governor *governor, bool write, u32 bytes)
{
	governor->spent[write] = sc_excess(governor->spent[write], (u64)bytes * REWARD);
}

/* True of a partition whose reads are in debt. */
bool sc_governor_is_wasteful(const struct sc_governor *governor, u64 capacity)
{
	return governor->spent[false] >= credit_limit(capacity);
}

static s64 allowance_for(const struct sc_wear *wear, u64 ms)
{
	return mul_u64_u64_div_u64((u64)wear->mb_per_day * SZ_1M, ms, 24 * MS_PER_HOUR);
}

void sc_wear_configure(struct sc_wear *wear, u32 mb_per_day)
{
	if (wear->mb_per_day == mb_per_day)
		return;
	wear->mb_per_day = mb_per_day;
	wear->allowance = allowance_for(wear, MS_PER_HOUR);
}

void sc_wear_refill(struct sc_wear *wear, u64 now_ms)
{
	u64 elapsed = min(sc_excess(now_ms, wear->refilled_ms), 24 * MS_PER_HOUR);

	/* Shorter steps would lose too much to rounding. */
	if (elapsed < MSEC_PER_SEC)
		return;
	wear->refilled_ms = now_ms;
	wear->allowance = min(wear->allowance + allowance_for(wear, elapsed),
			      allowance_for(wear, MS_PER_HOUR));
}
