/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A store's data, in private pages. The caller's own pages can change at any time, so they
 * never go to the SSD. A fill may outlive the request that brought it, and become a stage.
 * One step at a time has it, and its pages are only read once it is shared.
 */
#ifndef SC_TARGET_FILL_H
#define SC_TARGET_FILL_H

#include <linux/llist.h>
#include <linux/refcount.h>

#include "transfer.h"

struct sc_fills {
	atomic_t pages_left;
	int kept_pages;			/* the last ones are only for absorbing writes */
	atomic_t running;		/* those that their requests have left behind */
	struct llist_head unstaged;	/* those that @freeing is to free */
	struct work_struct freeing;
};

struct sc_fill {
	struct sc_cache *cache;
	refcount_t users;		/* the request, a stage, and those who copy from that */
	struct sc_buffer buffer;	/* from the start of the store's first block */
	struct sc_store store;
	struct sc_step step;
	struct sc_transfer transfer;
	struct sc_client *client;	/* who is charged for a guess, until it has been read */
	u16 ioprio;			/* and its priority */
	struct llist_node unstaged;
};

void sc_fills_init(struct sc_fills *fills, u64 ram_bytes);
void sc_fills_begin_one(struct sc_fills *fills);
void sc_fills_end_one(struct sc_fills *fills);
void sc_fills_wait(struct sc_fills *fills);

struct sc_fill *sc_fill_alloc(struct sc_cache *cache);
int sc_fill_get_pages(struct sc_fill *fill, const struct sc_client *client, bool absorbed);
void sc_fill_write(struct sc_fill *fill, struct sc_transfer *transfer);
void sc_fill_run_if(struct sc_fill *fill, bool runs);
void sc_fill_end(struct sc_fill *fill);
void sc_fill_put(struct sc_fill *fill);
/* For the core's stages. */
void sc_fill_get_stage(struct sc_store *store);
void sc_fill_put_stage(struct sc_store *store);

static inline struct sc_fill *sc_fill_of(struct sc_store *store)
{
	return container_of(store, struct sc_fill, store);
}

static inline struct sc_fill *sc_fill_at(struct sc_step *step)
{
	return container_of(step, struct sc_fill, step);
}

/* Where a sector lies in a fill's buffer. */
static inline size_t sc_fill_offset(const struct sc_fill *fill, u64 sector)
{
	return sc_bytes(sector - sc_block_start(fill->store.start));
}

#endif
