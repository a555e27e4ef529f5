// SPDX-License-Identifier: GPL-2.0-only
#include <linux/highmem.h>

#include "contents.h"

/* Pages are only ever added, so the xarray's own lock is enough. */
static void *add_page(struct xarray *pages, unsigned long index)
{
	const gfp_t gfp = GFP_NOIO | __GFP_NOFAIL;
	void *page = (void *)get_zeroed_page(gfp);
	void *earlier = xa_cmpxchg(pages, index, NULL, page, gfp);

	if (earlier)
		free_page((unsigned long)page);
	return earlier ?: page;
}

static void copy(struct xarray *pages, void *data, u64 at, unsigned int size, bool write)
{
	unsigned int part;
	void *page;

	for (; size; data += part, at += part, size -= part) {
		part = min_t(unsigned int, size, PAGE_SIZE - offset_in_page(at));
		page = xa_load(pages, at >> PAGE_SHIFT);
		if (!page && write && memchr_inv(data, 0, part))
			page = add_page(pages, at >> PAGE_SHIFT);
		if (page && write)
			memcpy(page + offset_in_page(at), data, part);
		else if (page)
			memcpy(data, page + offset_in_page(at), part);
		else if (!write)
			memset(data, 0, part);
	}
}

/* May sleep. */
void contents_transfer(struct xarray *pages, struct request *request)
{
	u64 at = (u64)blk_rq_pos(request) << SECTOR_SHIFT;
	struct req_iterator iter;
	struct bio_vec piece;
	void *data;

	rq_for_each_segment(piece, request, iter) {
		data = bvec_kmap_local(&piece);
		copy(pages, data, at, piece.bv_len, rq_data_dir(request));
		kunmap_local(data);
		at += piece.bv_len;
	}
}

void contents_free(struct xarray *pages)
{
	unsigned long index;
	void *page;

	xa_for_each(pages, index, page)
		free_page((unsigned long)page);
	xa_destroy(pages);
}
