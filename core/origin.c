// SPDX-License-Identifier: GPL-2.0-only
#include "core.h"

/* How long the cache waits for a caller's flush before it sends its own. */
#define SHORT_WAIT_MS	5000
#define LONG_WAIT_MS	30000

void sc_origin_init(struct sc_origin *origin)
{
	mutex_init(&origin->flush_lock);
}

/* For a new host. Writes go on being numbered, because the regions' notes have those numbers. */
void sc_origin_renew(struct sc_origin *origin, u64 sectors)
{
	origin->sectors = sectors;
	origin->callers_write = 0;
	origin->errors_reported = origin->errors;
	origin->flush_due = false;
	origin->broken_streams = 0;
}

/* An answer from the drive's buffer says nothing of what the head is doing for other reads. */
static bool overtook(const struct sc_core *core, u64 sectors, const struct sc_outcome *outcome)
{
	return sc_pressure_is_reading(&core->policy.pressure) &&
	       sc_cost_is_buffered(&core->policy.cost, sc_bytes(sectors),
				   outcome->end_ns - outcome->start_ns);
}

static void move_head(struct sc_core *core, u64 start, u64 end, const struct sc_outcome *outcome)
{
	struct sc_origin *origin = &core->origin;

	origin->used = true;
	if (start != origin->head && outcome->end_ns && overtook(core, end - start, outcome))
		return;
	origin->done_ns = max(origin->done_ns, outcome->end_ns);
	origin->head = end;
}

/* The disk cannot have begun a read before it ended the I/O before, so that much was queueing. */
static void time_read(struct sc_core *core, u64 start, u64 end, const struct sc_outcome *outcome)
{
	struct sc_origin *origin = &core->origin;
	u64 bytes = sc_bytes(end - start);
	u64 service_ns = outcome->end_ns - max(outcome->start_ns, origin->done_ns);
	bool far = start < origin->head || start > origin->head + sc_sectors(SZ_2M);
	bool queued = outcome->start_ns < origin->done_ns;
	bool flows = start == origin->head && queued && origin->on_platter;

	if (start == origin->head && !queued)
		sc_cost_sample_sequel(&core->policy.cost, bytes, service_ns);
	if (start == origin->head)
		sc_detour_note_origin(&core->detour, bytes, service_ns);
	else if (overtook(core, end - start, outcome))
		return;
	origin->on_platter = (far || flows) &&
			     sc_cost_sample(&core->policy.cost, bytes, far, service_ns);
}

void sc_origin_note_read(struct sc_core *core, u64 start, u64 end,
			 const struct sc_outcome *outcome)
{
	core->stats.origin_read_bytes += sc_bytes(end - start);
	sc_detour_note_health(&core->detour, outcome->failed);
	if (outcome->failed)
		sc_bad_places_add(&core->bad_places, start, end);
	else if (outcome->end_ns > core->origin.done_ns)
		time_read(core, start, end, outcome);
	move_head(core, start, end, outcome);
}

/* A read has ended that was queued behind the one just before it. Call this one first. */
void sc_origin_note_pipelined(struct sc_origin *origin, u64 start)
{
	origin->broken_streams -= DIV_ROUND_UP(origin->broken_streams, 64);
	if (start != origin->head)
		origin->broken_streams += 4;
}

/* Whether the origin stays with a stream, of its own accord, while its next read is queued. */
bool sc_origin_keeps_streams(const struct sc_origin *origin)
{
	return origin->broken_streams < 64;
}

/* Call it for a write that failed too, because part of it may have landed. */
void sc_origin_note_write(struct sc_core *core, u64 start, u64 end, bool by_caller,
			  const struct sc_outcome *outcome)
{
	struct sc_origin *origin = &core->origin;

	if (origin->writes++ == origin->flushed)
		origin->unflushed_ms = core->state.now_ms;
	if (by_caller)
		origin->callers_write = origin->writes;
	sc_regions_note_write(&core->regions, start, end, origin->writes, core->state.now_ms);
	move_head(core, start, end, outcome);
	core->detour.disturbed = true;
}

/* Whether all that has been written to the region of @sector is durable. */
bool sc_origin_is_flushed(struct sc_core *core, u64 sector)
{
	return sc_regions_last_write(&core->regions, sector) <= core->origin.flushed;
}

/* A drive does nothing else during a flush, so a busy one is spared as long as may be. */
static bool should_flush(struct sc_core *core)
{
	struct sc_origin *origin = &core->origin;
	u64 waited = core->state.now_ms - origin->unflushed_ms;
	bool dirty_waits = sc_dirty_awaiting_flush(core).extents;

	if (origin->writes == origin->flushed || waited < SHORT_WAIT_MS)
		return false;
	if (sc_backlog_is_crowded(&core->backlog) && sc_core_is_storing(core))
		return true;
	if (origin->used)
		return waited >= LONG_WAIT_MS && (dirty_waits || sc_backlog_is_too_large(core));
	return dirty_waits || sc_backlog_is_large(core) ||
	       (waited >= LONG_WAIT_MS &&
		(core->totals.in[SC_UNLOGGED].extents || !sc_identity_is_whole(core)));
}

