// SPDX-License-Identifier: GPL-2.0-only
/* Writes, discards, write-zeroes and flushes. */
#include <linux/delay.h>

#include "io.h"

#define SPLIT_RETRY_MS	10
#define SPLIT_RETRIES	3000

static bool has_data(const struct sc_io *io)
{
	return bio_op(io->bio) == REQ_OP_WRITE;
}

/* FUA covers the mapping too: older dirty data must not come back after a crash. */
static blk_status_t honour_fua(struct sc_io *io)
{
	if (!(io->bio->bi_opf & REQ_FUA))
		return BLK_STS_OK;
	return errno_to_blk_status(sc_core_commit_dirty(&io->cache->core));
}

static void end_write(struct sc_io *io, blk_status_t status, bool keep_copy)
{
	struct sc_cache *cache = io->cache;

	if (io->fill && keep_copy && !status) {
		sc_fill_keep(io->fill);
	} else if (io->fill) {
		sc_fill_end(io->fill);
	} else {
		spin_lock(&cache->core.lock);
		sc_hold_release(cache, &io->hold);
		spin_unlock(&cache->core.lock);
	}
	sc_io_end(io, status ?: honour_fua(io));
}

/* With every extent dirty and no memory for another, only write-back can make a spare. */
static blk_status_t drop_dirty(struct sc_io *io)
{
	struct sc_core *core = &io->cache->core;
	unsigned int tries;

	for (tries = 0; tries < SPLIT_RETRIES; tries++) {
		if (!sc_core_drop_dirty(core, io->start, io->end))
			return BLK_STS_OK;
		spin_lock(&core->lock);
		sc_writeback_kick(io->cache);
		spin_unlock(&core->lock);
		msleep(SPLIT_RETRY_MS);
	}
	return BLK_STS_IOERR;
}

static void origin_written(struct work_struct *work)
{
	struct sc_io *io = sc_io_of(work);

	sc_origin_account(io->cache, &io->transfer, io->start, has_data(io) ? io->end : io->start,
			  true);
	end_write(io, io->transfer.status ?: drop_dirty(io),
		  io->fill && io->fill->buffer.pages && !(io->fill->store.flags & SC_ENTRY_PINNED));
}

static void write_held(struct work_struct *work)
{
	struct sc_io *io = sc_io_of(work);
	struct sc_cache *cache = io->cache;
	struct sc_fill *fill = io->fill;
	bool copied = fill && !sc_fill_get_pages(fill);

	if (copied) {
		sc_buffer_copy(&fill->buffer, sc_fill_offset(fill, io->start), io->bio, io->start,
			       io->end, false);
		if ((fill->store.flags & SC_ENTRY_PINNED) &&
		    !sc_core_store(&cache->core, &fill->store)) {
			/* Writing back now would only be undone by the next rewrite. */
			WRITE_ONCE(cache->origin_used, jiffies);
			end_write(io, BLK_STS_OK, false);
			return;
		}
	}

	sc_origin_before_write(cache, io->start, io->end);
	if (sc_core_prepare_origin_write(&cache->core, io->start, io->end, has_data(io))) {
		DMERR_LIMIT("%s: cannot write sector %llu, which the failed cache device holds as dirty",
			    sc_name(cache), io->start);
		end_write(io, BLK_STS_IOERR, false);
		return;
	}
	sc_transfer_init(&io->transfer, &cache->bios);
	if (copied)
		sc_transfer_buffer(&io->transfer, cache->origin,
				   io->bio->bi_opf & (REQ_OP_MASK | REQ_SYNC | REQ_IDLE | REQ_FUA |
						      REQ_META | REQ_PRIO),
				   io->start, &fill->buffer, sc_fill_offset(fill, io->start),
				   sc_bytes(io->end - io->start));
	else
		sc_transfer_clone(&io->transfer, cache->origin, io->bio, io->start, io->end);
	sc_io_then(io, origin_written);
}

void sc_write_begin(struct work_struct *work)
{
	struct sc_io *io = sc_io_of(work);
	struct sc_cache *cache = io->cache;
	struct sc_fill *unused = NULL;
	struct sc_store store;
	struct sc_hold *hold;
	bool granted;

	io->fill = NULL;
	if (has_data(io)) {
		sc_cgroup_resolve(io);
		unused = sc_fill_alloc(cache);
	}

	sc_lock_with_hits(cache);
	if (has_data(io) && sc_core_note_write(&cache->core, io->partition, io->start, io->end,
					       &store) && unused) {
		unused->store = store;
		swap(io->fill, unused);
	}
	hold = io->fill ? &io->fill->hold : &io->hold;
	INIT_WORK(&io->work, write_held);
	hold->work = &io->work;
	granted = sc_hold_take(cache, hold, SC_HOLD_WRITE, io->start, io->end);
	spin_unlock(&cache->core.lock);

	kfree(unused);
	if (granted)
		write_held(work);
}

void sc_flush_begin(struct work_struct *work)
{
	struct sc_io *io = sc_io_of(work);

	sc_io_end(io, errno_to_blk_status(sc_core_flush(&io->cache->core)));
}
