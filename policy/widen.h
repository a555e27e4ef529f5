/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Learns how far around a miss it pays to fetch.
 *
 * A sample of misses is kept as anchors. The space on each side of an anchor is
 * cut into bands that double in width. When new data in a band is asked for, and
 * getting it would take a seek, that band has earned a seek, whether it was in
 * fact fetched or not. So nothing has to be fetched in order to learn.
 *
 * Around data that the history remembers, only remembered data is kept: it marks
 * the object's bounds. Such misses are learned from apart, as are other kinds.
 *
 * Each partition learns for itself, under the policy's lock.
 */
#ifndef SC_POLICY_WIDEN_H
#define SC_POLICY_WIDEN_H

#include "cost.h"

#define SC_WIDEN_ANCHORS	32
#define SC_WIDEN_BANDS		10	/* up to 4 KiB, 8 KiB, ... 2 MiB away */
#define SC_WIDEN_KINDS		8

enum sc_side { SC_AHEAD, SC_BEHIND, SC_NR_SIDES };

struct sc_miss {
	u64 start, end;
	bool remembered, seeks;
	u32 limit;		/* sectors that may be added */
	u64 object_bytes, probation_bytes;
};

struct sc_anchor {
	u64 start;
	u16 sectors;		/* 0 in an unused anchor */
	u16 kind;
	u16 credited[SC_NR_SIDES];	/* a bit for each band */
};

/* Fading counts of one kind's anchors, and of those at which each band earned. */
struct sc_yield {
	u16 offered;
	u16 earned[SC_NR_SIDES][SC_WIDEN_BANDS];
};

struct sc_widen {
	struct sc_anchor anchors[SC_WIDEN_ANCHORS];
	u32 next_anchor, misses_to_skip;
	u32 mean_sectors;	/* lately added to a miss */
	struct sc_yield yields[SC_WIDEN_KINDS];
};

void sc_widen_note_demand(struct sc_widen *widen, u64 start, u64 end, bool remembered);
void sc_widen_note_miss(struct sc_widen *widen, const struct sc_miss *miss,
			const struct sc_cost *cost, u32 *sectors);

#endif
