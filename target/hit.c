// SPDX-License-Identifier: GPL-2.0-only
/*
 * Reads that are wholly cached. They are sent to the SSD from map(), with no
 * allocation and no shared lock. The policies hear of them later, in batches.
 */
#include <linux/blkdev.h>
#include <linux/delay.h>

#include "../metadata/checksum.h"
#include "io.h"
#include "../core/trace.h"

#define MAX_EXTENTS		32
/* Longer reads are checked by a worker, not in the interrupt. */
#define MAX_ATOMIC_CHECK	SZ_64K

/* Call it before looking extents up. Their blocks are not reused until sc_reader_exit(). */
atomic_t *sc_reader_enter(struct sc_cache *cache)
{
	unsigned int epoch;
	atomic_t *reader;

	for (;;) {
		epoch = READ_ONCE(cache->epoch);
		reader = &raw_cpu_ptr(cache->cpus)->readers[epoch];
		atomic_inc(reader);
		/* Pairs with sc_wait_for_readers(): it sees our count, or we see its flip. */
		smp_mb__after_atomic();
		if (likely(smp_load_acquire(&cache->epoch) == epoch))	/* as above */
			return reader;
		atomic_dec(reader);
	}
}

void sc_reader_exit(atomic_t *reader)
{
	/* The read's data and checksums are used before its blocks can be. */
	smp_mb__before_atomic();
	atomic_dec(reader);
}

void sc_wait_for_readers(struct sc_core *core)
{
	struct sc_cache *cache = sc_cache_of(core);
	unsigned int old = cache->epoch;
	int cpu;

	/* Readers of the new epoch must not find the extents that were removed. */
	smp_store_release(&cache->epoch, !old);
	/* Pairs with sc_reader_enter(). */
	smp_mb();
	for_each_possible_cpu(cpu)
		while (atomic_read_acquire(&per_cpu_ptr(cache->cpus, cpu)->readers[old]))
			usleep_range(50, 200);
}

/* With both locks. */
static void apply_notes(struct sc_cache *cache, struct sc_cpu *cpu)
{
	struct sc_hit_note *note;

	for (note = cpu->notes; note < cpu->notes + cpu->nr_notes; note++)
		sc_core_note_hit(&cache->core, note->partition, note->extent, note->start,
				 note->start + note->sectors, note->ends_request);
	cpu->nr_notes = 0;
	sc_tuner_kick(cache);
}

static void lock_with_hits_of(struct sc_cache *cache, struct sc_cpu *cpu)
	__acquires(&cache->core.lock)
{
	spin_lock(&cpu->lock);
	spin_lock(&cache->core.lock);
	apply_notes(cache, cpu);
	spin_unlock(&cpu->lock);
}

/* Takes the core's lock, once the policies have heard of this CPU's hits. */
void sc_lock_with_hits(struct sc_cache *cache)
	__acquires(&cache->core.lock)
{
	lock_with_hits_of(cache, raw_cpu_ptr(cache->cpus));
}

void sc_collect_hits(struct sc_cache *cache)
{
	int cpu;

	for_each_possible_cpu(cpu) {
		if (!READ_ONCE(per_cpu_ptr(cache->cpus, cpu)->nr_notes))
			continue;
		lock_with_hits_of(cache, per_cpu_ptr(cache->cpus, cpu));
		spin_unlock(&cache->core.lock);
	}
}

static void note_hit(struct sc_cache *cache, const struct sc_hit_note *note)
{
	struct sc_cpu *cpu = raw_cpu_ptr(cache->cpus);

	spin_lock(&cpu->lock);
	cpu->notes[cpu->nr_notes++] = *note;
	if (cpu->nr_notes == SC_HIT_NOTES) {
		spin_lock(&cache->core.lock);
		apply_notes(cache, cpu);
		spin_unlock(&cache->core.lock);
	}
	spin_unlock(&cpu->lock);
}

/* Whether extents that meet at block boundaries cover the range. */
static bool is_covered(struct sc_index *index, u64 start, u64 end)
{
	struct sc_segment segment;
	unsigned int i;

	for (i = 0; start < end; i++, start = sc_segment_end(&segment))
		if (i == MAX_EXTENTS || start % SC_BLOCK_SECTORS ||
		    !sc_index_peek(index, start, end, &segment))
			return false;
	return true;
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
	struct sc_hit_note note = { .start = start, .partition = io->partition };
	struct sc_segment segment;

	if ((start | end) % SC_BLOCK_SECTORS || !suits_ssd(cache, bio))
		return false;
	io->reader = sc_reader_enter(cache);
	note.extent = sc_index_peek(&cache->core.index, start, end, &segment);
	/* dm may refuse the rest of a read that must not wait, when it is too late to say so. */
	if (!note.extent || !READ_ONCE(cache->core.serving) ||
	    ((bio->bi_opf & REQ_NOWAIT) && sc_segment_end(&segment) < end) ||
	    !is_covered(&cache->core.index, sc_segment_end(&segment), end)) {
		sc_reader_exit(io->reader);
		return false;
	}

	note.sectors = segment.sectors;
	note.ends_request = sc_segment_end(&segment) == end;
	if (!note.ends_request)
		dm_accept_partial_bio(bio, segment.sectors);
	trace_sizecache_request(cache->md, io->partition, bio, !note.ends_request);
	note_hit(cache, &note);

	io->remapped = true;
	io->slot = segment.slot;
	io->iter = bio->bi_iter;
	bio->bi_opf &= ~(REQ_POLLED | REQ_RAHEAD);
	bio_set_dev(bio, cache->ssd);
	bio->bi_iter.bi_sector = sc_ssd_sector(cache, segment.slot);
	return true;
}

/* The blocks may have been reused by now. That only sends a good read the careful way. */
static bool matches_checksums(const struct sc_io *io)
{
	const __le32 *expected = io->cache->core.space.checksums + io->slot;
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
		if (cpu_to_le32(sum) != READ_ONCE(*expected++))
			return false;
		sum = SC_CHECKSUM_SEED;
	}
	return true;
}

static void take_back(struct sc_io *io)
{
	io->bio->bi_iter = io->iter;
	io->start = io->iter.bi_sector;
	io->end = bio_end_sector(io->bio);
}

/* A mismatch proves nothing yet: the caller may have changed its own pages. */
static void read_again(struct sc_io *io)
{
	take_back(io);
	sc_rescue(io);
}

/* The SSD's queue is full. io_uring can hand so late a refusal to its caller as an error. */
static void read_and_wait(struct sc_io *io)
{
	take_back(io);
	sc_io_queue(io, io->cache->io_queue, sc_read_begin);
}

static void check_later(struct work_struct *work)
{
	struct sc_io *io = sc_io_of(work);

	if (matches_checksums(io))
		sc_io_end(io, BLK_STS_OK);
	else
		read_again(io);
}

/* In any context. Returns true if the read is complete; if not, it will be ended again. */
bool sc_hit_end_io(struct sc_io *io, blk_status_t status)
{
	bool check = sc_checks_hits(io->cache);

	io->remapped = false;
	sc_reader_exit(io->reader);
	if (status == BLK_STS_AGAIN)
		read_and_wait(io);
	else if (!status && check && io->iter.bi_size > MAX_ATOMIC_CHECK)
		sc_io_queue(io, io->cache->io_queue, check_later);
	else if (status || (check && !matches_checksums(io)))
		read_again(io);
	else
		return true;
	return false;
}
