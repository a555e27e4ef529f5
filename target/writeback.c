// SPDX-License-Identifier: GPL-2.0-only
/* Copies dirty data to the origin, a sorted batch at a time. */
#include <linux/blkdev.h>
#include <linux/delay.h>

#include "io.h"

#define MAX_SEGMENTS	256
#define BATCH_BLOCKS	(SZ_4M / SC_BLOCK_SIZE)
#define RESERVED_BLOCKS	(SC_REGION_SECTORS / SC_BLOCK_SECTORS)	/* the largest extent */
#define HOLD_WAIT_MS	1000
#define ERROR_PAUSE_MS	50

/* Belongs to the write-back worker. */
struct sc_writeback {
	struct sc_buffer reserve;	/* for when a whole batch's worth cannot be had */
	struct sc_buffer *buffer;
	u32 nr_holds, nr_segments;
	struct sc_segment segments[MAX_SEGMENTS];
	struct sc_hold holds[MAX_SEGMENTS];
};

/* With the control lock, before anything can be dirty. */
int sc_writeback_prepare(struct sc_cache *cache)
{
	struct sc_writeback *batch;

	if (cache->writeback)
		return 0;
	batch = kvzalloc(sizeof(*batch), GFP_KERNEL);
	if (!batch || sc_buffer_alloc(&batch->reserve, RESERVED_BLOCKS, GFP_KERNEL)) {
		kvfree(batch);
		return -ENOMEM;
	}
	spin_lock(&cache->core.lock);
	cache->writeback = batch;
	cache->core.outside_memory += sizeof(*batch) + RESERVED_BLOCKS * SC_BLOCK_SIZE;
	spin_unlock(&cache->core.lock);
	return 0;
}

void sc_writeback_free(struct sc_cache *cache)
{
	if (cache->writeback)
		sc_buffer_free(&cache->writeback->reserve);
	kvfree(cache->writeback);
}

static bool is_wanted(struct sc_cache *cache)
{
	struct sc_core *core = &cache->core;

	if (!cache->running || cache->read_only || core->dirty_bytes == core->lost_bytes)
		return false;
	return sc_core_must_write_back(core) ||
	       time_after_eq(jiffies, cache->origin_used +
				      msecs_to_jiffies(core->policy.knobs.writeback_idle_ms));
}

void sc_writeback_kick(struct sc_cache *cache)
{
	if (is_wanted(cache))
		queue_work(cache->writeback_queue, &cache->writeback_work);
}

static bool all_granted(const struct sc_writeback *batch)
{
	u32 i;

	for (i = 0; i < batch->nr_holds; i++)
		if (batch->holds[i].blockers)
			return false;
	return true;
}

/*
 * Picks extents and holds them. The writes that it waits for may in turn be
 * waiting for write-back, so after a while it goes on without their extents.
 */
static void take_batch(struct sc_cache *cache, struct sc_writeback *batch)
{
	struct sc_core *core = &cache->core;
	struct sc_segment *segment;
	struct sc_extent *extent;
	u32 i;

	spin_lock(&core->lock);
	batch->nr_holds = sc_core_pick_dirty(core, batch->segments, MAX_SEGMENTS,
					     batch->buffer->nr_pages * (PAGE_SIZE / SC_BLOCK_SIZE));
	for (i = 0; i < batch->nr_holds; i++) {
		segment = &batch->segments[i];
		sc_hold_take(cache, &batch->holds[i], SC_HOLD_WRITE, segment->start,
			     sc_segment_end(segment));
	}
	for (i = 0; i < HOLD_WAIT_MS && !all_granted(batch); i++) {
		spin_unlock(&core->lock);
		usleep_range(USEC_PER_MSEC, 2 * USEC_PER_MSEC);
		spin_lock(&core->lock);
	}

	batch->nr_segments = 0;
	for (i = 0; i < batch->nr_holds; i++) {
		extent = sc_core_find_dirty(core, &batch->segments[i]);
		if (!extent || batch->holds[i].blockers)
			continue;
		batch->segments[batch->nr_segments++] = sc_segment_of(extent, 0, U64_MAX);
		core->stats.cache_read_bytes += extent->entry.bytes;
	}
	spin_unlock(&core->lock);
}

