/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Learns how far around a miss it pays to fetch.
 *
 * A sample of misses is kept as anchors. The space on each side of an anchor is
 * cut into bands that double in width. When new data in a band is asked for, and
 * getting it would take a seek, that band has earned a seek, whether it was in
 * fact fetched or not. So nothing has to be fetched in order to learn.
 */
#ifndef SC_POLICY_WIDEN_H
#define SC_POLICY_WIDEN_H

#include "cost.h"

#define SC_WIDEN_ANCHORS	32
#define SC_WIDEN_BANDS		10	/* up to 4 KiB, 8 KiB, ... 2 MiB away */

enum sc_side { SC_AHEAD, SC_BEHIND, SC_NR_SIDES };

struct sc_anchor {
	u64 start;
	u32 sectors;		/* 0 in an unused anchor */
	u16 credited[SC_NR_SIDES];	/* a bit for each band */
};

struct sc_widen {
	struct sc_anchor anchors[SC_WIDEN_ANCHORS];
	u32 next_anchor, misses_to_skip;
	/* Fading counts of anchors, and of those at which each band earned. */
	u32 offered;
	u32 earned[SC_NR_SIDES][SC_WIDEN_BANDS];
	u32 sectors[SC_NR_SIDES];	/* the widths in force */
};

void sc_widen_note_demand(struct sc_widen *widen, u64 start, u64 end);
void sc_widen_note_miss(struct sc_widen *widen, u64 start, u64 end, const struct sc_cost *cost,
			u64 probation_bytes, u32 max_kb);

#endif
