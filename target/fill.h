/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A store's data, in private pages. The caller's own pages can change at any time, so they
 * never go to the SSD. A fill may outlive the request that brought it, and become a stage.
 * One step at a time has it, and its pages are only read once it is shared.
 */
#ifndef SC_TARGET_FILL_H
#define SC_TARGET_FILL_H

#include <linux/refcount.h>

#include "transfer.h"

struct sc_io;

struct sc_fills {
	atomic_t pages_left;
	int kept_pages;			/* the last ones are only for absorbing writes */
	atomic_t running;		/* those that their requests have left behind */
};

struct sc_fill {
	struct sc_cache *cache;
	refcount_t users;		/* the request, a stage, and those who copy from that */
	struct sc_buffer buffer;	/* from the start of the store's first block */
	struct sc_store store;
	struct sc_step step;
	struct sc_transfer transfer;
};

void sc_fills_init(struct sc_fills *fills, u64 ram_bytes);
void sc_fills_wait(struct sc_fills *fills);

struct sc_fill *sc_fill_alloc(struct sc_cache *cache);
int sc_fill_get_pages(struct sc_io *io, bool absorbed);
void sc_fill_write(struct sc_fill *fill, struct sc_transfer *transfer);
void sc_fill_run(struct sc_fill *fill);
void sc_fill_put(struct sc_fill *fill);
/* For the core's stages. */
void sc_fill_get(void *fill);
void sc_fill_put_later(void *fill);

/* Where a sector lies in a fill's buffer. */
static inline size_t sc_fill_offset(const struct sc_fill *fill, u64 sector)
{
	return sc_bytes(sector - sc_block_start(fill->store.start));
}

#endif
