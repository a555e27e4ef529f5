// SPDX-License-Identifier: GPL-2.0-only
#include "fixed.h"
#include "yield.h"

#define ONE		64	/* the weight of the newest anchor */
#define MEMORY		256	/* anchors */
/* Anchors that earned nothing are assumed, so that one lucky hit does not widen. */
#define SCEPTICISM	(8 * ONE)

static u32 reach_of(unsigned int band)
{
	return SC_BLOCK_SECTORS << band;
}

/* Makes a miss into an anchor. */
void sc_yield_anchor(struct sc_yield *yields, struct sc_anchor *anchor, u64 start, u64 end,
		     u16 kind)
{
	struct sc_yield *yield = &yields[kind];
	unsigned int side, band;

	*anchor = (struct sc_anchor) { .start = start, .sectors = end - start, .kind = kind };
	yield->offered += ONE;
	if (yield->offered <= MEMORY * ONE)
		return;
	yield->offered -= yield->offered / 8;
	for (side = 0; side < SC_NR_SIDES; side++)
		for (band = 0; band < SC_YIELD_BANDS; band++)
			yield->earned[side][band] -= DIV_ROUND_UP(yield->earned[side][band], 8);
}

/* Fetching @distance more sectors on one side of the anchor would have saved a seek. */
void sc_yield_credit(struct sc_yield *yields, struct sc_anchor *anchor, enum sc_side side,
		     u64 distance)
{
	unsigned int band;
	u16 *earned;

	if (distance > reach_of(SC_YIELD_BANDS - 1))
		return;
	band = fls((distance - 1) / SC_BLOCK_SECTORS);
	if (anchor->credited[side] & BIT(band))
		return;
	anchor->credited[side] |= BIT(band);
	/* Many old anchors may earn at once, but no band saves more than a seek a miss. */
	earned = &yields[anchor->kind].earned[side][band];
	*earned = min(*earned + ONE, MEMORY * ONE);
}

/* The width at which the seeks saved most exceed the price of the bytes. */
u32 sc_yield_best_width(const struct sc_yield *yield, enum sc_side side,
			const struct sc_offer *offer)
{
	u64 offered = yield->offered + SCEPTICISM, earned = 0, best = 0, price, gain;
	const struct sc_cost *cost = offer->cost;
	u32 band, width = 0;

	for (band = 0; band < SC_YIELD_BANDS && reach_of(band) <= offer->limit; band++) {
		earned += yield->earned[side][band];
		price = sc_cost_transfer_ns(cost, sc_bytes(reach_of(band))) * offer->percent;
		gain = sc_excess(earned * sc_cost_access_ns(cost) * 100, offered * price);
		if (gain > best) {
			best = gain;
			width = reach_of(band);
		}
	}
	return width;
}
