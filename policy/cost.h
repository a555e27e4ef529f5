/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * What a miss costs: the disk's time, or one of its stand-ins.
 * The policy's lock guards the policy's struct sc_cost.
 */
#ifndef SC_POLICY_COST_H
#define SC_POLICY_COST_H

#include "knobs.h"

/* A disk seeks again for each stretch of this size. */
#define SC_COST_STRETCH 2000000

/* Fading sums over the origin's own service times, in KiB and microseconds. */
struct sc_cost_sums {
	u64 n, size, time;
};

struct sc_cost {
	enum sc_cost_kind kind;	/* never SC_COST_AUTO */
	u64 position_ns;	/* seek and rotation, paid for each stretch */
	u64 overhead_ns;	/* paid once */
	u64 ns_per_mib;
	u64 described_break_even;	/* by the knobs, whatever has been measured */

	u32 missed_turns;	/* a fading share of the reads that followed a pause, out of 256 */

	/* Reads that were far from the last, and those of them that no buffer served. */
	struct sc_cost_sums far, seeks;
	/* The latter, together with reads that the head went straight on to. */
	struct {
		u64 n, size_size, size_time;
	} media;
};

void sc_cost_configure(struct sc_cost *cost, const struct sc_knobs *knobs);
u64 sc_cost_disk_ns(const struct sc_cost *cost, u64 bytes);
u64 sc_cost_of(const struct sc_cost *cost, u64 bytes);
bool sc_cost_is_buffered(const struct sc_cost *cost, u64 bytes, u64 ns);
bool sc_cost_sample(struct sc_cost *cost, u32 bytes, bool far, u64 service_ns);
void sc_cost_sample_sequel(struct sc_cost *cost, u32 bytes, u64 service_ns);
void sc_cost_calibrate(struct sc_cost *cost);

static inline bool sc_cost_is_time(const struct sc_cost *cost)
{
	return cost->kind == SC_COST_HDD || cost->kind == SC_COST_MEASURED;
}

static inline u64 sc_cost_access_ns(const struct sc_cost *cost)
{
	return cost->position_ns + cost->overhead_ns;
}

static inline u64 sc_cost_transfer_ns(const struct sc_cost *cost, u64 bytes)
{
	return mul_u64_u64_shr(bytes, cost->ns_per_mib, 20);
}

/* Whether the origin reads on by itself, so that what follows a read costs no access. */
static inline bool sc_cost_looks_ahead(const struct sc_cost *cost)
{
	return cost->kind != SC_COST_MEASURED || cost->missed_turns < 128;
}

/* The bytes that the disk could transfer in the time of one access. */
static inline u64 sc_cost_break_even(const struct sc_cost *cost)
{
	return div64_u64(sc_cost_access_ns(cost) << 20, cost->ns_per_mib);
}

static inline u64 sc_cost_mb_per_s(const struct sc_cost *cost)
{
	return div64_u64(1000ULL * SZ_1M + cost->ns_per_mib / 2, cost->ns_per_mib);
}

#endif
