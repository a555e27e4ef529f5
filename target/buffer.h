/* SPDX-License-Identifier: GPL-2.0-only */
/* Private pages, which hold whole blocks. A buffer has one user, or is only read. */
#ifndef SC_TARGET_BUFFER_H
#define SC_TARGET_BUFFER_H

#include <linux/bio.h>

#include "../compat/portable.h"

/* For memory that I/O can do without. */
#define SC_GFP_OPTIONAL (GFP_NOIO | __GFP_NORETRY | __GFP_NOMEMALLOC | __GFP_NOWARN)

/* No block straddles two of its pages. */
struct sc_buffer {
	struct page **pages;
	u32 nr_pages;
};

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

#endif
