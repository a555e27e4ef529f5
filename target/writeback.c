// SPDX-License-Identifier: GPL-2.0-only
#include <linux/blkdev.h>
#include <linux/delay.h>
#include <linux/sched/mm.h>

#include "device.h"
#include "segments.h"

#define REGION_BLOCKS		(SC_REGION_SECTORS / SC_BLOCK_SECTORS)
#define BATCH_BLOCKS		(SZ_2M / SC_BLOCK_SIZE)
#define YIELDING_BLOCKS		(SZ_512K / SC_BLOCK_SIZE)
/* So long after a read, more are expected. */
#define READERS_LINGER		HZ
/* Reads get this long before each write, so that they cannot starve write-back. */
#define YIELD_MS		20
/* An idle drive empties its write cache in this time, and serves reads first meanwhile. */
#define DESTAGE_TIME		HZ
#define PAUSE_MS		50

/* With the control lock. */
int sc_writeback_prepare(struct sc_cache *cache)
{
	struct sc_writeback *writeback = &cache->writeback;
	struct sc_batch *batch;

	if (writeback->batch)
		return 0;
	batch = kmalloc(sizeof(*batch), GFP_KERNEL);
	if (!batch || sc_buffer_alloc(&writeback->reserve, REGION_BLOCKS, GFP_KERNEL)) {
		kfree(batch);
		return -ENOMEM;
	}
	writeback->batch = batch;
	sc_core_add_host_memory(cache->core, sizeof(*batch) + REGION_BLOCKS * SC_BLOCK_SIZE);
	return 0;
}

/* Marks the blocks that cannot be read as lost. The rest come round again. */
static void find_bad_blocks(struct sc_cache *cache, const struct sc_segment *segment)
{
	struct sc_segment block = *segment;
	bool found = false;
	int r;

	for (block.sectors = 1; block.start < sc_segment_end(segment); block.slot++) {
		r = sc_segments_read(cache, &block, 1, &cache->writeback.reserve, true);
		if (r && sc_read_note_bad_block(cache->core, &block, r) == SC_DATA_LOST) {
			DMERR_LIMIT("%s: dirty data at sector %llu cannot be read, so it is not written back",
				    sc_name(cache), block.start);
			found = true;
		}
		block.start = sc_block_end(block.start + 1);
	}
	/* An SSD that fails only long reads must not keep us spinning. */
	if (!found)
		msleep(PAUSE_MS);
}

/* Returns false if the SSD failed. Reads are always checked: a wrong byte would stay for good. */
static bool copy(struct sc_cache *cache, const struct sc_segment *segments, u32 count,
		 const struct sc_buffer *buffer, struct sc_outcome *outcome)
{
	struct sc_transfer transfer;
	struct blk_plug plug;
	size_t block;

	if (sc_segments_read(cache, segments, count, buffer, true))
		return false;
	sc_transfer_init(&transfer, cache, NULL);
	blk_start_plug(&plug);
	for (block = 0; count--; block += sc_segment_blocks(segments++))
		sc_transfer_buffer(&transfer, cache->origin, REQ_OP_WRITE, segments->start, buffer,
				   sc_segment_offset(segments, block), sc_bytes(segments->sectors));
	sc_transfer_submit(&transfer);
	blk_finish_plug(&plug);
	sc_transfer_wait(&transfer);
	*outcome = sc_transfer_outcome(&transfer);
	cache->writeback.copied = jiffies;
	return true;
}

/* For when memory is short, and so that one bad place does not keep the rest dirty. */
static void copy_alone(struct sc_cache *cache, const struct sc_segment *segment)
{
	struct sc_outcome outcome;

	if (!copy(cache, segment, 1, &cache->writeback.reserve, &outcome)) {
		find_bad_blocks(cache, segment);
		return;
	}
	if (outcome.failed)
		DMERR_LIMIT("%s: the origin refuses %u dirty sectors at %llu", sc_name(cache),
			    segment->sectors, segment->start);
	sc_writeback_report(cache->core, segment, &outcome);
}

