/* SPDX-License-Identifier: GPL-2.0-only */
/* A segment is a copy of part of an extent, so it can be used without any lock. */
#ifndef SC_CORE_SEGMENT_H
#define SC_CORE_SEGMENT_H

#include "../policy/entry.h"

struct sc_segment {
	u64 start;
	u32 slot;		/* the SSD block that holds the first sector, at the same offset */
	u16 sectors;
	u16 flags;		/* of the extent's entry */
};

/* The slot of @sector, in a run that has @start in @slot. */
static inline u32 sc_slot_at(u64 start, u32 slot, u64 sector)
{
	return slot + (sector - sc_block_start(start)) / SC_BLOCK_SECTORS;
}

static inline u64 sc_segment_end(const struct sc_segment *segment)
{
	return segment->start + segment->sectors;
}

static inline u32 sc_segment_blocks(const struct sc_segment *segment)
{
	return DIV_ROUND_UP((u32)segment->start % SC_BLOCK_SECTORS + segment->sectors,
			    SC_BLOCK_SECTORS);
}

static inline bool sc_segment_is_dirty(const struct sc_segment *segment)
{
	return segment->flags & SC_ENTRY_PINNED;
}

#endif
