// SPDX-License-Identifier: GPL-2.0-only
#include "io.h"
#include "segments.h"

int sc_rescue_init(struct sc_rescue *rescue)
{
	mutex_init(&rescue->lock);
	return sc_buffer_alloc(&rescue->block, 1, GFP_KERNEL);
}

void sc_rescue_destroy(struct sc_rescue *rescue)
{
	sc_buffer_free(&rescue->block);
}

static void read_on(struct sc_step *step);

static void hole_read(struct sc_step *step)
{
	struct sc_io *io = sc_io_of(step);
	struct sc_outcome outcome = sc_transfer_outcome(&io->transfer);

	sc_writeback_count_read(&io->cache->writeback, io->bio->bi_ioprio, -1);
	sc_read_note_origin(io->cache->core, io->piece.start, sc_segment_end(&io->piece), &outcome);
	if (outcome.failed)
		sc_io_finish(io, io->transfer.origin_status);
	else
		sc_lane_add(&io->client->commits, step, read_on);
}

static void read_hole(struct sc_step *step)
{
	struct sc_io *io = sc_io_of(step);

	sc_writeback_count_read(&io->cache->writeback, io->bio->bi_ioprio, 1);
	sc_transfer_init(&io->transfer, io->cache, io->bio);
	sc_transfer_pass_on(&io->transfer, io->piece.start, sc_segment_end(&io->piece));
	sc_transfer_then(&io->transfer, step, hole_read);
}

/* Reads the piece and unpins it. If that fails, it is left empty unless the origin has it. */
static enum sc_recourse read_block(struct sc_io *io)
{
	enum sc_recourse recourse = SC_PLAN_AGAIN;
	struct sc_cache *cache = io->cache;
	struct sc_rescue *rescue = &cache->rescue;
	struct sc_segment *piece = &io->piece;
	int r;

	mutex_lock(&rescue->lock);
	r = sc_segments_read(cache, piece, 1, &rescue->block, sc_checks_hits(cache));
	if (!r)
		sc_buffer_copy(&rescue->block, sc_segment_offset(piece, 0), io->bio, piece->start,
			       sc_segment_end(piece), true);
	mutex_unlock(&rescue->lock);

	if (r)
		recourse = sc_read_note_bad_block(cache->core, piece, r);
	sc_segment_unpin(cache->core, piece);
	if (r && recourse != SC_USE_ORIGIN)
		piece->sectors = 0;
	return recourse;
}

/* Goes on from the end of the last piece. */
static void read_on(struct sc_step *step)
{
	enum sc_recourse next = SC_PLAN_AGAIN;
	struct sc_io *io = sc_io_of(step);
	u64 at;

	while (next == SC_PLAN_AGAIN && (at = sc_segment_end(&io->piece)) < sc_io_end(io))
		next = sc_read_next_piece(io->cache->core, at, sc_io_end(io), &io->piece) ?
		       read_block(io) : SC_USE_ORIGIN;

	if (next == SC_USE_ORIGIN) {
		sc_lane_add(&io->client->origin_reads, step, read_hole);
		return;
	}
	if (next == SC_DATA_LOST)
		DMERR_LIMIT("%s: dirty data at sector %llu cannot be read from the cache device",
			    sc_name(io->cache), io->piece.start);
	sc_io_finish(io, next == SC_DATA_LOST ? BLK_STS_IOERR : BLK_STS_OK);
}

/* Takes over a read, whose bio must be as map() received it. */
void sc_rescue(struct sc_io *io)
{
	io->piece = (struct sc_segment) { .start = sc_io_start(io) };
	sc_lane_add(&io->client->commits, &io->step, read_on);
}
