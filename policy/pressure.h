/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * How much callers want of the origin just now, and so what a guess would cost them.
 * The policy's lock guards it.
 */
#ifndef SC_POLICY_PRESSURE_H
#define SC_POLICY_PRESSURE_H

#include "cost.h"

struct sc_pressure {
	u32 reads, guesses;	/* in flight on the origin */
	u32 queue;		/* a fading mean of the reads that one waits for, in 256ths */
	u32 haste_ns;		/* and of how much its pause falls short of a long one */
	u32 answers;
	u64 answered_ns;	/* when the last one ended */
};

u32 sc_pressure_begin_read(struct sc_pressure *pressure);
void sc_pressure_end_read(struct sc_pressure *pressure, u32 ticket, u64 start_ns, u64 end_ns);
bool sc_pressure_is_relentless(const struct sc_pressure *pressure, const struct sc_cost *cost);
u32 sc_pressure_surcharge(const struct sc_pressure *pressure, u32 price);

static inline bool sc_pressure_is_reading(const struct sc_pressure *pressure)
{
	return pressure->reads || pressure->guesses;
}

#endif
