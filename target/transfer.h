/* SPDX-License-Identifier: GPL-2.0-only */
/* Private pages, and groups of bios that are waited for together. */
#ifndef SC_TARGET_TRANSFER_H
#define SC_TARGET_TRANSFER_H

#include <linux/bio.h>
#include <linux/completion.h>
#include <linux/workqueue.h>

#include "../compat/portable.h"

/* For memory that I/O can do without. */
#define SC_GFP_OPTIONAL (GFP_NOIO | __GFP_NORETRY | __GFP_NOMEMALLOC | __GFP_NOWARN)

/* No block straddles two of its pages. */
struct sc_buffer {
	struct page **pages;
	u32 nr_pages;
};

/* buffer.c */
int sc_buffer_alloc(struct sc_buffer *buffer, u32 blocks, gfp_t gfp);
void sc_buffer_free(struct sc_buffer *buffer);
void sc_buffer_copy(const struct sc_buffer *buffer, size_t offset, struct bio *bio, u64 start,
		    u64 end, bool to_bio);
bool sc_buffer_verify(const struct sc_buffer *buffer, u32 block, const __le32 *checksums,
		      u32 count);

static inline void *sc_buffer_at(const struct sc_buffer *buffer, size_t offset)
{
	return page_address(buffer->pages[offset / PAGE_SIZE]) + offset_in_page(offset);
}

static inline void *sc_buffer_block(const struct sc_buffer *buffer, u32 block)
{
	return sc_buffer_at(buffer, (size_t)block * SC_BLOCK_SIZE);
}

static inline u32 sc_pages_for(u32 blocks)
{
	return DIV_ROUND_UP((size_t)blocks * SC_BLOCK_SIZE, PAGE_SIZE);
}

/* Only one of its bios is ever unsubmitted, so it cannot exhaust the bio set. */
struct sc_transfer {
	struct bio_set *bios;
	struct bio *open;
	atomic_t pending;
	blk_status_t status;
	u64 start_ns, end_ns;
	struct workqueue_struct *queue;
	struct work_struct *then;
	struct completion done;
};

/* transfer.c */
void sc_transfer_init(struct sc_transfer *transfer, struct bio_set *bios);
void sc_transfer_buffer(struct sc_transfer *transfer, struct block_device *bdev, blk_opf_t opf,
			sector_t sector, const struct sc_buffer *buffer, size_t offset,
			size_t bytes);
void sc_transfer_vmalloc(struct sc_transfer *transfer, struct block_device *bdev, blk_opf_t opf,
			 sector_t sector, void *memory, size_t bytes);
void sc_transfer_clone(struct sc_transfer *transfer, struct block_device *bdev, struct bio *bio,
		       u64 start, u64 end);
void sc_transfer_flush(struct sc_transfer *transfer, struct block_device *bdev);
void sc_transfer_submit(struct sc_transfer *transfer);
int sc_transfer_wait(struct sc_transfer *transfer);
void sc_transfer_then(struct sc_transfer *transfer, struct workqueue_struct *queue,
		      struct work_struct *work);

#endif
