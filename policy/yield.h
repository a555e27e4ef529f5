/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Counts the seeks that fetching around a miss would have saved.
 *
 * A miss that is watched is an anchor. The space on each side of it is cut into bands
 * that double in width. When new data in a band is asked for, and getting it would take
 * a seek, that band has earned a seek, whether it was in fact fetched or not. So nothing
 * has to be fetched in order to learn. The policy's lock guards anchors and yields.
 */
#ifndef SC_POLICY_YIELD_H
#define SC_POLICY_YIELD_H

#include "cost.h"

#define SC_YIELD_BANDS	10	/* up to 4 KiB, 8 KiB, ... 2 MiB away */

enum sc_side { SC_AHEAD, SC_BEHIND, SC_NR_SIDES };

struct sc_anchor {
	u64 start;
	u16 sectors;		/* 0 in an unused anchor */
	u16 kind;		/* which yield it counts towards */
	u16 credited[SC_NR_SIDES];	/* a bit for each band */
};

/* Fading counts of one kind's anchors, and of those at which each band earned. */
struct sc_yield {
	u16 offered;
	u16 earned[SC_NR_SIDES][SC_YIELD_BANDS];
};

/* What may be fetched on one side of a miss, and at what price. */
struct sc_offer {
	const struct sc_cost *cost;
	u32 percent;		/* of the time that the transfer takes */
	u32 limit;		/* sectors */
};

static inline u64 sc_anchor_end(const struct sc_anchor *anchor)
{
	return anchor->start + anchor->sectors;
}

void sc_yield_anchor(struct sc_yield *yields, struct sc_anchor *anchor, u64 start, u64 end,
		     u16 kind);
void sc_yield_credit(struct sc_yield *yields, struct sc_anchor *anchor, enum sc_side side,
		     u64 distance);
u32 sc_yield_best_width(const struct sc_yield *yield, enum sc_side side,
			const struct sc_offer *offer);

#endif