/* Once a second: asks the write-back worker for a flush if one is due. */
void sc_origin_review(struct sc_core *core)
{
	spin_lock(&core->pool->lock);
	core->origin.flush_due = should_flush(core);
	core->origin.used = false;
	sc_core_unlock(core);
}

/* A drive may drop what it could not write, so nothing unflushed is known to be there. */
static void distrust_unflushed(struct sc_core *core)
{
	struct sc_origin *origin = &core->origin;

	spin_lock(&core->pool->lock);
	origin->failed_flushes++;
	/* A write that has not been counted yet may have reached the drive all the same. */
	origin->errors += origin->callers_write > origin->flushed ||
			  sc_range_find(&core->ranges, 0, U64_MAX, SC_RANGE_WRITE);
	origin->unflushed_ms = core->state.now_ms;
	sc_range_spoil(&core->ranges, 0, U64_MAX);
	sc_stage_drop(core, 0, U64_MAX);
	spin_unlock(&core->pool->lock);
	sc_backlog_drop(core);
}

/* With flush_lock. */
static int flush(struct sc_core *core)
{
	struct sc_origin *origin = &core->origin;
	u64 covered, began_ms;
	int r = 0;

	spin_lock(&core->pool->lock);
	covered = origin->writes;
	began_ms = core->state.now_ms;
	origin->flush_due = false;
	sc_dirty_begin_flush(&core->dirty);
	spin_unlock(&core->pool->lock);

	if (core->setup.ops.flush_origin)
		r = core->setup.ops.flush_origin(core->setup.host);
	if (r)
		distrust_unflushed(core);
	sc_dirty_end_flush(core, r);
	if (r)
		return r;

	/* Only now, so that a caller who finds its writes flushed also finds their records. */
	spin_lock(&core->pool->lock);
	origin->flushed = covered;
	origin->unflushed_ms = began_ms;
	origin->flush_due = false;
	if (sc_backlog_is_too_large(core) || sc_backlog_is_crowded(&core->backlog))
		sc_upkeep_hurry(core->pool);
	sc_core_unlock(core);
	return 0;
}

/* With flush_lock. */
static int flush_if_needed(struct sc_core *core)
{
	bool needed;

	spin_lock(&core->pool->lock);
	needed = core->origin.writes > core->origin.flushed ||
		 sc_dirty_awaiting_flush(core).extents;
	core->origin.flush_due = false;
	core->stats.own_flushes += needed;
	spin_unlock(&core->pool->lock);
	return needed ? flush(core) : 0;
}

/* Makes all writes so far durable. */
int sc_origin_flush(struct sc_core *core)
{
	int r;

	mutex_lock(&core->origin.flush_lock);
	r = flush_if_needed(core);
	mutex_unlock(&core->origin.flush_lock);
	return r;
}

/* The chore SC_CHORE_FLUSH. A caller's flush may have done it while this waited. */
int sc_writeback_flush(struct sc_core *core, bool idle)
{
	int r = 0;

	mutex_lock(&core->origin.flush_lock);
	if (sc_writeback_next(core, idle) == SC_CHORE_FLUSH)
		r = flush_if_needed(core);
	mutex_unlock(&core->origin.flush_lock);
	return r;
}

/* Locked. */
static bool is_served(const struct sc_origin *origin, const struct sc_flush *request)
{
	return origin->flushed >= request->origin_writes && origin->errors == request->errors;
}

/* Call it as the flush arrives. What write-back has written is still safe on the SSD. */
bool sc_flush_needs_origin(struct sc_core *core, struct sc_flush *request)
{
	struct sc_origin *origin = &core->origin;
	bool needed;

	spin_lock(&core->pool->lock);
	sc_policy_note_sync(&core->policy);
	request->origin_writes = origin->callers_write;
	request->errors = origin->errors_reported;
	needed = !is_served(origin, request);
	spin_unlock(&core->pool->lock);
	return needed;
}

/* It fails if any flush has failed that no caller had been told of when this one arrived. */
int sc_flush_origin(struct sc_core *core, const struct sc_flush *request)
{
	struct sc_origin *origin = &core->origin;
	bool served;
	int r = 0;

	spin_lock(&core->pool->lock);
	served = is_served(origin, request);
	spin_unlock(&core->pool->lock);
	if (served)
		return 0;

	/* @flushed and @errors change only under both locks. */
	mutex_lock(&origin->flush_lock);
	if (origin->flushed < request->origin_writes && origin->errors == request->errors)
		r = flush(core);
	if (origin->errors != request->errors) {
		spin_lock(&core->pool->lock);
		origin->errors_reported = origin->errors;
		spin_unlock(&core->pool->lock);
		r = r ?: -EIO;
	}
	mutex_unlock(&origin->flush_lock);
	return r;
}
