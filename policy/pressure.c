// SPDX-License-Identifier: GPL-2.0-only
#include "fixed.h"
#include "pressure.h"

#define ONE_READ	256
#define DEEP_QUEUE	8U
#define LONG_PAUSE_NS	(16 * NSEC_PER_MSEC)

/* Returns a ticket for the read's end. */
u32 sc_pressure_begin_read(struct sc_pressure *pressure)
{
	pressure->reads++;
	return pressure->answers;
}

/*
 * The queue is counted as the reads that were answered while this one waited. So those without
 * times, which a cgroup's limits may have held back, do not make an idle disk look busy.
 */
void sc_pressure_end_read(struct sc_pressure *pressure, u32 ticket, u64 start_ns, u64 end_ns)
{
	u32 haste_ns = sc_excess(LONG_PAUSE_NS, sc_excess(start_ns, pressure->answered_ns));
	u32 others = pressure->answers - ticket;

	pressure->reads--;
	if (!end_ns)
		return;
	pressure->queue = (pressure->queue * 7 + min(others, DEEP_QUEUE) * ONE_READ) / 8;
	pressure->haste_ns = (pressure->haste_ns * 31 + haste_ns) / 32;
	pressure->answered_ns = end_ns;
	pressure->answers++;
}

/*
 * Whether one reader keeps the origin busy, and waits for each answer. It then waits for
 * every guess too. A wide one gains it about what it costs, and makes its slowest reads slower.
 */
bool sc_pressure_is_relentless(const struct sc_pressure *pressure, const struct sc_cost *cost)
{
	u64 pause_ns = LONG_PAUSE_NS - pressure->haste_ns;

	return pressure->queue < ONE_READ / 128 &&
	       pause_ns < min_t(u64, sc_cost_access_ns(cost), LONG_PAUSE_NS * 3 / 4);
}

/* A guess holds each queued read up, and a drive makes their seeks cheaper by sorting them. */
u32 sc_pressure_surcharge(const struct sc_pressure *pressure, u32 price)
{
	return price * pressure->queue / (4 * ONE_READ);
}