static void copy_batch(struct sc_cache *cache, const struct sc_batch *batch)
{
	u32 i, blocks = sc_segments_blocks(batch->segments, batch->nr_segments);
	struct sc_outcome outcome;
	struct sc_buffer buffer;
	bool done;

	done = !sc_buffer_alloc(&buffer, blocks, SC_GFP_OPTIONAL) &&
	       copy(cache, batch->segments, batch->nr_segments, &buffer, &outcome) &&
	       !outcome.failed;
	sc_buffer_free(&buffer);
	for (i = 0; i < batch->nr_segments; i++) {
		if (done)
			sc_writeback_report(cache->core, &batch->segments[i], &outcome);
		else
			copy_alone(cache, &batch->segments[i]);
	}
}

static bool has_readers(struct sc_writeback *writeback)
{
	return jiffies - READ_ONCE(writeback->last_read) < READERS_LINGER;
}

/* A read that was sent long ago may be held by its cgroup's limits, and not by the disk. */
static bool is_serving_reads(struct sc_writeback *writeback)
{
	return atomic_read(&writeback->reads) &&
	       jiffies - READ_ONCE(writeback->last_read) <= msecs_to_jiffies(YIELD_MS);
}

static bool is_idle(struct sc_cache *cache)
{
	return jiffies - READ_ONCE(cache->writeback.last_use) >=
	       msecs_to_jiffies(READ_ONCE(cache->knobs->writeback_idle_ms));
}

/* Returns false if there was nothing that it could copy just now. */
static bool copy_some(struct sc_cache *cache)
{
	struct sc_writeback *writeback = &cache->writeback;
	struct sc_batch *batch = writeback->batch;
	bool yield = has_readers(writeback);
	unsigned int waited;

	for (waited = 0; waited < YIELD_MS && is_serving_reads(writeback); waited++)
		usleep_range(USEC_PER_MSEC, USEC_PER_MSEC + 100);
	sc_writeback_begin(cache->core, batch, yield ? 1 : SC_BATCH_RUNS,
			   yield ? YIELDING_BLOCKS : BATCH_BLOCKS);
	if (batch->nr_segments)
		copy_batch(cache, batch);
	sc_writeback_end(cache->core, batch);
	return batch->nr_segments;
}

/* A flush holds every read up until the drive's write cache is empty, so let that happen first. */
static void flush_gently(struct sc_cache *cache)
{
	struct sc_writeback *writeback = &cache->writeback;

	if (has_readers(writeback) && jiffies - writeback->copied < DESTAGE_TIME) {
		msleep(PAUSE_MS);
	} else if (sc_writeback_flush(cache->core, is_idle(cache))) {
		DMERR_LIMIT("%s: the origin cannot be flushed", sc_name(cache));
		msleep(PAUSE_MS);
	}
}

static void do_chores(struct work_struct *work)
{
	struct sc_cache *cache = container_of(work, struct sc_cache, writeback.work);
	unsigned int noio = memalloc_noio_save(), in_vain = 0;
	enum sc_chore chore;

	while ((chore = sc_writeback_next(cache->core, is_idle(cache)))) {
		if (chore == SC_CHORE_FLUSH)
			flush_gently(cache);
		else if (copy_some(cache))
			in_vain = 0;
		else if (++in_vain > 2)
			usleep_range(USEC_PER_MSEC, 2 * USEC_PER_MSEC);	/* callers have it all */
		cond_resched();
	}
	sc_origin_refresh(cache);
	memalloc_noio_restore(noio);
}

void sc_writeback_wake(struct sc_writeback *writeback)
{
	queue_work(writeback->queue, &writeback->work);
}

/* The core must have been told to wake no more workers, and the tuner stopped. */
void sc_writeback_stop(struct sc_writeback *writeback)
{
	cancel_work_sync(&writeback->work);
}

/* Call sc_writeback_destroy() even if this fails. */
int sc_writeback_init(struct sc_writeback *writeback)
{
	INIT_WORK(&writeback->work, do_chores);
	writeback->last_read = jiffies - READERS_LINGER;
	writeback->queue = alloc_ordered_workqueue("sizecache-wb", WQ_MEM_RECLAIM);
	return writeback->queue ? 0 : -ENOMEM;
}

void sc_writeback_destroy(struct sc_writeback *writeback)
{
	if (writeback->queue)
		destroy_workqueue(writeback->queue);
	sc_buffer_free(&writeback->reserve);
	kfree(writeback->batch);
}
