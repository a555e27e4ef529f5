// SPDX-License-Identifier: GPL-2.0-only
/* Reads that miss, wholly or in part, and hits that do not begin and end with a block. */
#include "io.h"

/* A read waits this often for data that is on its way in; then it goes to the origin. */
#define MAX_WAITS 3

static bool has_holes(const struct sc_read_plan *plan)
{
	return plan->hole_start < plan->hole_end;
}

/* Reads the segments' blocks, one after another, into @buffer. */
int sc_read_segments(struct sc_cache *cache, const struct sc_segment *segments, u32 count,
		     const struct sc_buffer *buffer, bool verify)
{
	const struct sc_segment *segment, *end = segments + count;
	struct sc_transfer transfer;
	u32 block = 0;

	sc_transfer_init(&transfer, &cache->bios);
	for (segment = segments; segment < end; block += sc_segment_blocks(segment++))
		sc_transfer_buffer(&transfer, cache->ssd, REQ_OP_READ,
				   sc_ssd_sector(cache, segment->slot), buffer,
				   (size_t)block * SC_BLOCK_SIZE,
				   (size_t)sc_segment_blocks(segment) * SC_BLOCK_SIZE);
	if (sc_transfer_wait(&transfer))
		return -EIO;

	block = 0;
	for (segment = segments; verify && segment < end; block += sc_segment_blocks(segment++))
		if (!sc_buffer_verify(buffer, block, cache->core.space.checksums + segment->slot,
				      sc_segment_blocks(segment)))
			return -EBADMSG;
	return 0;
}

static void copy_segments(struct sc_io *io)
{
	const struct sc_segment *segment, *end = io->plan.segments + io->plan.nr_segments;
	size_t block = 0;

	for (segment = io->plan.segments; segment < end; block += sc_segment_blocks(segment++))
		sc_buffer_copy(&io->cached,
			       block * SC_BLOCK_SIZE + sc_bytes(segment->start % SC_BLOCK_SECTORS),
			       io->bio, segment->start, sc_segment_end(segment), true);
}

static void free_plan(struct sc_io *io)
{
	if (io->staged)
		sc_fill_put(io->staged);
	sc_buffer_free(&io->cached);
	if (io->plan.segments != io->segments)
		kfree(io->plan.segments);
}

static void finish_read(struct work_struct *work)
{
	struct sc_io *io = sc_io_of(work);
	struct sc_read_plan *plan = &io->plan;
	struct sc_fill *fill = io->fill, *source = io->staged ?: fill;
	blk_status_t status = io->transfer.status;
	/* The origin's error may lie in bytes that nobody asked for. */
	bool retry = io->ssd_failed || (status && (fill || plan->nr_segments));

	if (has_holes(plan) && !io->staged)
		sc_origin_account(io->cache, &io->transfer,
				  fill ? fill->store.start : plan->hole_start,
				  fill ? fill->store.end : plan->hole_end, false);
	if (!status && !retry) {
		if (source)
			sc_buffer_copy(&source->buffer, sc_fill_offset(source, plan->hole_start),
				       io->bio, plan->hole_start, plan->hole_end, true);
		/* Last, because dirty data between the holes is newer than the origin's. */
		copy_segments(io);
	}
	free_plan(io);
	if (fill && status)
		sc_fill_end(fill);
	else if (fill)
		sc_fill_keep(fill);
	if (retry)
		sc_rescue(io);
	else
		sc_io_end(io, status);
}

static void read_origin(struct sc_io *io)
{
	struct sc_cache *cache = io->cache;
	struct sc_fill *fill = io->fill;

	if (!fill) {
		sc_transfer_clone(&io->transfer, cache->origin, io->bio, io->plan.hole_start,
				  io->plan.hole_end);
		return;
	}
	sc_transfer_buffer(&io->transfer, cache->origin,
			   REQ_OP_READ | (io->bio->bi_opf & (REQ_META | REQ_PRIO)),
			   fill->store.start, &fill->buffer, 0,
			   sc_bytes(fill->store.end - fill->store.start));
	sc_transfer_submit(&io->transfer);
}

static void copy_stage(const struct sc_fill *staged, struct sc_fill *fill)
{
	u64 at;

	for (at = fill->store.start; at < fill->store.end; at += SC_BLOCK_SECTORS)
		memcpy(sc_buffer_at(&fill->buffer, sc_fill_offset(fill, at)),
		       sc_buffer_at(&staged->buffer, sc_fill_offset(staged, at)), SC_BLOCK_SIZE);
}

