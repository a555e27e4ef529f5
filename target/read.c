// SPDX-License-Identifier: GPL-2.0-only
/*
 * Reads that miss, wholly or in part, and hits that do not begin and end with a block.
 * The steps are in reverse order: start at the bottom.
 */
#include "io.h"
#include "segments.h"

static void copy_segments(struct sc_io *io)
{
	const struct sc_segment *segment = io->read.segments;
	size_t block = 0;

	for (; segment < io->read.segments + io->read.nr_segments;
	     block += sc_segment_blocks(segment++))
		sc_buffer_copy(&io->cached, sc_segment_offset(segment, block), io->bio,
			       segment->start, sc_segment_end(segment), true);
}

static bool segments_are_good(struct sc_io *io)
{
	struct sc_read *read = &io->read;

	if (!read->nr_segments)
		return true;
	return io->cached.pages && !io->transfer.ssd_status &&
	       (!sc_checks_hits(io->cache) ||
		sc_segments_verify(io->cache, read->segments, read->nr_segments, &io->cached));
}

/* If not, the origin's error may lie in bytes that nobody needs from it. */
static bool read_only_the_hole(const struct sc_read *read)
{
	return read->one_hole && sc_read_origin_start(read) == read->hole_start &&
	       sc_read_origin_end(read) == read->hole_end;
}

static void free_plan(struct sc_io *io)
{
	if (io->read.from_stage)
		sc_fill_put(io->read.stage);
	sc_buffer_free(&io->cached);
	if (io->read.segments != io->segments)
		kfree(io->read.segments);
}

static void copy_stage(const struct sc_fill *stage, struct sc_fill *fill)
{
	u64 at;

	for (at = fill->store.start; at < fill->store.end; at += SC_BLOCK_SECTORS)
		memcpy(sc_buffer_at(&fill->buffer, sc_fill_offset(fill, at)),
		       sc_buffer_at(&stage->buffer, sc_fill_offset(stage, at)), SC_BLOCK_SIZE);
}

static void finish_read(struct sc_step *step)
{
	struct sc_io *io = sc_io_of(step);
	struct sc_read *read = &io->read;
	struct sc_fill *fill = io->fill, *source = read->from_stage ? read->stage : fill;
	struct sc_outcome outcome = sc_transfer_outcome(&io->transfer);
	bool retry = !segments_are_good(io) || (outcome.failed && !read_only_the_hole(read));

	if (sc_read_needs_origin(read))
		sc_writeback_count_read(&io->cache->writeback, io->bio, -1);
	sc_read_end(io->cache->core, read, &outcome);
	if (!outcome.failed && !retry) {
		if (source)
			sc_buffer_copy(&source->buffer, sc_fill_offset(source, read->hole_start),
				       io->bio, read->hole_start, read->hole_end, true);
		/* Last, because dirty data between the holes is newer than the origin's. */
		copy_segments(io);
	}
	if (fill && outcome.failed) {
		sc_store_end(io->cache->core, &fill->store, NULL);
		sc_fill_put(fill);
	} else if (fill) {
		if (read->from_stage)
			copy_stage(read->stage, fill);
		sc_fill_run(fill);
	}
	free_plan(io);
	if (retry)
		sc_rescue(io);
	else
		sc_io_finish(io, io->transfer.origin_status);
}

static void read_origin(struct sc_step *step)
{
	struct sc_io *io = sc_io_of(step);
	u64 start = sc_read_origin_start(&io->read), end = sc_read_origin_end(&io->read);

	sc_writeback_count_read(&io->cache->writeback, io->bio, 1);
	if (io->fill)
		sc_transfer_buffer(&io->transfer, io->cache->origin, REQ_OP_READ, start,
				   &io->fill->buffer, 0, sc_bytes(end - start));
	else
		sc_transfer_pass_on(&io->transfer, start, end);
	sc_transfer_then(&io->transfer, step, finish_read);
}

static void carry_out(struct sc_io *io)
{
	struct sc_read *read = &io->read;
	u32 blocks = sc_segments_blocks(read->segments, read->nr_segments);

	if (read->store && sc_fill_get_pages(io, false)) {
		sc_store_end(io->cache->core, read->store, NULL);
		read->store = NULL;
	}
	if (!read->store) {
		sc_fill_put(io->fill);
		io->fill = NULL;
	}

	sc_transfer_init(&io->transfer, io->cache, io->bio);
	if (blocks && !sc_buffer_alloc(&io->cached, blocks, SC_GFP_OPTIONAL))
		sc_segments_submit(&io->transfer, read->segments, read->nr_segments, &io->cached);
	if (!sc_read_needs_origin(read))
		sc_transfer_then(&io->transfer, &io->step, finish_read);
	else if (io->step.place == SC_IN_CALLER)
		read_origin(&io->step);
	else
		sc_lane_add(&io->client->origin_reads, &io->step, read_origin);
}

/* Returns false if it has been enlarged already, or memory is short. */
static bool enlarge_plan(struct sc_io *io)
{
	u32 count = 2 * sc_blocks_spanned(io->read.start, io->read.end) + SC_BLOCK_SECTORS;
	struct sc_segment *segments = NULL;

	if (io->read.segments == io->segments)
		segments = kmalloc_array(count, sizeof(*segments), SC_GFP_OPTIONAL);
	if (!segments)
		return false;
	io->read.segments = segments;
	io->read.max_segments = count;
	return true;
}

static void plan_read(struct sc_step *step)
{
	struct sc_io *io = sc_io_of(step);
	int r;

	do {
		r = sc_read_plan(io->cache->core, &io->read);
	} while (r == -E2BIG && enlarge_plan(io));

	if (!r) {
		carry_out(io);
	} else if (r == -E2BIG) {
		sc_fill_put(io->fill);
		free_plan(io);
		sc_rescue(io);
	}
}

static void plan_again(struct sc_waiter *waiter)
{
	struct sc_io *io = container_of(waiter, struct sc_io, read.waiter);

	sc_lane_add(&io->client->ssd, &io->step, plan_read);
}

/* In map() or the client's SSD lane. */
void sc_read_begin(struct sc_step *step)
{
	struct sc_io *io = sc_io_of(step);

	sc_io_introduce(io);
	io->fill = sc_fill_alloc(io->cache);
	io->cached = (struct sc_buffer) {};
	io->read = (struct sc_read) {
		.start = sc_io_start(io),
		.end = sc_io_end(io),
		.client = sc_io_client_id(io),
		.partition = io->partition,
		.waiter.wake = plan_again,
		.segments = io->segments,
		.max_segments = SC_INLINE_SEGMENTS,
		.store = io->fill ? &io->fill->store : NULL,
	};
	plan_read(step);
}
