/* SPDX-License-Identifier: GPL-2.0-only */
/* Times callers' reads. Each CPU keeps its own sums, so any context may add to them. */
#ifndef SC_TARGET_TIMING_H
#define SC_TARGET_TIMING_H

#include <linux/bio.h>
#include <linux/ktime.h>
#include <linux/percpu.h>

#include "../core/request.h"

struct sc_cache;

struct sc_timing {
	struct sc_latencies __percpu *sums;
};

struct sc_stopwatch {
	u64 start_ns;
	struct task_struct *task;	/* only ever compared */
};

int sc_timing_init(struct sc_timing *timing);
void sc_timing_destroy(struct sc_timing *timing);
void sc_timing_note_hit(struct sc_cache *cache, const struct sc_stopwatch *stopwatch, u32 bytes,
			bool ends_request, bool misleads);
void sc_timing_note_miss(struct sc_timing *timing, const struct sc_stopwatch *stopwatch);
struct sc_latencies sc_timing_sum(const struct sc_timing *timing);

static inline void sc_stopwatch_start(struct sc_stopwatch *stopwatch)
{
	stopwatch->start_ns = ktime_get_ns();
	stopwatch->task = current;
}

/*
 * In a bio's completion: whether its time says nothing of the device. That is so if a cgroup's
 * limits applied to it, or if its submitter is still inside submit_bio(), as with a RAM disk.
 */
static inline bool sc_timing_misleads(struct bio *bio, const struct task_struct *submitter)
{
	return bio_flagged(bio, BIO_BPS_THROTTLED) ||
	       (in_task() && current == submitter && current->bio_list);
}

static inline u64 sc_timing_memory(void)
{
	return num_possible_cpus() * sizeof(struct sc_latencies);
}

#endif
