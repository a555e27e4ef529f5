/* SPDX-License-Identifier: GPL-2.0-only */
/* Modelled time, in nanoseconds. It passes only from one event to the next. */
#ifndef SC_TOOL_SIMULATE_CLOCK_H
#define SC_TOOL_SIMULATE_CLOCK_H

#include "../cli.h"

struct event;
typedef void (*event_fn)(struct event *event);

/* Zero it before its first use. */
struct event {
	struct list_head link;
	u64 at;
	event_fn run;		/* NULL unless it is waiting */
};

struct clock {
	u64 now;
	struct list_head events;	/* the soonest first */
};

void clock_init(struct clock *clock);
void clock_set(struct clock *clock, struct event *event, u64 at, event_fn run);
void clock_tick(struct clock *clock);
void clock_run_until(struct clock *clock, u64 end);

#endif
