/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Learns how far around a miss it pays to fetch, for the sake of the next few reads.
 * Its anchors are a sample of the latest misses.
 *
 * Around data that the history remembers, only remembered data is kept: it marks
 * the object's bounds. Such misses are learned from apart, as are other kinds.
 *
 * Each partition learns for itself, under the policy's lock.
 */
#ifndef SC_POLICY_WIDEN_H
#define SC_POLICY_WIDEN_H

#include "yield.h"

#define SC_WIDEN_ANCHORS	32
#define SC_WIDEN_KINDS		8

struct sc_miss {
	u64 start, end;
	bool remembered, seeks;
	u32 limit;		/* sectors that may be added */
	u32 percent[SC_NR_SIDES];	/* their price, as a share of the time that they take */
	u64 object_bytes, probation_bytes;
};

static inline bool sc_miss_is_large(const struct sc_miss *miss)
{
	return sc_bytes(miss->end - miss->start) > SZ_16K;
}

struct sc_widen {
	struct sc_anchor anchors[SC_WIDEN_ANCHORS];
	u32 next_anchor, misses_to_skip;
	u32 mean_sectors;	/* lately added to a miss, or read ahead */
	struct sc_yield yields[SC_WIDEN_KINDS];
};

static inline void sc_widen_note_width(struct sc_widen *widen, u32 sectors)
{
	widen->mean_sectors = (widen->mean_sectors * 7 + sectors) / 8;
}

void sc_widen_note_demand(struct sc_widen *widen, u64 start, u64 end, bool remembered);
void sc_widen_note_miss(struct sc_widen *widen, const struct sc_miss *miss,
			const struct sc_cost *cost, u32 *sectors);

#endif
