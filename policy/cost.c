// SPDX-License-Identifier: GPL-2.0-only
#include "cost.h"
#include "fixed.h"

/* Together these keep the fit's products within 64 bits. */
#define FIT_MAX_SAMPLES	1024
#define FIT_MAX_KIB	8192
#define FIT_MAX_US	1000000

#define FIT_MIN_SAMPLES	32
/* Sizes that deviate by less than this say nothing about bandwidth. */
#define FIT_MIN_SPREAD_KIB 8

void sc_cost_configure(struct sc_cost *cost, const struct sc_knobs *knobs)
{
	cost->kind = knobs->cost;
	cost->position_ns = (u64)(knobs->hdd_seek_us + knobs->hdd_rotation_us) * NSEC_PER_USEC;
	cost->overhead_ns = (u64)knobs->hdd_overhead_us * NSEC_PER_USEC;
	cost->ns_per_mib = 1000 * SZ_1M / knobs->hdd_bandwidth_mb_s;
	sc_cost_calibrate(cost);
}

/* The time to read an object: equation 1 of the q_i-LRU paper. */
u64 sc_cost_disk_ns(const struct sc_cost *cost, u64 bytes)
{
	return cost->position_ns * DIV_ROUND_UP_ULL(bytes, SC_COST_STRETCH) + cost->overhead_ns +
	       sc_cost_transfer_ns(cost, bytes);
}

/* The cost of missing an object, never 0. Only ratios of costs have a meaning. */
u64 sc_cost_of(const struct sc_cost *cost, u64 bytes)
{
	switch (cost->kind) {
	case SC_COST_MISSES:
		return 1;
	case SC_COST_BYTES:
		return max_t(u64, bytes, 1);
	default:
		return max_t(u64, sc_cost_disk_ns(cost, bytes), 1);
	}
}

/* Notes how long the origin worked on a read that needed an access. */
void sc_cost_sample(struct sc_cost *cost, u32 bytes, u64 service_ns)
{
	u64 size = bytes / SZ_1K, time = div_u64(service_ns, NSEC_PER_USEC);

	if (size > FIT_MAX_KIB || time > FIT_MAX_US)
		return;
	if (cost->fit.n == FIT_MAX_SAMPLES) {
		cost->fit.n /= 2;
		cost->fit.size /= 2;
		cost->fit.time /= 2;
		cost->fit.size_size /= 2;
		cost->fit.size_time /= 2;
	}
	cost->fit.n++;
	cost->fit.size += size;
	cost->fit.time += time;
	cost->fit.size_size += size * size;
	cost->fit.size_time += size * time;
}

/* With "cost measured", fits time = access + size / bandwidth by least squares. */
void sc_cost_calibrate(struct sc_cost *cost)
{
	u64 n = cost->fit.n, variance, covariance, total_ns;

	if (cost->kind != SC_COST_MEASURED || n < FIT_MIN_SAMPLES)
		return;
	variance = sc_excess(n * cost->fit.size_size, cost->fit.size * cost->fit.size);
	covariance = sc_excess(n * cost->fit.size_time, cost->fit.size * cost->fit.time);
	if (covariance && variance >= n * n * FIT_MIN_SPREAD_KIB * FIT_MIN_SPREAD_KIB)
		cost->ns_per_mib = clamp_t(u64, mul_u64_u64_div_u64(covariance, 1000 * SZ_1K,
								    variance),
					   10 * NSEC_PER_USEC, NSEC_PER_SEC);

	total_ns = sc_excess(cost->fit.time * NSEC_PER_USEC,
			     sc_cost_transfer_ns(cost, cost->fit.size * SZ_1K));
	cost->position_ns = div64_u64(total_ns, n);
	cost->overhead_ns = 0;
}
