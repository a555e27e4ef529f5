// SPDX-License-Identifier: GPL-2.0-only
#include <linux/blkdev.h>

#include "transfer.h"

void sc_transfer_init(struct sc_transfer *transfer, struct bio_set *bios)
{
	transfer->bios = bios;
	transfer->open = NULL;
	transfer->then = NULL;
	transfer->status = BLK_STS_OK;
	transfer->start_ns = ktime_get_ns();
	atomic_set(&transfer->pending, 1);
	init_completion(&transfer->done);
}

static void put_transfer(struct sc_transfer *transfer)
{
	if (!atomic_dec_and_test(&transfer->pending))
		return;
	if (transfer->then)
		queue_work(transfer->queue, transfer->then);
	else
		complete(&transfer->done);
}

static void transfer_end_io(struct bio *bio)
{
	struct sc_transfer *transfer = bio->bi_private;

	if (bio->bi_status)
		WRITE_ONCE(transfer->status, bio->bi_status);
	transfer->end_ns = ktime_get_ns();
	bio_put(bio);
	put_transfer(transfer);
}

/* Sends off the bio that is being built, if any. */
void sc_transfer_submit(struct sc_transfer *transfer)
{
	struct bio *bio = transfer->open;

	if (!bio)
		return;
	transfer->open = NULL;
	bio->bi_private = transfer;
	bio->bi_end_io = transfer_end_io;
	atomic_inc(&transfer->pending);
	submit_bio_noacct(bio);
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
	bio = bio_alloc_bioset(bdev, bio_max_segs(pages_left), opf, GFP_NOIO, transfer->bios);
	bio->bi_iter.bi_sector = sector;
	__bio_add_page(bio, page, bytes, offset);
	transfer->open = bio;
}

void sc_transfer_buffer(struct sc_transfer *transfer, struct block_device *bdev, blk_opf_t opf,
			sector_t sector, const struct sc_buffer *buffer, size_t offset,
			size_t bytes)
{
	size_t part;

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

/* Passes part of a caller's bio to @bdev, at the same sectors and with the caller's pages. */
void sc_transfer_clone(struct sc_transfer *transfer, struct block_device *bdev, struct bio *bio,
		       u64 start, u64 end)
{
	sc_transfer_submit(transfer);
	transfer->open = bio_alloc_clone(bdev, bio, GFP_NOIO, transfer->bios);
	transfer->open->bi_opf &= ~(REQ_NOWAIT | REQ_POLLED | REQ_RAHEAD);
	bio_trim(transfer->open, start - bio->bi_iter.bi_sector, end - start);
	sc_transfer_submit(transfer);
}

void sc_transfer_flush(struct sc_transfer *transfer, struct block_device *bdev)
{
	sc_transfer_submit(transfer);
	transfer->open = bio_alloc_bioset(bdev, 0, REQ_OP_WRITE | REQ_PREFLUSH | REQ_SYNC, GFP_NOIO,
					  transfer->bios);
	sc_transfer_submit(transfer);
}

int sc_transfer_wait(struct sc_transfer *transfer)
{
	sc_transfer_submit(transfer);
	put_transfer(transfer);
	wait_for_completion_io(&transfer->done);
	return transfer->status ? -EIO : 0;
}

/* Queues @work once all bios have ended. */
void sc_transfer_then(struct sc_transfer *transfer, struct workqueue_struct *queue,
		      struct work_struct *work)
{
	sc_transfer_submit(transfer);
	transfer->queue = queue;
	transfer->then = work;
	put_transfer(transfer);
}
