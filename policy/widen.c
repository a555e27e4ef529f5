// SPDX-License-Identifier: GPL-2.0-only
#include "widen.h"
#include "fixed.h"

#define ONE		256	/* the weight of the newest anchor */
#define MEMORY		256	/* anchors */
/* Anchors that earned nothing are assumed, so that one lucky hit does not widen. */
#define SCEPTICISM	(8 * ONE)
#define MAX_SKIPPED	16
/* A guessed byte costs its transfer, and as much again in wear and space. */
#define PRICE_PERCENT	200

static u32 reach_of(unsigned int band)
{
	return SC_BLOCK_SECTORS << band;
}

static void credit_band(struct sc_widen *widen, struct sc_anchor *anchor, enum sc_side side,
			u64 distance)
{
	unsigned int band;

	if (distance > reach_of(SC_WIDEN_BANDS - 1))
		return;
	band = fls((distance - 1) / SC_BLOCK_SECTORS);
	if (anchor->credited[side] & BIT(band))
		return;
	anchor->credited[side] |= BIT(band);
	widen->earned[side][band] += ONE;
}

/* Sectors were asked for that are not cached on their own merit, and would cost a seek. */
void sc_widen_note_demand(struct sc_widen *widen, u64 start, u64 end)
{
	struct sc_anchor *anchor;

	for (anchor = widen->anchors; anchor < widen->anchors + SC_WIDEN_ANCHORS; anchor++) {
		if (!anchor->sectors)
			break;
		if (start >= anchor->start + anchor->sectors)
			credit_band(widen, anchor, SC_AHEAD, end - anchor->start - anchor->sectors);
		else if (end <= anchor->start)
			credit_band(widen, anchor, SC_BEHIND, anchor->start - start);
	}
}

/* The width, up to @limit, at which the seeks saved most exceed the price of the bytes. */
static u32 best_width(const struct sc_widen *widen, enum sc_side side, const struct sc_cost *cost,
		      u32 limit)
{
	u64 offered = widen->offered + SCEPTICISM, earned = 0, best = 0, price, gain;
	u32 band, width = 0;

	for (band = 0; band < SC_WIDEN_BANDS && reach_of(band) <= limit; band++) {
		earned += widen->earned[side][band];
		price = sc_cost_transfer_ns(cost, sc_bytes(reach_of(band))) * PRICE_PERCENT;
		gain = sc_excess(earned * sc_cost_access_ns(cost) * 100, offered * price);
		if (gain > best) {
			best = gain;
			width = reach_of(band);
		}
	}
	return width;
}

static void fade(struct sc_widen *widen)
{
	unsigned int side, band;

	widen->offered -= widen->offered / 8;
	for (side = 0; side < SC_NR_SIDES; side++)
		for (band = 0; band < SC_WIDEN_BANDS; band++)
			widen->earned[side][band] -= DIV_ROUND_UP(widen->earned[side][band], 8);
}

void sc_widen_note_miss(struct sc_widen *widen, u64 start, u64 end, const struct sc_cost *cost,
			u64 probation_bytes, u32 max_kb)
{
	u32 limit = max_kb * 2;
	u64 fetched;

	if (widen->misses_to_skip) {
		widen->misses_to_skip--;
		return;
	}
	widen->anchors[widen->next_anchor++ % SC_WIDEN_ANCHORS] = (struct sc_anchor) {
		.start = start,
		.sectors = end - start,
	};
	widen->offered += ONE;
	if (widen->offered > MEMORY * ONE)
		fade(widen);
	widen->sectors[SC_AHEAD] = best_width(widen, SC_AHEAD, cost, limit);
	widen->sectors[SC_BEHIND] = best_width(widen, SC_BEHIND, cost,
					       limit - widen->sectors[SC_AHEAD]);

	/* An anchor should last no longer than a guess would. */
	fetched = sc_bytes(end - start + widen->sectors[SC_AHEAD] + widen->sectors[SC_BEHIND]);
	widen->misses_to_skip = min_t(u64, div64_u64(probation_bytes, fetched * SC_WIDEN_ANCHORS),
				      MAX_SKIPPED);
}
