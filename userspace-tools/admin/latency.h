/* SPDX-License-Identifier: GPL-2.0-only */
/* How long a running cache's hits and misses take. */
#ifndef SC_TOOL_ADMIN_LATENCY_H
#define SC_TOOL_ADMIN_LATENCY_H

#include "mapper.h"

/* Since the cache started. A partial hit counts as a miss. */
struct read_times {
	u64 hits, hit_us, misses, miss_us;
};

struct read_times read_times_of(const struct mapping *mapping);
char *latency_text(const struct read_times *now, const struct read_times *earlier);

#endif
