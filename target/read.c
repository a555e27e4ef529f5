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
	return read->one_hole && !read->detoured &&
	       sc_read_origin_start(read) == read->hole_start &&
	       sc_read_origin_end(read) == read->hole_end;
}

static void free_plan(struct sc_io *io)
{
	while (io->read.nr_stages)
		sc_fill_put(sc_fill_of(io->read.stages[--io->read.nr_stages]));
	sc_buffer_free(&io->cached);
	if (io->read.segments != io->segments)
		kfree(io->read.segments);
}

/* Gives the caller what a fill has of the range of its holes. */
static void copy_fill(struct sc_io *io, const struct sc_fill *fill)
{
	u64 start = max(fill->store.start, io->read.hole_start);

	sc_buffer_copy(&fill->buffer, sc_fill_offset(fill, start), io->bio, start,
		       min(fill->store.end, io->read.hole_end), true);
}

/* The request's own fill, if it has one, needs the stage's blocks too. */
static void copy_stage(struct sc_io *io, const struct sc_fill *stage)
{
	struct sc_fill *fill = io->fill;
	u64 at;

	copy_fill(io, stage);
	if (!fill)
		return;
	for (at = max(fill->store.start, stage->store.start);
	     at < min(fill->store.end, stage->store.end); at += SC_BLOCK_SECTORS)
		memcpy(sc_buffer_at(&fill->buffer, sc_fill_offset(fill, at)),
		       sc_buffer_at(&stage->buffer, sc_fill_offset(stage, at)), SC_BLOCK_SIZE);
}

static void note_time(struct sc_io *io)
{
	const struct sc_read *read = &io->read;

	if (read->hole_start == read->hole_end)
		sc_timing_note_hit(io->cache, &io->stopwatch, io->bio->bi_iter.bi_size, true,
				   read->waits || io->transfer.ssd_misleads);
	else if (!read->detoured)
		sc_timing_note_miss(&io->cache->timing, &io->stopwatch);
}

static void finish_read(struct sc_step *step)
{
	struct sc_io *io = sc_io_of(step);
	struct sc_read *read = &io->read;
	struct sc_outcome outcome = sc_transfer_outcome(&io->transfer);
	bool retry = !segments_are_good(io) || (outcome.failed && !read_only_the_hole(read));
	bool fills;
	u32 i;

	if (sc_read_needs_origin(read))
		sc_writeback_count_read(&io->cache->writeback, io->bio->bi_ioprio, -1);
	fills = sc_read_end(io->cache->core, read, &outcome);
	for (i = 0; i < read->nr_stages; i++)
		copy_stage(io, sc_fill_of(read->stages[i]));
	if (!outcome.failed && !retry) {
		if (io->fill && !read->nr_stages)
			copy_fill(io, io->fill);
		/* Last, because dirty data between the holes is newer than the origin's. */
		copy_segments(io);
		note_time(io);
	}
	sc_fill_run_if(io->fill, fills);
	free_plan(io);
	if (retry)
		sc_rescue(io);
	else
		sc_io_finish(io, io->transfer.origin_status);
}

static void read_holes(struct sc_io *io)
{
	u64 start = sc_read_origin_start(&io->read), end = sc_read_origin_end(&io->read);

	sc_writeback_count_read(&io->cache->writeback, io->bio->bi_ioprio, 1);
	if (io->fill)
		sc_transfer_buffer(&io->transfer, io->cache->origin, REQ_OP_READ, start,
				   &io->fill->buffer, 0, sc_bytes(end - start));
	else
		sc_transfer_pass_on(&io->transfer, start, end);
	sc_transfer_submit(&io->transfer);
}

static void use_origin(struct sc_step *step)
{
	struct sc_io *io = sc_io_of(step);

	if (sc_read_needs_origin(&io->read))
		read_holes(io);
	if (sc_read_has_guess(&io->read))
		sc_guess_submit(io);
	sc_transfer_then(&io->transfer, step, finish_read);
}

/* A read that has its data does not queue behind others just to send a guess. */
static bool needs_origin(const struct sc_io *io)
{
	return sc_read_needs_origin(&io->read) ||
	       (sc_read_has_guess(&io->read) && !READ_ONCE(io->client->origin_reads.length));
}

static void carry_out(struct sc_io *io)
{
	struct sc_read *read = &io->read;
	u32 blocks = sc_segments_blocks(read->segments, read->nr_segments);

	if (read->store && sc_io_get_pages(io, false)) {
		sc_store_end(io->cache->core, read->store);
		read->store = NULL;
	}
	if (!read->store) {
		sc_fill_put(io->fill);
		io->fill = NULL;
	}

	sc_transfer_init(&io->transfer, io->cache, io->bio);
	if (blocks && !sc_buffer_alloc(&io->cached, blocks, SC_GFP_OPTIONAL))
		sc_segments_submit(&io->transfer, read->segments, read->nr_segments, &io->cached);
	if (!needs_origin(io))
		sc_transfer_then(&io->transfer, &io->step, finish_read);
	else if (io->step.place == SC_IN_CALLER)
		use_origin(&io->step);
	else
		sc_lane_add(&io->client->origin_reads, &io->step, use_origin);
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
		/* What is warmed is for everybody, and must outlast the warmer's cgroup. */
		.partition = io->warms ? 0 : io->partition,
		.warms = io->warms,
		.waiter.wake = plan_again,
		.segments = io->segments,
		.max_segments = SC_INLINE_SEGMENTS,
		.store = io->fill ? &io->fill->store : NULL,
	};
	plan_read(step);
}