/* With the lock. Tells the policies, and holds the range if it is to be cached. */
static bool decide(struct sc_io *io, bool range_is_free)
{
	struct sc_cache *cache = io->cache;
	struct sc_store store;
	bool wanted;
	u32 i;

	for (i = 0; i < io->plan.nr_segments; i++)
		cache->core.stats.cache_read_bytes +=
			(u64)sc_segment_blocks(&io->plan.segments[i]) * SC_BLOCK_SIZE;
	wanted = sc_core_note_read(&cache->core, io->partition, &io->plan, &store);
	if (io->plan.stage) {
		io->staged = io->plan.stage->data;
		refcount_inc(&io->staged->users);
	}
	if (!wanted || !range_is_free || !io->fill)
		return false;
	sc_hold_avoid(cache, &store);
	io->fill->store = store;
	io->fill->hold.store = &io->fill->store;
	sc_hold_take(cache, &io->fill->hold, SC_HOLD_FILL, store.start, store.end);
	return true;
}

/* The SSD goes first: the origin's queue may be long, and must not hold the epoch open. */
static void carry_out(struct sc_io *io, atomic_t *reader)
{
	u32 i, blocks = 0;

	for (i = 0; i < io->plan.nr_segments; i++)
		blocks += sc_segment_blocks(&io->plan.segments[i]);
	io->ssd_failed = blocks && (sc_buffer_alloc(&io->cached, blocks, SC_GFP_OPTIONAL) ||
				    sc_read_segments(io->cache, io->plan.segments,
						     io->plan.nr_segments, &io->cached,
						     sc_checks_hits(io->cache)));
	sc_reader_exit(reader);

	if (io->fill && sc_fill_get_pages(io->fill)) {
		sc_fill_end(io->fill);
		io->fill = NULL;
	}
	sc_transfer_init(&io->transfer, &io->cache->bios);
	if (io->staged && io->fill)
		copy_stage(io->staged, io->fill);
	if (io->staged || !has_holes(&io->plan)) {
		finish_read(&io->work);
		return;
	}
	read_origin(io);
	sc_io_then(io, finish_read);
}

static bool enlarge_plan(struct sc_io *io)
{
	u32 count = 2 * sc_blocks_spanned(io->start, io->end) + SC_BLOCK_SECTORS;
	struct sc_segment *segments = NULL;

	if (io->plan.segments == io->segments)
		segments = kmalloc_array(count, sizeof(*segments), SC_GFP_OPTIONAL);
	if (!segments)
		return false;
	io->plan.segments = segments;
	io->plan.max_segments = count;
	return true;
}

static void plan_read(struct work_struct *work)
{
	struct sc_io *io = sc_io_of(work);
	struct sc_read_plan *plan = &io->plan;
	struct sc_cache *cache = io->cache;
	struct sc_core *core = &cache->core;
	bool is_free, filling;
	atomic_t *reader;

	if (io->waits) {
		spin_lock(&core->lock);
		sc_hold_release(cache, &io->hold);
		spin_unlock(&core->lock);
	}
	for (;;) {
		sc_lock_with_hits(cache);
		if (sc_core_survey(core, plan))
			break;
		spin_unlock(&core->lock);
		if (!enlarge_plan(io)) {
			kfree(io->fill);
			free_plan(io);
			sc_rescue(io);
			return;
		}
	}

	is_free = !has_holes(plan) || sc_hold_is_free(cache, sc_block_start(plan->hole_start),
						      sc_block_end(plan->hole_end));
	if (!is_free && core->serving && io->waits < MAX_WAITS) {
		io->waits++;
		INIT_WORK(&io->work, plan_read);
		io->hold.work = &io->work;
		sc_hold_take(cache, &io->hold, SC_HOLD_WATCH, sc_block_start(plan->hole_start),
			     sc_block_end(plan->hole_end));
		spin_unlock(&core->lock);
		return;
	}
	reader = sc_reader_enter(cache);
	filling = decide(io, is_free);
	sc_tuner_kick(cache);
	spin_unlock(&core->lock);

	if (!filling) {
		kfree(io->fill);
		io->fill = NULL;
	}
	carry_out(io, reader);
}

void sc_read_begin(struct work_struct *work)
{
	struct sc_io *io = sc_io_of(work);

	sc_cgroup_resolve(io);
	io->plan = (struct sc_read_plan) {
		.start = io->start,
		.end = io->end,
		.segments = io->segments,
		.max_segments = SC_INLINE_SEGMENTS,
	};
	io->cached = (struct sc_buffer) {};
	io->staged = NULL;
	io->waits = 0;
	io->fill = sc_fill_alloc(io->cache);
	plan_read(work);
}
