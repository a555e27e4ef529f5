/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Learns how much on each side of a miss is worth keeping on the SSD, as a margin.
 *
 * A scan of many small files comes back to a file's neighbours thousands of misses later,
 * long after a stage has gone. So these anchors last as long as a margin would on
 * probation. Each zone of the origin has its latest miss as its anchor, in a table that all
 * partitions share by hash. The policy's lock guards it.
 */
#ifndef SC_POLICY_MARGIN_H
#define SC_POLICY_MARGIN_H

#include "widen.h"

#define SC_MARGIN_ANCHORS 4096

struct sc_margin_anchors {
	struct sc_margin_anchor {
		struct sc_anchor anchor;
		u32 born;	/* its partition's count of misses */
		u16 partition;
	} slots[SC_MARGIN_ANCHORS];
};

/* What one partition has learned. */
struct sc_margins {
	u32 misses;
	u32 mean_sectors;		/* lately kept around a miss */
	struct sc_yield yields[2];	/* by "is large" */
};

struct sc_partition;

void sc_margin_note_demand(struct sc_margin_anchors *anchors, struct sc_partition *partition,
			   u64 start, u64 end, u64 probation_bytes);
void sc_margin_note_miss(struct sc_margin_anchors *anchors, struct sc_partition *partition,
			 const struct sc_miss *miss, const struct sc_cost *cost, u32 *sectors);

#endif
