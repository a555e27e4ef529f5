// SPDX-License-Identifier: GPL-2.0-only
#include "widen.h"

#define MAX_SKIPPED	3

#define KIND_REMEMBERED	BIT(0)
#define KIND_STREAM	BIT(1)
#define KIND_LARGE	BIT(2)

/* Sectors were asked for that are not cached on their own merit, and would cost a seek. */
void sc_widen_note_demand(struct sc_widen *widen, u64 start, u64 end, bool remembered)
{
	struct sc_anchor *anchor;

	for (anchor = widen->anchors; anchor < widen->anchors + SC_WIDEN_ANCHORS; anchor++) {
		if (!anchor->sectors || ((anchor->kind & KIND_REMEMBERED) && !remembered))
			continue;
		if (start >= sc_anchor_end(anchor))
			sc_yield_credit(widen->yields, anchor, SC_AHEAD,
					end - sc_anchor_end(anchor));
		else if (end <= anchor->start)
			sc_yield_credit(widen->yields, anchor, SC_BEHIND, anchor->start - start);
	}
}

/* Gives the @sectors to add on each side of a miss, which may become an anchor. */
void sc_widen_note_miss(struct sc_widen *widen, const struct sc_miss *miss,
			const struct sc_cost *cost, u32 *sectors)
{
	struct sc_offer offer = { cost, miss->percent[SC_AHEAD], miss->limit };
	u16 kind = (miss->remembered ? KIND_REMEMBERED : 0) |
		   (sc_miss_is_large(miss) ? KIND_LARGE : 0) |
		   (miss->object_bytes > SZ_64K ? KIND_STREAM : 0);
	u64 fetched;

	sectors[SC_AHEAD] = sc_yield_best_width(&widen->yields[kind], SC_AHEAD, &offer);
	offer.percent = miss->percent[SC_BEHIND];
	/* Reading behind a head that is already in place would cost the seek that it saves. */
	offer.limit = miss->seeks ? miss->limit - sectors[SC_AHEAD] : 0;
	sectors[SC_BEHIND] = sc_yield_best_width(&widen->yields[kind], SC_BEHIND, &offer);
	sc_widen_note_width(widen, sectors[SC_AHEAD] + sectors[SC_BEHIND]);
	if (widen->misses_to_skip) {
		widen->misses_to_skip--;
		return;
	}
	sc_yield_anchor(widen->yields, &widen->anchors[widen->next_anchor++ % SC_WIDEN_ANCHORS],
			miss->start, miss->end, kind);

	/* An anchor should last no longer than a guess would. */
	fetched = sc_bytes(widen->mean_sectors + SC_BLOCK_SECTORS);
	widen->misses_to_skip = min_t(u64, div64_u64(miss->probation_bytes,
						     fetched * SC_WIDEN_ANCHORS), MAX_SKIPPED);
}
