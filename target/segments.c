// SPDX-License-Identifier: GPL-2.0-only
#include "device.h"
#include "segments.h"

u32 sc_segments_blocks(const struct sc_segment *segments, u32 count)
{
	u32 blocks = 0;

	while (count--)
		blocks += sc_segment_blocks(segments++);
	return blocks;
}

void sc_segments_submit(struct sc_transfer *transfer, const struct sc_segment *segments, u32 count,
			const struct sc_buffer *buffer)
{
	struct sc_cache *cache = transfer->cache;
	size_t block;

	for (block = 0; count--; block += sc_segment_blocks(segments++))
		sc_transfer_buffer(transfer, cache->ssd, REQ_OP_READ,
				   sc_ssd_sector(cache, segments->slot), buffer,
				   block * SC_BLOCK_SIZE,
				   (size_t)sc_segment_blocks(segments) * SC_BLOCK_SIZE);
	sc_transfer_submit(transfer);
}

bool sc_segments_verify(struct sc_cache *cache, const struct sc_segment *segments, u32 count,
			const struct sc_buffer *buffer)
{
	u32 block;

	for (block = 0; count--; block += sc_segment_blocks(segments++))
		if (!sc_buffer_verify(buffer, block, sc_core_checksums(cache->core, segments->slot),
				      sc_segment_blocks(segments)))
			return false;
	return true;
}

/* As the cache's own I/O, and waiting for it. Returns -EIO, or -EBADMSG for wrong contents. */
int sc_segments_read(struct sc_cache *cache, const struct sc_segment *segments, u32 count,
		     const struct sc_buffer *buffer, bool verify)
{
	struct sc_transfer transfer;

	sc_transfer_init(&transfer, cache, NULL);
	sc_segments_submit(&transfer, segments, count, buffer);
	if (sc_transfer_wait(&transfer))
		return -EIO;
	return !verify || sc_segments_verify(cache, segments, count, buffer) ? 0 : -EBADMSG;
}
