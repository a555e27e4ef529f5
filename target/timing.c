// SPDX-License-Identifier: GPL-2.0-only
#include "device.h"

int sc_timing_init(struct sc_timing *timing)
{
	timing->sums = alloc_percpu(struct sc_latencies);
	return timing->sums ? 0 : -ENOMEM;
}

void sc_timing_destroy(struct sc_timing *timing)
{
	free_percpu(timing->sums);
}

/* The pieces of a hit are sent together, so the last one's time stands for all. */
void sc_timing_note_hit(struct sc_cache *cache, const struct sc_stopwatch *stopwatch, u32 bytes,
			bool ends_request, bool misleads)
{
	u64 now = ktime_get_ns();

	if (ends_request)
		this_cpu_add(cache->timing.sums->hit_ns, now - stopwatch->start_ns);
	if (bytes >= SC_LONG_READ_BYTES && !misleads)
		sc_ssd_note_long_read(cache->core, bytes, stopwatch->start_ns, now);
}

void sc_timing_note_miss(struct sc_timing *timing, const struct sc_stopwatch *stopwatch)
{
	this_cpu_add(timing->sums->miss_ns, ktime_get_ns() - stopwatch->start_ns);
}

struct sc_latencies sc_timing_sum(const struct sc_timing *timing)
{
	struct sc_latencies total = {}, *sums;
	int cpu;

	for_each_possible_cpu(cpu) {
		sums = per_cpu_ptr(timing->sums, cpu);
		total.hit_ns += READ_ONCE(sums->hit_ns);
		total.miss_ns += READ_ONCE(sums->miss_ns);
	}
	return total;
}
