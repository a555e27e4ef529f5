// SPDX-License-Identifier: GPL-2.0-only
#include "fixed.h"
#include "policy.h"

#define ZONE_SECTORS	256	/* also the widest margin */
/* A margin is read, wears the SSD, and takes other data's place. */
#define PRICE_PERCENT	400

static struct sc_margin_anchor *slot_of(struct sc_margin_anchors *anchors,
					const struct sc_partition *partition, u64 zone)
{
	u64 hash = sc_mix(sc_address(partition->policy->origin, zone));

	return &anchors->slots[sc_scale(hash, SC_MARGIN_ANCHORS)];
}

/* Whether the anchor's margins would still be on probation. */
static bool is_alive(const struct sc_margin_anchor *slot, const struct sc_partition *partition,
		     u64 probation_bytes)
{
	const struct sc_margins *margins = &partition->margins;
	u64 bytes_a_miss = max_t(u64, sc_bytes(margins->mean_sectors), SZ_16K);

	return slot->anchor.sectors && slot->partition == partition->number &&
	       (margins->misses - slot->born) * bytes_a_miss <= probation_bytes;
}

/* New data was asked for, at the cost of a seek or from a margin. Credits the nearest anchor. */
void sc_margin_note_demand(struct sc_margin_anchors *anchors, struct sc_partition *partition,
			   u64 start, u64 end, u64 probation_bytes)
{
	u64 zone = start / ZONE_SECTORS, least = ZONE_SECTORS + 1, ahead, distance, i;
	struct sc_margin_anchor *slot, *nearest = NULL;
	enum sc_side side = SC_AHEAD;

	for (i = sc_excess(zone, 1); i <= zone + 1; i++) {
		slot = slot_of(anchors, partition, i);
		ahead = sc_excess(end, sc_anchor_end(&slot->anchor));
		distance = ahead ?: sc_excess(slot->anchor.start, start);
		if (!distance || distance >= least || !is_alive(slot, partition, probation_bytes))
			continue;
		least = distance;
		nearest = slot;
		side = ahead ? SC_AHEAD : SC_BEHIND;
	}
	if (nearest)
		sc_yield_credit(partition->margins.yields, &nearest->anchor, side, least);
}

/* Gives the @sectors to keep on each side of a miss, which becomes an anchor. */
void sc_margin_note_miss(struct sc_margin_anchors *anchors, struct sc_partition *partition,
			 const struct sc_miss *miss, const struct sc_cost *cost, u32 *sectors)
{
	struct sc_offer offer = { cost, PRICE_PERCENT, min_t(u32, miss->limit / 2, ZONE_SECTORS) };
	struct sc_margin_anchor *slot = slot_of(anchors, partition, miss->start / ZONE_SECTORS);
	struct sc_margins *margins = &partition->margins;
	u16 kind = sc_miss_is_large(miss);

	sectors[SC_AHEAD] = sc_yield_best_width(&margins->yields[kind], SC_AHEAD, &offer);
	sectors[SC_BEHIND] = sc_yield_best_width(&margins->yields[kind], SC_BEHIND, &offer);
	margins->mean_sectors =
		(margins->mean_sectors * 7 + sectors[SC_AHEAD] + sectors[SC_BEHIND]) / 8;
	slot->born = ++margins->misses;
	slot->partition = partition->number;
	sc_yield_anchor(margins->yields, &slot->anchor, miss->start, miss->end, kind);
}
