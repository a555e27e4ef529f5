/* SPDX-License-Identifier: GPL-2.0-only */
/* The counters that status and sysfs show. Every part adds to them, under the core's lock. */
#ifndef SC_CORE_FIGURES_H
#define SC_CORE_FIGURES_H

#include "../compat/portable.h"

struct sc_stats {
	u64 hits, partial_hits, misses, hit_bytes, writes;
	u64 cache_read_bytes, cache_written_bytes, metadata_written_bytes;
	u64 origin_read_bytes, origin_written_bytes;
	u64 widened_bytes, widened_hit_bytes, written_back_bytes;
	u64 detoured_reads, detoured_bytes;
	u64 staged_hit_bytes, hdd_saved_ns;
	u64 checksum_errors, cache_errors, commits, own_flushes;
};

#endif
