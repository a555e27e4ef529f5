// SPDX-License-Identifier: GPL-2.0-only
/* Writes private pages to the SSD. The caller's own pages can change, so they are never used. */
#include <linux/blkdev.h>

#include "../metadata/checksum.h"
#include "io.h"

/* Set fill->store, then take fill->hold. NULL if memory is short. */
struct sc_fill *sc_fill_alloc(struct sc_cache *cache)
{
	struct sc_fill *fill = kzalloc(sizeof(*fill), SC_GFP_OPTIONAL);

	if (fill) {
		fill->cache = cache;
		refcount_set(&fill->users, 1);
	}
	return fill;
}

static int write_segments(struct sc_store *store, const struct sc_segment *segments, u32 count)
{
	struct sc_fill *fill = container_of(store, struct sc_fill, store);
	struct sc_cache *cache = fill->cache;
	const struct sc_segment *segment;
	struct sc_transfer transfer;
	size_t offset;
	u32 i;

	sc_transfer_init(&transfer, &cache->bios);
	for (segment = segments; segment < segments + count; segment++) {
		offset = sc_fill_offset(fill, sc_block_start(segment->start));
		sc_transfer_buffer(&transfer, cache->ssd, REQ_OP_WRITE | REQ_SYNC | REQ_IDLE,
				   sc_ssd_sector(cache, segment->slot), &fill->buffer, offset,
				   (size_t)sc_segment_blocks(segment) * SC_BLOCK_SIZE);
		for (i = 0; i < sc_segment_blocks(segment); i++, offset += SC_BLOCK_SIZE)
			cache->core.space.checksums[segment->slot + i] =
				sc_block_checksum(sc_buffer_at(&fill->buffer, offset));
	}
	return sc_transfer_wait(&transfer);
}

int sc_fill_get_pages(struct sc_fill *fill)
{
	u64 start = fill->store.start, end = fill->store.end;
	u32 blocks = sc_blocks_spanned(start, end);
	atomic_t *budget = &fill->cache->fill_pages;

	if (atomic_sub_return(sc_pages_for(blocks), budget) < 0 ||
	    sc_buffer_alloc(&fill->buffer, blocks, SC_GFP_OPTIONAL)) {
		atomic_add(sc_pages_for(blocks), budget);
		return -ENOMEM;
	}
	/* Whole blocks go to the SSD, and must not carry old memory there. */
	if (start % SC_BLOCK_SECTORS)
		memset(sc_buffer_block(&fill->buffer, 0), 0, SC_BLOCK_SIZE);
	if (end % SC_BLOCK_SECTORS)
		memset(sc_buffer_block(&fill->buffer, blocks - 1), 0, SC_BLOCK_SIZE);
	fill->store.write = write_segments;
	return 0;
}

/* It does not sleep. */
void sc_fill_put(void *data)
{
	struct sc_fill *fill = data;

	if (!refcount_dec_and_test(&fill->users))
		return;
	atomic_add(fill->buffer.nr_pages, &fill->cache->fill_pages);
	sc_buffer_free(&fill->buffer);
	kfree(fill);
}

/* Releases the fill's hold, and the request's reference. */
void sc_fill_end(struct sc_fill *fill)
{
	struct sc_cache *cache = fill->cache;

	spin_lock(&cache->core.lock);
	sc_hold_release(cache, &fill->hold);
	sc_tuner_kick(cache);
	sc_writeback_kick(cache);
	spin_unlock(&cache->core.lock);
	sc_fill_put(fill);
}

static void store_fill(struct work_struct *work)
{
	struct sc_fill *fill = container_of(work, struct sc_fill, work);
	struct sc_core *core = &fill->cache->core;

	sc_core_store(core, &fill->store);
	spin_lock(&core->lock);
	if (fill->store.staged && !fill->store.cancelled) {
		refcount_inc(&fill->users);
		sc_stage_add(core, fill->store.start, fill->store.end, fill);
	}
	spin_unlock(&core->lock);
	sc_fill_end(fill);
}

/* Caches clean data in the background. Call it before ending the request: suspend relies on it. */
void sc_fill_keep(struct sc_fill *fill)
{
	INIT_WORK(&fill->work, store_fill);
	queue_work(fill->cache->io_queue, &fill->work);
}