/* Marks the blocks that cannot be read as lost. The rest come round again. */
static void find_bad_blocks(struct sc_cache *cache, const struct sc_writeback *batch)
{
	const struct sc_segment *segment;
	struct sc_segment block;
	int r;

	for (segment = batch->segments; segment < batch->segments + batch->nr_segments; segment++) {
		for (block = *segment; block.start < sc_segment_end(segment); block.slot++) {
			block.sectors = 1;
			r = sc_read_segments(cache, &block, 1, batch->buffer, true);
			if (r) {
				DMERR_LIMIT("%s: dirty data at sector %llu cannot be read, so it is not written back",
					    sc_name(cache), block.start);
				sc_core_note_bad_block(&cache->core, &block, r);
			}
			block.start = sc_block_end(block.start + 1);
		}
	}
	/* An SSD that fails only long reads must not keep us spinning. */
	msleep(ERROR_PAUSE_MS);
}

/* Writes and flushes @count segments, whose data starts at @block of the buffer. */
static int write_segments(struct sc_cache *cache, const struct sc_segment *segments, u32 count,
			  size_t block)
{
	const struct sc_segment *segment;
	struct sc_transfer transfer;
	struct blk_plug plug;
	u64 bytes = 0;
	int r;

	sc_transfer_init(&transfer, &cache->bios);
	blk_start_plug(&plug);
	for (segment = segments; segment < segments + count;
	     block += sc_segment_blocks(segment++)) {
		sc_transfer_buffer(&transfer, cache->origin, REQ_OP_WRITE, segment->start,
				   cache->writeback->buffer,
				   block * SC_BLOCK_SIZE +
					   sc_bytes(segment->start % SC_BLOCK_SECTORS),
				   sc_bytes(segment->sectors));
		bytes += sc_bytes(segment->sectors);
	}
	sc_transfer_submit(&transfer);
	blk_finish_plug(&plug);
	r = sc_transfer_wait(&transfer);

	spin_lock(&cache->core.lock);
	cache->core.origin_writes++;
	cache->core.stats.origin_written_bytes += bytes;
	cache->origin_done_ns = transfer.end_ns;
	spin_unlock(&cache->core.lock);
	if (!r)
		r = sc_core_flush_origin(&cache->core, U64_MAX);
	if (!r)
		sc_core_written_back(&cache->core, segments, count);
	return r;
}

/* One bad place on the origin must not keep the rest dirty. */
static void write_one_by_one(struct sc_cache *cache, const struct sc_writeback *batch)
{
	const struct sc_segment *segment = batch->segments;
	struct sc_extent *extent;
	size_t block = 0;

	for (; segment < batch->segments + batch->nr_segments;
	     block += sc_segment_blocks(segment++)) {
		if (!write_segments(cache, segment, 1, block))
			continue;
		DMERR_LIMIT("%s: the origin refuses %u dirty sectors at %llu", sc_name(cache),
			    segment->sectors, segment->start);
		spin_lock(&cache->core.lock);
		extent = sc_core_find_dirty(&cache->core, segment);
		if (extent)
			sc_core_mark_lost(&cache->core, extent, true);
		spin_unlock(&cache->core.lock);
	}
}

static void write_batch(struct sc_cache *cache, struct sc_writeback *batch)
{
	u32 i;

	take_batch(cache, batch);
	for (i = 0; i < batch->nr_segments; i++)
		sc_origin_before_write(cache, batch->segments[i].start,
				       sc_segment_end(&batch->segments[i]));
	/* Until the dirty mapping is durable, the journal may still call the range clean. */
	sc_core_commit_dirty(&cache->core);
	sc_core_disown_once(&cache->core);
	/* Always checked: a wrong byte on the origin would be there for good. */
	if (sc_read_segments(cache, batch->segments, batch->nr_segments, batch->buffer, true))
		find_bad_blocks(cache, batch);
	else if (batch->nr_segments &&
		 write_segments(cache, batch->segments, batch->nr_segments, 0))
		write_one_by_one(cache, batch);

	spin_lock(&cache->core.lock);
	for (i = 0; i < batch->nr_holds; i++)
		sc_hold_release(cache, &batch->holds[i]);
	spin_unlock(&cache->core.lock);
}

void sc_writeback_work(struct work_struct *work)
{
	struct sc_cache *cache = container_of(work, struct sc_cache, writeback_work);
	struct sc_writeback *batch = cache->writeback;
	struct sc_buffer large = {};
	bool wanted;

	for (;;) {
		spin_lock(&cache->core.lock);
		wanted = is_wanted(cache);
		spin_unlock(&cache->core.lock);
		if (!wanted)
			break;
		if (!large.pages)
			sc_buffer_alloc(&large, BATCH_BLOCKS, SC_GFP_OPTIONAL);
		batch->buffer = large.pages ? &large : &batch->reserve;
		write_batch(cache, batch);
		cond_resched();
	}
	sc_buffer_free(&large);
}
