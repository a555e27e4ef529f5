// SPDX-License-Identifier: GPL-2.0-only
#include "../../policy/fixed.h"
#include "latency.h"

struct read_times read_times_of(const struct mapping *mapping)
{
	return (struct read_times) {
		.hits = mapping_number(mapping, "hits"),
		.hit_us = mapping_number(mapping, "hit_latency_us"),
		.misses = mapping_number(mapping, "misses") +
			  mapping_number(mapping, "partial_hits"),
		.miss_us = mapping_number(mapping, "miss_latency_us"),
	};
}

/* An older module counts reads, and does not time them. */
static char *mean_text(u64 us, u64 count)
{
	return us && count ? text_of("%.2f ms", (double)us / (double)count / 1000) : text_of("-");
}

/* The means between two readings. The caller frees it. */
char *latency_text(const struct read_times *now, const struct read_times *earlier)
{
	char *hit = mean_text(sc_excess(now->hit_us, earlier->hit_us),
			      sc_excess(now->hits, earlier->hits));
	char *miss = mean_text(sc_excess(now->miss_us, earlier->miss_us),
			       sc_excess(now->misses, earlier->misses));
	char *text = text_of("hits take %s, misses %s", hit, miss);

	free(hit);
	free(miss);
	return text;
}
