// SPDX-License-Identifier: GPL-2.0-only
#include "widen.h"
#include "fixed.h"

#define ONE		64	/* the weight of the newest anchor */
#define MEMORY		256	/* anchors */
/* Anchors that earned nothing are assumed, so that one lucky hit does not widen. */
#define SCEPTICISM	(8 * ONE)
#define MAX_SKIPPED	3
/* What a guessed byte costs, as a percentage of its transfer. Remembered ones wear the SSD. */
#define BLIND_PRICE	150
#define REMEMBERED_PRICE 250

#define KIND_REMEMBERED	BIT(0)
#define KIND_STREAM	BIT(1)
#define KIND_LARGE	BIT(2)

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
	widen->yields[anchor->kind].earned[side][band] += ONE;
}

/* Sectors were asked for that are not cached on their own merit, and would cost a seek. */
void sc_widen_note_demand(struct sc_widen *widen, u64 start, u64 end, bool remembered)
{
	struct sc_anchor *anchor;

	for (anchor = widen->anchors; anchor < widen->anchors + SC_WIDEN_ANCHORS; anchor++) {
		if (!anchor->sectors || ((anchor->kind & KIND_REMEMBERED) && !remembered))
			continue;
		if (start >= anchor->start + anchor->sectors)
			credit_band(widen, anchor, SC_AHEAD, end - anchor->start - anchor->sectors);
		else if (end <= anchor->start)
			credit_band(widen, anchor, SC_BEHIND, anchor->start - start);
	}
}

/* The width, up to @limit, at which the seeks saved most exceed the price of the bytes. */
static u32 best_width(const struct sc_yield *yield, enum sc_side side, const struct sc_cost *cost,
		      u32 percent, u32 limit)
{
	u64 offered = yield->offered + SCEPTICISM, earned = 0, best = 0, price, gain;
	u32 band, width = 0;

	for (band = 0; band < SC_WIDEN_BANDS && reach_of(band) <= limit; band++) {
		earned += yield->earned[side][band];
		price = sc_cost_transfer_ns(cost, sc_bytes(reach_of(band))) * percent;
		gain = sc_excess(earned * sc_cost_access_ns(cost) * 100, offered * price);
		if (gain > best) {
			best = gain;
			width = reach_of(band);
		}
	}
	return width;
}

static void offer(struct sc_yield *yield)
{
	unsigned int side, band;

	yield->offered += ONE;
	if (yield->offered <= MEMORY * ONE)
		return;
	yield->offered -= yield->offered / 8;
	for (side = 0; side < SC_NR_SIDES; side++)
		for (band = 0; band < SC_WIDEN_BANDS; band++)
			yield->earned[side][band] -= DIV_ROUND_UP(yield->earned[side][band], 8);
}

/* Gives the @sectors to add on each side of a miss, which may become an anchor. */
void sc_widen_note_miss(struct sc_widen *widen, const struct sc_miss *miss,
			const struct sc_cost *cost, u32 *sectors)
{
	u32 percent = miss->remembered ? REMEMBERED_PRICE : BLIND_PRICE;
	u16 kind = (miss->remembered ? KIND_REMEMBERED : 0) |
		   (sc_bytes(miss->end - miss->start) > SZ_16K ? KIND_LARGE : 0) |
		   (miss->object_bytes > SZ_64K ? KIND_STREAM : 0);
	struct sc_yield *yield = &widen->yields[kind];
	u64 fetched;

	sectors[SC_AHEAD] = best_width(yield, SC_AHEAD, cost, percent, miss->limit);
	/* Reading behind a head that is already in place would cost the seek that it saves. */
	sectors[SC_BEHIND] = best_width(yield, SC_BEHIND, cost, percent,
					miss->seeks ? miss->limit - sectors[SC_AHEAD] : 0);
	widen->mean_sectors =
		(widen->mean_sectors * 7 + sectors[SC_AHEAD] + sectors[SC_BEHIND]) / 8;
	if (widen->misses_to_skip) {
		widen->misses_to_skip--;
		return;
	}
	widen->anchors[widen->next_anchor++ % SC_WIDEN_ANCHORS] = (struct sc_anchor) {
		.start = miss->start,
		.sectors = miss->end - miss->start,
		.kind = kind,
	};
	offer(yield);

	/* An anchor should last no longer than a guess would. */
	fetched = sc_bytes(widen->mean_sectors + SC_BLOCK_SECTORS);
	widen->misses_to_skip = min_t(u64, div64_u64(miss->probation_bytes,
						     fetched * SC_WIDEN_ANCHORS), MAX_SKIPPED);
}
