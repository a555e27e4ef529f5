/* SPDX-License-Identifier: GPL-2.0-only */
/* Sends a block trace to one HDD, with a cache or without, and measures how it is served. */
#ifndef SC_TOOL_SIMULATE_REPLAY_H
#define SC_TOOL_SIMULATE_REPLAY_H

#include "../trace/trace.h"
#include "host.h"

#define REPLAY_DEPTH	8	/* requests in flight, unless the user says otherwise */
#define LATENCY_BITS	9	/* so a percentile is right to within 0.1% */
#define LATENCY_OCTAVES	32	/* of microseconds */

struct latencies {
	u64 count, total_ns;
	u64 classes[LATENCY_OCTAVES << LATENCY_BITS];
};

struct hit_counts {
	u64 reads, hits, read_bytes, hit_bytes;
};

struct hits {
	struct hit_counts total, tenants[MAX_TENANTS];
};

struct replay {
	struct clock clock;
	struct hdd hdd;
	struct host *host;	/* NULL for no cache */
	u32 depth;		/* 0 leaves the pauses out, and sends one request at a time */
	u32 in_flight;
	u64 sent_us, sent_ns;	/* the last request's time, in the trace and on the clock */

	struct latencies all, reads;
	struct hits hits;
	u64 uncounted_busy_ns, uncounted_ssd_bytes;
};

struct replay *replay_create(u32 depth);
void replay_destroy(struct replay *replay);
bool replay_is_paced(const struct request *request);
u64 replay_pause_ns(u64 last_time_us, const struct request *request);
void replay_send(struct replay *replay, const struct request *request, bool counted);
void replay_start_counting(struct replay *replay);
void replay_finish(struct replay *replay);

u64 replay_busy_ns(const struct replay *replay);
u64 replay_ssd_bytes(const struct replay *replay);
void hits_add(struct hits *hits, const struct request *read, u64 missed);
void latencies_add(struct latencies *latencies, u64 ns);
double latencies_mean_ms(const struct latencies *latencies);
double latencies_p99_ms(const struct latencies *latencies);

#endif
