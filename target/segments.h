/* SPDX-License-Identifier: GPL-2.0-only */
/* Reads pinned segments from the SSD. In the buffer their blocks lie one after another. */
#ifndef SC_TARGET_SEGMENTS_H
#define SC_TARGET_SEGMENTS_H

#include "transfer.h"

u32 sc_segments_blocks(const struct sc_segment *segments, u32 count);
void sc_segments_submit(struct sc_transfer *transfer, const struct sc_segment *segments, u32 count,
			const struct sc_buffer *buffer);
bool sc_segments_verify(struct sc_cache *cache, const struct sc_segment *segments, u32 count,
			const struct sc_buffer *buffer);
int sc_segments_read(struct sc_cache *cache, const struct sc_segment *segments, u32 count,
		     const struct sc_buffer *buffer, bool verify);

/* Where a segment's first sector lies, if its first block is the buffer's @block. */
static inline size_t sc_segment_offset(const struct sc_segment *segment, size_t block)
{
	return block * SC_BLOCK_SIZE + sc_bytes(segment->start % SC_BLOCK_SECTORS);
}

#endif
