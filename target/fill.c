// SPDX-License-Identifier: GPL-2.0-only
#include <linux/blkdev.h>
#include <linux/wait_bit.h>

#include "../metadata/checksum.h"
#include "io.h"

static void free_fill(struct sc_fill *fill)
{
	atomic_add(fill->buffer.nr_pages, &fill->cache->fills.pages_left);
	sc_buffer_free(&fill->buffer);
	kfree(fill);
}

static void free_unstaged(struct work_struct *work)
{
	struct sc_fills *fills = container_of(work, struct sc_fills, freeing);
	struct sc_fill *fill, *next;

	llist_for_each_entry_safe(fill, next, llist_del_all(&fills->unstaged), unstaged) {
		free_fill(fill);
		cond_resched();
	}
}

void sc_fills_init(struct sc_fills *fills, u64 ram_bytes)
{
	int pages = clamp_t(u64, ram_bytes / 16, SZ_8M, SZ_128M) / PAGE_SIZE;

	atomic_set(&fills->pages_left, pages);
	fills->kept_pages = pages / 8;
	init_llist_head(&fills->unstaged);
	INIT_WORK(&fills->freeing, free_unstaged);
}

/* For work that outlives its request. Begin it before that ends, or a suspend could miss it. */
void sc_fills_begin_one(struct sc_fills *fills)
{
	atomic_inc(&fills->running);
}

void sc_fills_end_one(struct sc_fills *fills)
{
	if (atomic_dec_and_test(&fills->running))
		wake_up_var(&fills->running);
}

/* There must be no requests. */
void sc_fills_wait(struct sc_fills *fills)
{
	wait_var_event(&fills->running, !atomic_read(&fills->running));
}

/* Without pages, and with its store still to be set. NULL if memory is short. */
struct sc_fill *sc_fill_alloc(struct sc_cache *cache)
{
	struct sc_fill *fill = kmalloc(sizeof(*fill), SC_GFP_OPTIONAL);

	if (fill) {
		fill->cache = cache;
		fill->buffer = (struct sc_buffer) {};
		refcount_set(&fill->users, 1);
	}
	return fill;
}

/*
 * A client gets no more while it holds as many as are left, so a slow one cannot take all.
 * The cache's own fills have no client.
 */
int sc_fill_get_pages(struct sc_fill *fill, const struct sc_client *client, bool absorbed)
{
	u64 start = fill->store.start, end = fill->store.end;
	u32 blocks = sc_blocks_spanned(start, end), pages = sc_pages_for(blocks);
	atomic_t *left = &fill->cache->fills.pages_left;
	int kept = absorbed ? 0 : fill->cache->fills.kept_pages;
	int held = client ? atomic_read(&client->pages[absorbed]) : 0;

	if (atomic_sub_return(pages, left) - kept < held ||
	    sc_buffer_alloc(&fill->buffer, blocks, SC_GFP_OPTIONAL)) {
		atomic_add(pages, left);
		return -ENOMEM;
	}
	/* Whole blocks go to the SSD, and must not carry old memory there. */
	if (start % SC_BLOCK_SECTORS)
		memset(sc_buffer_block(&fill->buffer, 0), 0, SC_BLOCK_SIZE);
	if (end % SC_BLOCK_SECTORS)
		memset(sc_buffer_block(&fill->buffer, blocks - 1), 0, SC_BLOCK_SIZE);
	return 0;
}

void sc_fill_put(struct sc_fill *fill)
{
	if (fill && refcount_dec_and_test(&fill->users))
		free_fill(fill);
}

void sc_fill_get_stage(struct sc_store *store)
{
	refcount_inc(&sc_fill_of(store)->users);
}

/* Freeing hundreds of pages is too much for the pool's lock. */
void sc_fill_put_stage(struct sc_store *store)
{
	struct sc_fill *fill = sc_fill_of(store);
	struct sc_cache *cache = fill->cache;

	if (refcount_dec_and_test(&fill->users) &&
	    llist_add(&fill->unstaged, &cache->fills.unstaged))
		queue_work(cache->lanes.completions, &cache->fills.freeing);
}

/* Adds the segments that the store has reserved to a transfer, and sets their checksums. */
void sc_fill_write(struct sc_fill *fill, struct sc_transfer *transfer)
{
	const struct sc_segment *segment = fill->store.segments;
	blk_opf_t opf = transfer->caller ? REQ_OP_WRITE : REQ_OP_WRITE | REQ_SYNC | REQ_IDLE;
	struct sc_cache *cache = fill->cache;
	__le32 *checksums;
	size_t offset;
	u32 i;

	for (; segment < fill->store.segments + fill->store.nr_segments; segment++) {
		offset = sc_fill_offset(fill, sc_block_start(segment->start));
		sc_transfer_buffer(transfer, cache->ssd, opf, sc_ssd_sector(cache, segment->slot),
				   &fill->buffer, offset,
				   (size_t)sc_segment_blocks(segment) * SC_BLOCK_SIZE);
		checksums = sc_core_checksums(cache->core, segment->slot);
		for (i = 0; i < sc_segment_blocks(segment); i++, offset += SC_BLOCK_SIZE)
			checksums[i] = sc_block_checksum(sc_buffer_at(&fill->buffer, offset));
	}
}

/* For a store that has begun. It ends that, and puts the reference. */
void sc_fill_end(struct sc_fill *fill)
{
	sc_store_end(fill->cache->core, &fill->store);
	sc_fill_put(fill);
}

static void finish(struct sc_fill *fill)
{
	struct sc_fills *fills = &fill->cache->fills;

	sc_fill_end(fill);
	sc_fills_end_one(fills);
}

static void write_some(struct sc_step *step);

static void publish(struct sc_step *step)
{
	struct sc_fill *fill = sc_fill_at(step);
	struct sc_cache *cache = fill->cache;
	int r = sc_store_publish(cache->core, &fill->store, !fill->transfer.ssd_status,
				 sc_step_may_commit(step));

	if (r == -EAGAIN)
		sc_lane_add(&cache->lanes.fills, step, publish);
	else if (r || sc_store_is_complete(&fill->store))
		finish(fill);
	else
		sc_lane_add(&cache->lanes.fills, step, write_some);
}

static void write_some(struct sc_step *step)
{
	struct sc_fill *fill = sc_fill_at(step);

	if (sc_store_reserve(fill->cache->core, &fill->store, true)) {
		finish(fill);
		return;
	}
	sc_transfer_init(&fill->transfer, fill->cache, NULL);
	sc_fill_write(fill, &fill->transfer);
	sc_transfer_then(&fill->transfer, step, publish);
}

/* Takes over a reference. If the core says that it @runs, stores clean data in the background. */
void sc_fill_run_if(struct sc_fill *fill, bool runs)
{
	if (!runs) {
		sc_fill_put(fill);
		return;
	}
	sc_fills_begin_one(&fill->cache->fills);
	sc_lane_add(&fill->cache->lanes.fills, &fill->step, write_some);
}
