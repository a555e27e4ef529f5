// SPDX-License-Identifier: GPL-2.0-only
/*
 * The careful way to read, for when the SSD has misbehaved or memory is short:
 * a block at a time, through a page that was set aside.
 */
#include "io.h"

static int read_from_origin(struct sc_io *io, u64 start, u64 end)
{
	int r;

	sc_transfer_init(&io->transfer, &io->cache->bios);
	sc_transfer_clone(&io->transfer, io->cache->origin, io->bio, start, end);
	r = sc_transfer_wait(&io->transfer);
	sc_origin_account(io->cache, &io->transfer, start, end, false);
	return r;
}

/* Reads some sectors from *@at on, and advances it. */
static int read_some(struct sc_io *io, u64 *at)
{
	struct sc_cache *cache = io->cache;
	struct sc_core *core = &cache->core;
	struct sc_segment segment = {};
	struct sc_extent *extent;
	u64 start = *at;
	atomic_t *reader;
	int r = 0;

	reader = sc_reader_enter(cache);
	spin_lock(&core->lock);
	*at = io->end;
	sc_for_each_extent(extent, &core->index, start, io->end) {
		if (!core->serving && !sc_extent_is_dirty(extent))
			continue;
		*at = sc_extent_start(extent);
		if (*at <= start) {
			segment =
				sc_segment_of(extent, start, min(io->end, sc_block_end(start + 1)));
			*at = sc_segment_end(&segment);
			core->stats.cache_read_bytes += SC_BLOCK_SIZE;
		}
		break;
	}
	spin_unlock(&core->lock);
	if (segment.sectors)
		r = sc_read_segments(cache, &segment, 1, &cache->rescue_block,
				     sc_checks_hits(cache));
	sc_reader_exit(reader);

	if (segment.sectors && !r) {
		sc_buffer_copy(&cache->rescue_block, sc_bytes(start % SC_BLOCK_SECTORS), io->bio,
			       start, *at, true);
		return 0;
	}
	if (r)
		sc_core_note_bad_block(core, &segment, r);
	if (!(segment.flags & SC_ENTRY_PINNED))
		return read_from_origin(io, start, *at);
	DMERR_LIMIT("%s: dirty data at sector %llu cannot be read from the cache device",
		    sc_name(cache), start);
	return r;
}

static void rescue_read(struct work_struct *work)
{
	struct sc_io *io = sc_io_of(work);
	u64 at = io->start;
	int r = 0;

	while (at < io->end && !r)
		r = read_some(io, &at);
	sc_io_end(io, r ? BLK_STS_IOERR : BLK_STS_OK);
}

/* Takes over a read, whose bio must be as map() received it. In any context. */
void sc_rescue(struct sc_io *io)
{
	sc_io_queue(io, io->cache->rescue_queue, rescue_read);
}
