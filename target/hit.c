// SPDX-License-Identifier: GPL-2.0-only
#include <linux/blkdev.h>

#include "../metadata/checksum.h"
#include "io.h"
#include "trace.h"

/* Longer reads are checked by a worker, not in the interrupt. */
#define MAX_ATOMIC_CHECK SZ_64K

int sc_hits_init(struct sc_hits *hits)
{
	int cpu;

	hits->batches = alloc_percpu(struct sc_hit_batch);
	if (!hits->batches)
		return -ENOMEM;
	for_each_possible_cpu(cpu)
		spin_lock_init(&per_cpu_ptr(hits->batches, cpu)->lock);
	return 0;
}

void sc_hits_destroy(struct sc_hits *hits)
{
	free_percpu(hits->batches);
}

/* With the batch's lock. */
static void hand_over(struct sc_cache *cache, struct sc_hit_batch *batch)
{
	sc_hits_note(cache->core, batch->hits, batch->count);
	WRITE_ONCE(batch->count, 0);
}

static void collect(struct sc_cache *cache, struct sc_hit_batch *batch)
{
	if (!READ_ONCE(batch->count))
		return;
	spin_lock(&batch->lock);
	hand_over(cache, batch);
	spin_unlock(&batch->lock);
}

/* Tells the core of this CPU's hits. */
void sc_hits_collect_here(struct sc_cache *cache)
{
	collect(cache, raw_cpu_ptr(cache->hits.batches));
}

void sc_hits_collect(struct sc_cache *cache)
{
	int cpu;

	for_each_possible_cpu(cpu)
		collect(cache, per_cpu_ptr(cache->hits.batches, cpu));
}

static void note_hit(struct sc_cache *cache, const struct sc_hit *hit)
{
	struct sc_hit_batch *batch = raw_cpu_ptr(cache->hits.batches);

	spin_lock(&batch->lock);
	batch->hits[batch->count] = *hit;
	WRITE_ONCE(batch->count, batch->count + 1);
	/* A long one may be the one after which its stream is sent round the cache. */
	if (batch->count == SC_HIT_BATCH ||
	    (sc_bytes(hit->segment.sectors) >= SZ_256K && cache->disk_behind_flash))
		hand_over(cache, batch);
	spin_unlock(&batch->lock);
}

/* The caller's request was made for the origin, whose sectors may be smaller. */
static bool suits_ssd(struct sc_cache *cache, struct bio *bio)
{
	unsigned int mask = bdev_logical_block_size(cache->ssd) - 1;
	struct bvec_iter iter;
	struct bio_vec piece;

	if ((bio->bi_opf & REQ_NOWAIT) && !bdev_nowait(cache->ssd))
		return false;
	if (mask < bdev_logical_block_size(cache->origin))
		return true;
	bio_for_each_bvec(piece, bio, iter)
		if ((piece.bv_offset | piece.bv_len) & mask)
			return false;
	return true;
}

/*
 * Remaps a read of whole blocks that are all cached. It takes the first extent;
 * dm brings the rest back. Returns false, with nothing changed, for other reads.
 */
bool sc_hit_map(struct sc_io *io)
{
	struct sc_cache *cache = io->cache;
	struct bio *bio = io->bio;
	u64 start = bio->bi_iter.bi_sector, end = bio_end_sector(bio);
	struct sc_hit *hit = &io->hit;

	/* dm may refuse the rest of a read that must not wait, when it is too late to say so. */
	if ((start | end) % SC_BLOCK_SECTORS || !suits_ssd(cache, bio) ||
	    !sc_hit_find(cache->core, start, end, bio->bi_opf & REQ_NOWAIT, hit))
		return false;

	if (!hit->ends_request)
		dm_accept_partial_bio(bio, hit->segment.sectors);
	trace_sizecache_request(cache->md, io->partition, bio, !hit->ends_request);
	hit->partition = io->partition;
	note_hit(cache, hit);

	io->remapped = true;
	io->iter = bio->bi_iter;
	bio->bi_opf &= ~(REQ_POLLED | REQ_RAHEAD);
	bio_set_dev(bio, cache->ssd);
	bio->bi_iter.bi_sector = sc_ssd_sector(cache, hit->segment.slot);
	return true;
}

static bool matches_checksums(const struct sc_io *io)
{
	const __le32 *expected = sc_core_checksums(io->cache->core, io->hit.segment.slot);
	u32 sum = SC_CHECKSUM_SEED, done = 0;
	struct bvec_iter iter = io->iter;
	struct bio_vec piece;
	void *data;

	while (iter.bi_size) {
		piece = bio_iter_iovec(io->bio, iter);
		piece.bv_len = min(piece.bv_len, SC_BLOCK_SIZE - done);
		data = bvec_kmap_local(&piece);
		sum = sc_checksum(sum, data, piece.bv_len);
		kunmap_local(data);
		bio_advance_iter_single(io->bio, &iter, piece.bv_len);
		done = (done + piece.bv_len) % SC_BLOCK_SIZE;
		if (done)
			continue;
		if (cpu_to_le32(sum) != *expected++)
			return false;
		sum = SC_CHECKSUM_SEED;
	}
	return true;
}

/* Makes the bio as map() received it. */
static void take_back(struct sc_io *io)
{
	sc_segment_unpin(io->cache->core, &io->hit.segment);
	io->bio->bi_iter = io->iter;
	sc_io_join_client(io);
}

/* A mismatch proves nothing yet: the caller may have changed its own pages. */
static void read_again(struct sc_step *step)
{
	take_back(sc_io_of(step));
	sc_rescue(sc_io_of(step));
}

/* The SSD's queue is full. io_uring can hand so late a refusal to its caller as an error. */
static void read_and_wait(struct sc_step *step)
{
	struct sc_io *io = sc_io_of(step);

	take_back(io);
	sc_lane_add(&io->client->ssd, step, sc_read_begin);
}

static void check_later(struct sc_step *step)
{
	struct sc_io *io = sc_io_of(step);

	if (!matches_checksums(io)) {
		read_again(step);
		return;
	}
	sc_segment_unpin(io->cache->core, &io->hit.segment);
	bio_endio(io->bio);
}

/* In any context. Returns true if the read is complete; if not, it will be ended again. */
bool sc_hit_end_io(struct sc_io *io, blk_status_t status)
{
	bool check = sc_checks_hits(io->cache);
	sc_step_fn next = NULL;

	io->remapped = false;
	if (!status)
		sc_timing_note_hit(io->cache, &io->stopwatch, io->iter.bi_size,
				   io->hit.ends_request,
				   sc_timing_misleads(io->bio, io->stopwatch.task));
	if (status == BLK_STS_AGAIN)
		next = read_and_wait;
	else if (!status && check && io->iter.bi_size > MAX_ATOMIC_CHECK)
		next = check_later;
	else if (status || (check && !matches_checksums(io)))
		next = read_again;

	if (next)
		sc_step_complete(&io->cache->lanes, &io->step, next);
	else
		sc_segment_unpin(io->cache->core, &io->hit.segment);
	return !next;
}
