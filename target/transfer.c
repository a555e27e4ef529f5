// SPDX-License-Identifier: GPL-2.0-only
#include <linux/blkdev.h>

#include "device.h"

/* The caller's flags that say how urgent its I/O is. */
#define URGENCY_FLAGS (REQ_SYNC | REQ_IDLE | REQ_META | REQ_PRIO | REQ_BACKGROUND | REQ_SWAP)

/* Call sc_bio_sets_destroy() even if this fails. */
int sc_bio_sets_init(struct sc_bio_sets *bio_sets)
{
	unsigned int disk;

	/* Bios made in map() are held back until it returns, so their sets need a rescuer. */
	for (disk = 0; disk < 2; disk++)
		if (bioset_init(&bio_sets->sets[false][disk], BIO_POOL_SIZE, 0, BIOSET_NEED_BVECS) ||
		    bioset_init(&bio_sets->sets[true][disk], BIO_POOL_SIZE, 0,
				BIOSET_NEED_BVECS | BIOSET_NEED_RESCUER))
			return -ENOMEM;
	return 0;
}

void sc_bio_sets_destroy(struct sc_bio_sets *bio_sets)
{
	unsigned int disk;

	for (disk = 0; disk < 2; disk++) {
		bioset_exit(&bio_sets->sets[false][disk]);
		bioset_exit(&bio_sets->sets[true][disk]);
	}
}

static bool is_origin(const struct sc_transfer *transfer, struct block_device *bdev)
{
	return transfer->cache && bdev == transfer->cache->origin;
}

static struct bio_set *set_for(const struct sc_transfer *transfer, struct block_device *bdev)
{
	if (!transfer->cache)
		return transfer->bios;
	return &transfer->cache->bio_sets.sets[!!transfer->caller][is_origin(transfer, bdev)];
}

void sc_transfer_init(struct sc_transfer *transfer, struct sc_cache *cache, struct bio *caller)
{
	transfer->cache = cache;
	transfer->caller = caller;
	transfer->open = NULL;
	transfer->step = NULL;
	transfer->origin_status = BLK_STS_OK;
	transfer->ssd_status = BLK_STS_OK;
	transfer->start_ns = 0;
	transfer->end_ns = 0;
	transfer->origin_misleads = false;
	transfer->ssd_misleads = false;
	atomic_set(&transfer->pending, 1);
}

/* For I/O on the SSD that is no one cache's. It can only be waited for. */
void sc_transfer_init_bare(struct sc_transfer *transfer, struct bio_set *bios)
{
	sc_transfer_init(transfer, NULL, NULL);
	transfer->bios = bios;
}

static void put_transfer(struct sc_transfer *transfer)
{
	if (!atomic_dec_and_test(&transfer->pending))
		return;
	if (transfer->step)
		sc_step_complete(&transfer->cache->lanes, transfer->step, transfer->step->run);
	else
		complete(&transfer->done);
}

static void end_bio(struct bio *bio, struct sc_transfer *transfer, blk_status_t *status)
{
	if (bio->bi_status)
		WRITE_ONCE(*status, bio->bi_status);
	bio_put(bio);
	put_transfer(transfer);
}

static void end_ssd_bio(struct bio *bio)
{
	struct sc_transfer *transfer = bio->bi_private;

	transfer->ssd_misleads = sc_timing_misleads(bio, READ_ONCE(transfer->submitter));
	end_bio(bio, transfer, &transfer->ssd_status);
}

static void end_origin_bio(struct bio *bio)
{
	struct sc_transfer *transfer = bio->bi_private;

	transfer->end_ns = ktime_get_ns();
	transfer->origin_misleads = sc_timing_misleads(bio, READ_ONCE(transfer->submitter));
	end_bio(bio, transfer, &transfer->origin_status);
}

/* Sends off the bio that is being built, if any. */
void sc_transfer_submit(struct sc_transfer *transfer)
{
	struct bio *bio = transfer->open;
	bool to_origin;

	if (!bio)
		return;
	transfer->open = NULL;
	to_origin = is_origin(transfer, bio->bi_bdev);
	if (to_origin && !transfer->start_ns)
		transfer->start_ns = ktime_get_ns();
	WRITE_ONCE(transfer->submitter, current);
	bio->bi_private = transfer;
	bio->bi_end_io = to_origin ? end_origin_bio : end_ssd_bio;
	atomic_inc(&transfer->pending);
	/* Where dm can, it adds the cgroup of the original bio, which only it can see. */
	if (transfer->caller)
		dm_submit_bio_remap(transfer->caller, bio);
	else
		submit_bio_noacct(bio);
}

