// SPDX-License-Identifier: GPL-2.0-only
/* Plans a read: what is cached, what the origin must supply, and what to keep of that. */
#include "guess.h"
#include "hit.h"
#include "store.h"
#include "trace.h"

/* A read waits this often for data that is on its way in; then it goes to the origin. */
#define MAX_WAITS	3
/* Shorter runs are often one request that was split on its way here. */
#define LONG_STREAM	SZ_1M

static bool is_usable(const struct sc_core *core, const struct sc_extent *extent)
{
	return sc_extent_is_dirty(extent) ? sc_extent_is_current(extent) : core->state.serving;
}

static bool has_holes(const struct sc_read *read)
{
	return read->hole_start < read->hole_end;
}

static void add_hole(struct sc_read *read, u64 start, u64 end)
{
	if (start >= end)
		return;
	read->one_hole = !has_holes(read);
	if (read->one_hole)
		read->hole_start = start;
	read->hole_end = end;
}

/* Locked. Lists the segments and holes. Returns false if there are too many segments. */
static bool survey(struct sc_core *core, struct sc_read *read)
{
	struct sc_segment *segment;
	struct sc_extent *extent;
	u64 at = read->start;
	u32 i, count = 0;

	read->hole_start = 0;
	read->hole_end = 0;
	sc_for_each_extent(extent, &core->index, read->start, read->end) {
		if (!is_usable(core, extent) || (read->detoured && !sc_extent_is_dirty(extent)))
			continue;
		if (count == read->max_segments)
			return false;
		read->segments[count++] = sc_segment_of(extent, read->start, read->end);
		add_hole(read, at, sc_extent_start(extent));
		at = sc_extent_end(extent);
	}
	add_hole(read, at, read->end);

	/* Clean data between two holes passes under the head anyway. */
	read->nr_segments = 0;
	for (i = 0; i < count; i++) {
		segment = &read->segments[i];
		if (sc_segment_is_dirty(segment) || segment->start < read->hole_start ||
		    segment->start >= read->hole_end)
			read->segments[read->nr_segments++] = *segment;
	}
	return true;
}

/* Locked. Waits for a store of the holes, unless another client's I/O could hold that up. */
static bool wait_for_store(struct sc_core *core, struct sc_read *read)
{
	struct sc_range_lock *lock;

	if (!has_holes(read) || !core->state.serving || read->detoured ||
	    read->waits == MAX_WAITS)
		return false;
	sc_for_each_range_lock(lock, &core->ranges, sc_block_start(read->hole_start),
			       sc_block_end(read->hole_end), SC_RANGE_FILL | SC_RANGE_ABSORB) {
		if (lock->spoiled || (lock->client != SC_ANY_CLIENT && lock->client != read->client))
			continue;
		read->waits++;
		sc_range_wait(lock, &read->waiter);
		/* One who outruns a read-ahead is as good as in flight. */
		sc_regions_note_read(&core->regions, read->end, true);
		return true;
	}
	return false;
}

/* Locked. Asks the policies about the holes. Returns true if it has begun a fill. */
static bool plan_fill(struct sc_core *core, struct sc_read *read, const struct sc_request *request)
{
	u64 missing = sc_bytes(read->hole_end - read->hole_start);
	u64 start = sc_block_start(read->hole_start);
	u64 end = min(sc_block_end(read->hole_end), core->origin.sectors);
	struct sc_store *store = read->store;
	struct sc_verdict verdict;
	bool may_guess;

	/*
	 * A reader who keeps the next read queued gets the disk's full rate. A guess would
	 * swallow that read, and with the queue empty the head would leave for another stream.
	 */
	may_guess = core->policy.knobs.fetch_max_kb && !read->warms &&
		    !(request->object->pipelined && sc_origin_keeps_streams(&core->origin));
	verdict = read->warms ? sc_policy_warm(&core->policy, request, missing) :
				sc_policy_miss(&core->policy, request, read->hole_start, missing);
	verdict.pipelined = read->pipelined && sc_origin_keeps_streams(&core->origin);
	sc_stage_serve(core, read);
	if (read->nr_stages) {
		core->stats.staged_hit_bytes += missing;
		sc_policy_note_seek(request, read->hole_start, read->hole_end, &verdict);
		if (may_guess)
			sc_guess_read_ahead(core, read, request);
	} else if (may_guess) {
		sc_policy_widen(&core->policy, request, read->hole_start, read->hole_end, &verdict);
	}
	trace_sizecache_miss(request, &verdict);
	if (!store || sc_range_find(&core->ranges, start, end, SC_RANGE_ANY))
		return false;

	sc_store_init(store, start, end, request->partition->number, verdict.flags);
	store->admitted = verdict.admit;
	if (!read->nr_stages && may_guess)
		sc_guess_widen(core, read, &verdict);
	if (!store->admitted && !store->staged)
		return false;
	sc_range_lock(&core->ranges, &store->lock, SC_RANGE_FILL, store->start, store->end,
		      read->client);
	return true;
}

