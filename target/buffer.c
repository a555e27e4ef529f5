// SPDX-License-Identifier: GPL-2.0-only
#include <linux/highmem.h>

#include "../metadata/checksum.h"
#include "buffer.h"

int sc_buffer_alloc(struct sc_buffer *buffer, u32 blocks, gfp_t gfp)
{
	u32 wanted = sc_pages_for(blocks);

	buffer->nr_pages = 0;
	buffer->pages = kmalloc_array(wanted, sizeof(*buffer->pages), gfp);
	if (!buffer->pages)
		return -ENOMEM;
	for (; buffer->nr_pages < wanted; buffer->nr_pages++) {
		buffer->pages[buffer->nr_pages] = alloc_page(gfp);
		if (!buffer->pages[buffer->nr_pages]) {
			sc_buffer_free(buffer);
			return -ENOMEM;
		}
	}
	return 0;
}

void sc_buffer_free(struct sc_buffer *buffer)
{
	while (buffer->nr_pages)
		__free_page(buffer->pages[--buffer->nr_pages]);
	kfree(buffer->pages);
	buffer->pages = NULL;
}

/* Copies the bio's sectors from @start up to @end, to or from the buffer at @offset. */
void sc_buffer_copy(const struct sc_buffer *buffer, size_t offset, struct bio *bio, u64 start,
		    u64 end, bool to_bio)
{
	struct bvec_iter iter = bio->bi_iter;
	struct bio_vec piece;

	bio_advance_iter(bio, &iter, sc_bytes(start - iter.bi_sector));
	iter.bi_size = sc_bytes(end - start);
	while (iter.bi_size) {
		piece = bio_iter_iovec(bio, iter);
		piece.bv_len = min_t(size_t, piece.bv_len, PAGE_SIZE - offset_in_page(offset));
		if (to_bio)
			memcpy_to_bvec(&piece, sc_buffer_at(buffer, offset));
		else
			memcpy_from_bvec(sc_buffer_at(buffer, offset), &piece);
		offset += piece.bv_len;
		bio_advance_iter_single(bio, &iter, piece.bv_len);
	}
}

bool sc_buffer_verify(const struct sc_buffer *buffer, u32 block, const __le32 *checksums, u32 count)
{
	while (count--)
		if (sc_block_checksum(sc_buffer_block(buffer, block++)) != *checksums++)
			return false;
	return true;
}
