// SPDX-License-Identifier: GPL-2.0-only
#include "core.h"

/* A stream's route is reviewed each time that it crosses a multiple of this. */
#define STEP_BYTES	SZ_1M
/* And at each of these it returns to the SSD, whose speed would else never be seen again. */
#define RENEWAL_BYTES	SZ_1G
/* An origin whose speed is unknown is tried, by a stream so long that it will not notice. */
#define TRIAL_BYTES	SZ_256M
#define MAX_SAMPLE_NS	(100 * NSEC_PER_MSEC)
/* A read counts as this many times slower than usual at most, so that one stall moves no stream. */
#define MAX_SURPRISE	4

static u32 fade_in(u32 sum, u32 sample)
{
	return sum - sum / 8 + sample;
}

/* 0 if it is not known yet. */
static u64 ns_per_step(const struct sc_rate *rate)
{
	u32 bytes = READ_ONCE(rate->bytes);

	return bytes < 3 * SC_LONG_READ_BYTES ? 0 :
	       div_u64((u64)READ_ONCE(rate->busy_ns) * STEP_BYTES, bytes);
}

static void add_sample(struct sc_rate *rate, u32 bytes, u64 service_ns)
{
	u64 usual_ns = ns_per_step(rate) * bytes / STEP_BYTES;
	u64 most_ns = min_t(u64, usual_ns ? MAX_SURPRISE * usual_ns : U64_MAX, MAX_SAMPLE_NS);

	WRITE_ONCE(rate->busy_ns, fade_in(READ_ONCE(rate->busy_ns), min(service_ns, most_ns)));
	WRITE_ONCE(rate->bytes, fade_in(READ_ONCE(rate->bytes), bytes));
}

/* In any context. The time since the read before it ended is the most that it can have taken. */
void sc_ssd_note_long_read(struct sc_core *core, u32 bytes, u64 start_ns, u64 end_ns)
{
	struct sc_detour *detour = &core->detour;
	u32 elapsed_ns = min_t(u32, (u32)end_ns - READ_ONCE(detour->ssd_done_ns), MAX_SAMPLE_NS);

	WRITE_ONCE(detour->ssd_done_ns, (u32)end_ns);
	WRITE_ONCE(detour->ssd_elapsed_ns, fade_in(READ_ONCE(detour->ssd_elapsed_ns), elapsed_ns));
	add_sample(&detour->ssd, bytes, min_t(u64, end_ns - start_ns, elapsed_ns));
}

/* The origin took so long over a read that began where the last one had ended. */
void sc_detour_note_origin(struct sc_detour *detour, u64 bytes, u64 service_ns)
{
	if (bytes >= SC_LONG_READ_BYTES)
		add_sample(&detour->origin, bytes, service_ns);
}

static u64 origin_ns_per_step(const struct sc_core *core)
{
	if (core->policy.cost.kind != SC_COST_MEASURED)
		return sc_cost_transfer_ns(&core->policy.cost, STEP_BYTES);
	return ns_per_step(&core->detour.origin);
}

static bool is_clearly_less(u64 ns, u64 than_ns)
{
	return ns && ns + ns / 4 < than_ns;
}

/* How long a step would take on the SSD, if that also had to read @others bytes. */
static u64 ssd_ns_per_step(const struct sc_detour *detour, u64 others)
{
	u32 elapsed_ns = READ_ONCE(detour->ssd_elapsed_ns);
	bool saturated = READ_ONCE(detour->ssd.busy_ns) >= elapsed_ns - elapsed_ns / 16;

	return ns_per_step(&detour->ssd) * (STEP_BYTES + (saturated ? others : 0)) / STEP_BYTES;
}

/* Whether the stream is likely to go on until it has made up for the seek. */
static bool repays_seek(struct sc_core *core, const struct sc_request *request, u64 gain_ns)
{
	u64 steps = div64_u64(sc_cost_access_ns(&core->policy.cost), gain_ns);
	u64 run = request->object->bytes;

	return sc_objects_may_reach(&request->partition->objects, run, run + steps * STEP_BYTES);
}

/* @others: the bytes that the SSD has read for others during the stream's last step. */
static bool prefers_origin(struct sc_core *core, const struct sc_request *request, u64 others,
			   bool under_way)
{
	u64 origin_ns = origin_ns_per_step(core), ssd_ns = ssd_ns_per_step(&core->detour, others);

	if (!origin_ns && ssd_ns && !core->detour.tried && request->object->bytes >= TRIAL_BYTES) {
		core->detour.tried = true;
		return true;
	}
	return is_clearly_less(origin_ns, ssd_ns) &&
	       (under_way || repays_seek(core, request, ssd_ns - origin_ns));
}

static bool crosses(u64 start, u64 end, u32 bytes)
{
	return (start ^ end) >= sc_sectors(bytes);
}

/* A stream that has stopped makes way for another, once it is seen to have. */
static void drop_if_stopped(struct sc_detour *detour)
{
	if (detour->reads)
		return;
	if (!detour->followed)
		WRITE_ONCE(detour->next, 0);
	detour->followed = false;
}

static void review(struct sc_core *core, const struct sc_request *request, bool under_way,
		   bool cached)
{
	struct sc_object *object = request->object;
	struct sc_detour *detour = &core->detour;
	u32 read_bytes = (u32)core->pool->stats.read_bytes - object->ssd_mark;
	u64 others = sc_excess(read_bytes, under_way ? 0 : STEP_BYTES);
	bool disturbed = detour->disturbed, goes_round;

	object->ssd_mark = core->pool->stats.read_bytes;
	detour->origin_is_faster =
		is_clearly_less(origin_ns_per_step(core), ns_per_step(&detour->ssd));
	if (!under_way) {
		drop_if_stopped(detour);
		if (detour->next || !cached)
			return;
	}
	detour->disturbed = false;
	detour->resting |= under_way && disturbed;
	goes_round = object->bytes >= 2 * STEP_BYTES && !disturbed && !detour->resting &&
		     !detour->origin_failed && core->policy.knobs.adaptive &&
		     prefers_origin(core, request, others, under_way);
	detour->followed = goes_round;
	WRITE_ONCE(detour->next, goes_round ? object->end : 0);
}

/* Call it for each read, from @start to its object's end. @cached: the SSD could serve it. */
void sc_detour_follow(struct sc_core *core, const struct sc_request *request, u64 start,
		      bool cached)
{
	struct sc_detour *detour = &core->detour;
	bool under_way = sc_detour_takes(detour, start);
	u64 end = request->object->end;

	/* Short reads would not show how the origin is doing. */
	detour->resting |= under_way && sc_bytes(end - start) < SC_LONG_READ_BYTES && !cached;
	if (under_way &&
	    (detour->resting || !request->object->continued || crosses(start, end, RENEWAL_BYTES))) {
		WRITE_ONCE(detour->next, 0);
		return;
	}
	if (under_way) {
		WRITE_ONCE(detour->next, end);
		detour->followed = true;
	}
	/* Between two devices of one kind, such as two files, noise would choose the route. */
	if (crosses(start, end, STEP_BYTES) && core->setup.disk_behind_flash)
		review(core, request, under_way, cached);
}

/* What the SSD can serve must not wait for one error after another. */
void sc_detour_note_health(struct sc_detour *detour, bool failed)
{
	detour->origin_failed = failed;
	if (failed)
		WRITE_ONCE(detour->next, 0);
}

/* About once a second. */
void sc_detour_upkeep(struct sc_detour *detour)
{
	drop_if_stopped(detour);
	detour->resting = false;
}
