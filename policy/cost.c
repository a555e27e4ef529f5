// SPDX-License-Identifier: GPL-2.0-only
#include "cost.h"
#include "fixed.h"

/* Together these keep the fit's products within 64 bits. */
#define FIT_MAX_SAMPLES	1024
#define FIT_MAX_KIB	8192
#define FIT_MAX_US	1000000

#define FIT_MIN_SAMPLES	32
/* Rotation is noise, and hides the bandwidth until the sizes' deviations add up to this. */
#define FIT_MIN_SPREAD_KIB 2048
/* A read that takes more than this many times its due has waited for something else. */
#define FIT_MAX_SURPRISE 4

void sc_cost_configure(struct sc_cost *cost, const struct sc_knobs *knobs)
{
	cost->kind = knobs->cost;
	if (cost->kind == SC_COST_AUTO)
		cost->kind = sc_knobs_describe_hdd(knobs) ? SC_COST_HDD : SC_COST_MEASURED;
	cost->position_ns = (u64)(knobs->hdd_seek_us + knobs->hdd_rotation_us) * NSEC_PER_USEC;
	cost->overhead_ns = (u64)knobs->hdd_overhead_us * NSEC_PER_USEC;
	cost->ns_per_mib = 1000 * SZ_1M / knobs->hdd_bandwidth_mb_s;
	cost->described_break_even = sc_cost_break_even(cost);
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

/* Whether an answer in @ns was too quick to have needed the head. */
bool sc_cost_is_buffered(const struct sc_cost *cost, u64 bytes, u64 ns)
{
	return ns < min_t(u64, sc_cost_access_ns(cost) / 8, NSEC_PER_MSEC) +
		    sc_cost_transfer_ns(cost, bytes) * 3 / 4;
}

static void add_to(struct sc_cost_sums *sums, u64 size, u64 time)
{
	sums->n++;
	sums->size += size;
	sums->time += time;
}

static void halve(struct sc_cost_sums *sums)
{
	sums->n /= 2;
	sums->size /= 2;
	sums->time /= 2;
}

/*
 * Notes how long the origin worked on a read that was @far from the last, or else that
 * followed it on the platter without a pause. Returns true if the head was used.
 */
bool sc_cost_sample(struct sc_cost *cost, u32 bytes, bool far, u64 service_ns)
{
	u64 due_ns = sc_cost_transfer_ns(cost, bytes) + (far ? sc_cost_access_ns(cost) : 0);
	u64 time = div_u64(min(service_ns, FIT_MAX_SURPRISE * due_ns + NSEC_PER_MSEC),
			   NSEC_PER_USEC);
	u64 size = bytes / SZ_1K;

	if (size > FIT_MAX_KIB || time > FIT_MAX_US)
		return false;
	if (far) {
		if (cost->far.n == FIT_MAX_SAMPLES)
			halve(&cost->far);
		add_to(&cost->far, size, time);
		if (sc_cost_is_buffered(cost, bytes, service_ns))
			return false;
	}
	if (cost->media.n == FIT_MAX_SAMPLES) {
		halve(&cost->seeks);
		cost->media.n /= 2;
		cost->media.size_size /= 2;
		cost->media.size_time /= 2;
	}
	if (far)
		add_to(&cost->seeks, size, time);
	cost->media.n++;
	cost->media.size_size += size * size;
	cost->media.size_time += size * time;
	return true;
}

/* The same for a read that began where the last had ended, but after a pause. */
void sc_cost_sample_sequel(struct sc_cost *cost, u32 bytes, u64 service_ns)
{
	cost->missed_turns -= DIV_ROUND_UP(cost->missed_turns, 16);
	if (service_ns > sc_cost_access_ns(cost) / 4 + 2 * sc_cost_transfer_ns(cost, bytes))
		cost->missed_turns += 16;
}

/* Least squares on time = size / bandwidth, plus a constant for the reads that seek. */
static void fit_bandwidth(struct sc_cost *cost)
{
	const struct sc_cost_sums *seeks = &cost->seeks;
	u64 variance = sc_excess(cost->media.size_size,
				 div_u64(seeks->size * seeks->size, seeks->n ?: 1));
	u64 covariance = sc_excess(cost->media.size_time,
				   div_u64(seeks->size * seeks->time, seeks->n ?: 1));

	if (covariance && variance >= FIT_MIN_SPREAD_KIB * FIT_MIN_SPREAD_KIB)
		cost->ns_per_mib = clamp_t(u64, mul_u64_u64_div_u64(covariance, 1000 * SZ_1K,
								    variance),
					   10 * NSEC_PER_USEC, NSEC_PER_SEC);
}

/* A measured access is the mean of all far reads, so it counts what the drive's buffer gives. */
void sc_cost_calibrate(struct sc_cost *cost)
{
	if (cost->kind != SC_COST_MEASURED)
		return;
	fit_bandwidth(cost);
	if (cost->far.n < FIT_MIN_SAMPLES)
		return;
	cost->position_ns = div_u64(sc_excess(cost->far.time * NSEC_PER_USEC,
					      sc_cost_transfer_ns(cost, cost->far.size * SZ_1K)),
				    cost->far.n);
	cost->overhead_ns = 0;
}