/* Locked. Tells the policies of a surveyed read. Returns true if it has begun a fill. */
static bool decide(struct sc_core *core, struct sc_read *read)
{
	u64 bytes = sc_bytes(read->end - read->start);
	u64 missing = sc_bytes(read->hole_end - read->hole_start);
	struct sc_extent *extent, *next;
	struct sc_request request;

	sc_policy_begin(&core->policy, &request, read->partition, read->start, bytes, false);
	request.object->pipelined |= read->pipelined && request.object->bytes > LONG_STREAM;
	sc_detour_follow(core, &request, read->start, !missing);
	if (read->detoured && missing) {
		core->stats.detoured_reads++;
		core->stats.detoured_bytes += missing;
		return false;
	}
	sc_hit_count(core, &request, bytes - missing, !missing, !missing);
	extent = core->state.serving ? sc_index_from(&core->index, read->start) : NULL;
	for (; extent && sc_extent_start(extent) < read->end; extent = next) {
		next = sc_index_next(extent);
		sc_hit_touch(core, &request, extent, read->start, read->end);
	}
	if (!missing)
		return false;

	request.partition->misses++;
	if (read->nr_segments)
		core->stats.partial_hits++;
	else
		core->stats.misses++;
	return core->state.serving && sc_core_is_storing(core) && plan_fill(core, read, &request);
}

/* Locked. */
static void pin(struct sc_core *core, const struct sc_segment *segment)
{
	sc_space_pin(&core->pool->space, segment->slot, sc_segment_blocks(segment));
	sc_count_ssd_read(core, (u64)sc_segment_blocks(segment) * SC_BLOCK_SIZE);
}

/* Returns -E2BIG, having changed nothing, if it needs more than read->max_segments. */
int sc_read_plan(struct sc_core *core, struct sc_read *read)
{
	int r = 0;
	u32 i;

	read->nr_stages = 0;
	read->guess = (struct sc_guess) {};
	spin_lock(&core->pool->lock);
	read->detoured = !read->warms && sc_detour_takes(&core->detour, read->start);
	read->pipelined |= sc_regions_is_reading_to(&core->regions, read->start);
	if (read->waits)
		sc_regions_note_read(&core->regions, read->end, false);
	if (!survey(core, read)) {
		r = -E2BIG;
	} else if (wait_for_store(core, read)) {
		r = -EINPROGRESS;
	} else {
		for (i = 0; i < read->nr_segments; i++)
			pin(core, &read->segments[i]);
		if (!decide(core, read))
			read->store = NULL;
		if (sc_read_needs_origin(read)) {
			sc_regions_note_read(&core->regions, read->end, true);
			read->ticket = sc_pressure_begin_read(&core->policy.pressure);
			core->detour.reads += read->detoured;
			core->detour.disturbed |= !read->detoured;
		}
	}
	sc_core_unlock(core);
	return r;
}

/*
 * The reads have ended, and the segments' checksums have been used. Returns true if the
 * store is left to run.
 */
bool sc_read_end(struct sc_core *core, struct sc_read *read, const struct sc_outcome *outcome)
{
	bool fills;
	u32 i;

	for (i = 0; i < read->nr_segments; i++)
		sc_segment_unpin(core, &read->segments[i]);
	if (!sc_read_needs_origin(read) && !read->store)
		return false;
	spin_lock(&core->pool->lock);
	if (sc_read_needs_origin(read)) {
		sc_regions_note_read(&core->regions, read->end, false);
		sc_pressure_end_read(&core->policy.pressure, read->ticket, outcome->start_ns,
				     outcome->end_ns);
		core->detour.reads -= read->detoured;
		if (read->pipelined && !read->waits)
			sc_origin_note_pipelined(&core->origin, sc_read_origin_start(read));
		sc_origin_note_read(core, sc_read_origin_start(read), sc_read_origin_end(read),
				    outcome);
	}
	fills = read->store && sc_store_receive(core, read->store, !outcome->failed);
	sc_core_unlock(core);
	return fills;
}

/*
 * Describes the first piece of a range. Returns true if that is cached: it then lies
 * within one block, and is pinned. Otherwise it is to be read from the origin.
 */
bool sc_read_next_piece(struct sc_core *core, u64 start, u64 end, struct sc_segment *piece)
{
	struct sc_extent *extent;
	bool cached = false;

	*piece = (struct sc_segment) { .start = start, .sectors = end - start };
	spin_lock(&core->pool->lock);
	sc_for_each_extent(extent, &core->index, start, end) {
		if (!is_usable(core, extent))
			continue;
		cached = sc_extent_start(extent) <= start;
		if (cached) {
			*piece = sc_segment_of(extent, start, min(end, sc_block_end(start + 1)));
			pin(core, piece);
		} else {
			piece->sectors = sc_extent_start(extent) - start;
		}
		break;
	}
	spin_unlock(&core->pool->lock);
	return cached;
}

void sc_read_note_origin(struct sc_core *core, u64 start, u64 end,
			 const struct sc_outcome *outcome)
{
	spin_lock(&core->pool->lock);
	sc_origin_note_read(core, start, end, outcome);
	spin_unlock(&core->pool->lock);
}
