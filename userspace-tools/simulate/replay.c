// SPDX-License-Identifier: GPL-2.0-only
#include "replay.h"

/* By then the cache and the drive have done what they do when they are idle. */
#define LONGEST_PAUSE_US	6000000ULL
/* The CPU's part of a request: the system call, the block layer and the copies. */
#define REQUEST_NS		20000
#define KIB_NS			600

struct call {
	struct event event;
	struct replay *replay;
	struct request request;
	bool counted;
	u64 began_ns, missed;
	u32 parts;		/* in flight */
	struct hdd_command command;	/* with no cache */
};

void latencies_add(struct latencies *latencies, u64 ns)
{
	latencies->count++;
	latencies->total_ns += ns;
	latencies->classes[sc_log_class(min_t(u64, ns / NSEC_PER_USEC, U32_MAX), LATENCY_BITS)]++;
}

double latencies_mean_ms(const struct latencies *latencies)
{
	return (double)latencies->total_ns / (double)(latencies->count ?: 1) / NSEC_PER_MSEC;
}

static double middle_us(u64 class)
{
	double within_octave = ((double)(class % BIT(LATENCY_BITS)) + 0.5) / BIT(LATENCY_BITS);

	return (double)BIT(class >> LATENCY_BITS) * (1 + within_octave);
}

double latencies_p99_ms(const struct latencies *latencies)
{
	u64 seen = 0, class;

	for (class = 0; class < ARRAY_SIZE(latencies->classes); class++) {
		seen += latencies->classes[class];
		if (seen * 100 > latencies->count * 99)
			return middle_us(class) / MSEC_PER_SEC;
	}
	return 0;
}

static void count_read(struct hit_counts *counts, u64 bytes, u64 missed)
{
	counts->reads++;
	counts->hits += !missed;
	counts->read_bytes += bytes;
	counts->hit_bytes += bytes - missed;
}

/* @missed bytes of the read did not come from the SSD. */
void hits_add(struct hits *hits, const struct request *read, u64 missed)
{
	count_read(&hits->total, read->bytes, missed);
	count_read(&hits->tenants[read->tenant], read->bytes, missed);
}

static void end_call(struct event *event)
{
	struct call *call = container_of(event, struct call, event);
	const struct request *request = &call->request;
	struct replay *replay = call->replay;
	u64 ns = replay->clock.now - call->began_ns;

	if (call->counted)
		latencies_add(&replay->all, ns);
	if (call->counted && !request->write) {
		latencies_add(&replay->reads, ns);
		hits_add(&replay->hits, request, call->missed);
	}
	replay->in_flight--;
	free(call);
}

static void end_part(void *caller, u64 missed)
{
	struct call *call = caller;
	struct clock *clock = &call->replay->clock;

	call->missed += missed;
	if (!--call->parts)
		clock_set(clock, &call->event,
			  clock->now + REQUEST_NS + (u64)call->request.bytes / SZ_1K * KIB_NS,
			  end_call);
}

static void end_uncached(struct event *answer)
{
	struct call *call = container_of(answer, struct call, command.answer);

	end_part(call, call->request.bytes);
}

static void send_parts(struct call *call)
{
	const struct request *request = &call->request;
	u64 end = request->address + sc_sectors(request->bytes);
	struct host_request part = { .partition = request->tenant, call, end_part };
	struct replay *replay = call->replay;

	call->parts = 1;
	if (!replay->host) {
		hdd_submit(&replay->hdd, &call->command,
			   request->write ? SPINDLE_WRITE : SPINDLE_READ, request->address, end,
			   end_uncached);
		return;
	}
	replay->host->trace_ms = request->time_us / MSEC_PER_SEC;
	for (part.start = request->address; part.start < end; part.start = part.end) {
		part.end = min(end, part.start + SC_MAX_IO_SECTORS);
		call->parts++;
		(request->write ? host_write : host_read)(replay->host, &part);
	}
	end_part(call, 0);
}

static void wait_for_fewer_than(struct replay *replay, u32 depth)
{
	while (replay->in_flight >= depth)
		clock_tick(&replay->clock);
}

/* Until the trace's time has moved, nothing says that any two requests overlapped. */
bool replay_is_paced(const struct request *request)
{
	return request->timed && request->time_us;
}

u64 replay_pause_ns(u64 last_time_us, const struct request *request)
{
	if (!replay_is_paced(request))
		return 0;
	return min(sc_excess(request->time_us, last_time_us), LONGEST_PAUSE_US) * NSEC_PER_USEC;
}

/* A request follows the last by the trace's pause, or as soon after that as there is room. */
void replay_send(struct replay *replay, const struct request *request, bool counted)
{
	u64 due_ns = replay->sent_ns + replay_pause_ns(replay->sent_us, request);
	bool paced = replay->depth && replay_is_paced(request);
	struct call *call = allocate(1, sizeof(*call));

	if (paced)
		clock_run_until(&replay->clock, due_ns);
	wait_for_fewer_than(replay, paced ? replay->depth : 1);
	replay->sent_us = request->time_us;
	replay->sent_ns = replay->clock.now;
	replay->in_flight++;
	call->replay = replay;
	call->request = *request;
	call->counted = counted;
	call->began_ns = replay->clock.now;
	send_parts(call);
}

/* Leaves the disks' work so far out of the figures. */
void replay_start_counting(struct replay *replay)
{
	wait_for_fewer_than(replay, 1);
	replay->uncounted_busy_ns += replay_busy_ns(replay);
	replay->uncounted_ssd_bytes += replay_ssd_bytes(replay);
}

/* Dirty data is a debt of disk time, so it is paid before the count ends. */
void replay_finish(struct replay *replay)
{
	wait_for_fewer_than(replay, 1);
	if (replay->host)
		host_drain(replay->host);
}

u64 replay_busy_ns(const struct replay *replay)
{
	return hdd_busy_ns(&replay->hdd) - replay->uncounted_busy_ns;
}

u64 replay_ssd_bytes(const struct replay *replay)
{
	return replay->host ? replay->host->ssd.written_bytes - replay->uncounted_ssd_bytes : 0;
}

/* Its HDD is still to be set up, and then its cache. */
struct replay *replay_create(u32 depth)
{
	struct replay *replay = allocate(1, sizeof(*replay));

	clock_init(&replay->clock);
	replay->depth = depth;
	return replay;
}

void replay_destroy(struct replay *replay)
{
	if (replay && replay->host) {
		sc_pool_destroy(&replay->host->pool);
		free(replay->host);
	}
	free(replay);
}
