/* SPDX-License-Identifier: GPL-2.0-only */
/* The counters that status and sysfs show. Every part adds to them, under the pool's lock. */
#ifndef SC_CORE_FIGURES_H
#define SC_CORE_FIGURES_H

#include "cache.h"

struct sc_stats {
	u64 hits, partial_hits, misses, hit_bytes, writes;
	u64 cache_read_bytes, cache_written_bytes;
	u64 origin_read_bytes, origin_written_bytes;
	u64 widened_bytes, widened_hit_bytes, written_back_bytes;
	u64 detoured_reads, detoured_bytes;
	u64 staged_hit_bytes, hdd_saved_ns;
	u64 checksum_errors, cache_errors, own_flushes;
};

/* Of the SSD as a whole. */
struct sc_pool_stats {
	u64 written_bytes;	/* since it was formatted */
	u64 read_bytes, metadata_written_bytes, trimmed_bytes, commits;
};

/* A window moves on in this many steps. */
#define SC_WINDOW_STEPS 12

struct sc_snapshot {
	u64 ms;
	u64 counters[SC_NR_COUNTERS];
};

/* The counters only ever rise. What is shown is how far they have since one of these. */
struct sc_past_figures {
	struct sc_snapshot reset;
	struct sc_snapshots {
		struct sc_snapshot ring[SC_WINDOW_STEPS + 1];
		u32 count, next;
	} windows[SC_NR_WINDOWS];
};

#endif
