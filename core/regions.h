/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * What has lately happened in each region of the origin. Regions share a fixed number
 * of notes, by hash. Sharing can only cause a needless commit or a later log record,
 * never a missing one. The pool's lock guards it.
 */
#ifndef SC_CORE_REGIONS_H
#define SC_CORE_REGIONS_H

#include "../compat/portable.h"

#define SC_REGION_NOTES 1024

struct sc_region_note {
	u64 fence;		/* a sequence that must be durable before the origin is written */
	u64 write;		/* the number of the last write to the origin that ended here */
	u64 written_ms;
	u64 stream;		/* the sector after the last write that was planned */
	u64 reading;		/* the sector after a miss that is in flight */
	u64 queued;		/* the end of a region that is in the backlog's queue */
};

struct sc_regions {
	u64 last_fence;
	u64 last_wide_write;	/* one that covered too many regions to note each */
	struct sc_region_note notes[SC_REGION_NOTES];
};

struct sc_region_note *sc_region_note(struct sc_regions *regions, u64 sector);
void sc_regions_fence(struct sc_regions *regions, u64 sector, u64 sequence);
u64 sc_regions_fence_of(struct sc_regions *regions, u64 start, u64 end);
void sc_regions_note_write(struct sc_regions *regions, u64 start, u64 end, u64 write, u64 now_ms);
u64 sc_regions_last_write(struct sc_regions *regions, u64 sector);
bool sc_regions_extend_stream(struct sc_regions *regions, u64 start, u64 end);
void sc_regions_note_read(struct sc_regions *regions, u64 end, bool in_flight);
bool sc_regions_is_reading_to(struct sc_regions *regions, u64 sector);

#endif