static struct bio *alloc_bio(struct sc_transfer *transfer, struct block_device *bdev,
			     blk_opf_t opf, u32 pages)
{
	struct bio *bio = bio_alloc_bioset(bdev, bio_max_segs(pages), opf, GFP_NOIO,
					   set_for(transfer, bdev));

	if (transfer->caller) {
		bio->bi_ioprio = transfer->caller->bi_ioprio;
		bio_clone_blkg_association(bio, transfer->caller);
	} else {
		/* Others wait for this, so the task that happens to send it must not be charged. */
		bio_associate_blkg_from_css(bio, NULL);
	}
	return bio;
}

/* Adds bytes of one page. About @pages_left pages may follow them. */
static void add_page(struct sc_transfer *transfer, struct block_device *bdev, blk_opf_t opf,
		     sector_t sector, struct page *page, u32 offset, u32 bytes, u32 pages_left)
{
	struct bio *bio = transfer->open;

	if (bio && bio->bi_bdev == bdev && bio->bi_opf == opf && bio_end_sector(bio) == sector &&
	    bio_add_page(bio, page, bytes, offset))
		return;
	sc_transfer_submit(transfer);
	bio = alloc_bio(transfer, bdev, opf, pages_left);
	bio->bi_iter.bi_sector = sector;
	__bio_add_page(bio, page, bytes, offset);
	transfer->open = bio;
}

/* On the SSD a commit stands in for FUA, and an error is too costly to give up early. */
static blk_opf_t callers_flags(const struct sc_transfer *transfer, struct block_device *bdev)
{
	blk_opf_t flags = URGENCY_FLAGS;

	if (is_origin(transfer, bdev))
		flags |= REQ_FUA | REQ_FAILFAST_MASK;
	return transfer->caller ? transfer->caller->bi_opf & flags : 0;
}

void sc_transfer_buffer(struct sc_transfer *transfer, struct block_device *bdev, blk_opf_t opf,
			sector_t sector, const struct sc_buffer *buffer, size_t offset,
			size_t bytes)
{
	size_t part;

	opf |= callers_flags(transfer, bdev);
	for (; bytes; bytes -= part, offset += part, sector += sc_sectors(part)) {
		part = min(bytes, PAGE_SIZE - offset_in_page(offset));
		add_page(transfer, bdev, opf, sector, buffer->pages[offset / PAGE_SIZE],
			 offset_in_page(offset), part, buffer->nr_pages - offset / PAGE_SIZE);
	}
}

void sc_transfer_vmalloc(struct sc_transfer *transfer, struct block_device *bdev, blk_opf_t opf,
			 sector_t sector, void *memory, size_t bytes)
{
	size_t part;

	flush_kernel_vmap_range(memory, bytes);
	for (; bytes; bytes -= part, memory += part, sector += sc_sectors(part)) {
		part = min(bytes, PAGE_SIZE - offset_in_page(memory));
		add_page(transfer, bdev, opf, sector, vmalloc_to_page(memory),
			 offset_in_page(memory), part, bytes / PAGE_SIZE + 1);
	}
}

/* Passes part of the caller's bio to the origin, with the caller's pages. */
void sc_transfer_pass_on(struct sc_transfer *transfer, u64 start, u64 end)
{
	struct block_device *origin = transfer->cache->origin;
	struct bio *caller = transfer->caller;

	sc_transfer_submit(transfer);
	transfer->open = bio_alloc_clone(origin, caller, GFP_NOIO, set_for(transfer, origin));
	transfer->open->bi_opf &= ~(REQ_NOWAIT | REQ_POLLED | REQ_RAHEAD);
	bio_trim(transfer->open, start - caller->bi_iter.bi_sector, end - start);
	sc_transfer_submit(transfer);
}

void sc_transfer_flush(struct sc_transfer *transfer, struct block_device *bdev)
{
	sc_transfer_submit(transfer);
	transfer->open = alloc_bio(transfer, bdev, REQ_OP_WRITE | REQ_PREFLUSH | REQ_SYNC, 0);
	sc_transfer_submit(transfer);
}

/* Never in map(), whose bios are not sent until it returns. */
int sc_transfer_wait(struct sc_transfer *transfer)
{
	sc_transfer_submit(transfer);
	init_completion(&transfer->done);
	put_transfer(transfer);
	wait_for_completion_io(&transfer->done);
	return transfer->origin_status || transfer->ssd_status ? -EIO : 0;
}

/* Runs a step, as a completion, once all bios have ended. */
void sc_transfer_then(struct sc_transfer *transfer, struct sc_step *step, sc_step_fn run)
{
	sc_transfer_submit(transfer);
	step->run = run;
	transfer->step = step;
	put_transfer(transfer);
}
