// SPDX-License-Identifier: GPL-2.0-only
/* What a cached device says of itself, in its status and in sysfs. */
#include "device.h"

static struct sc_host_figures gather(struct sc_cache *cache)
{
	sc_hits_collect(cache);
	return (struct sc_host_figures) {
		.now_ms = div_u64(ktime_get_ns(), NSEC_PER_MSEC),
		.latencies = sc_timing_sum(&cache->timing),
		.handover_bytes = atomic64_read(&cache->handover.bytes_left),
	};
}

void sc_cache_figures(struct sc_cache *cache, struct sc_figures *figures)
{
	struct sc_host_figures host = gather(cache);

	sc_core_figures(cache->core, &host, figures);
}

void sc_cache_recent_figures(struct sc_cache *cache, enum sc_window window,
			     struct sc_recent_figures *recent)
{
	struct sc_host_figures host = gather(cache);

	sc_core_recent_figures(cache->core, &host, window, recent);
}

void sc_cache_note_figures(struct sc_cache *cache)
{
	struct sc_host_figures host = gather(cache);

	sc_core_note_figures(cache->core, &host);
}

void sc_cache_reset_figures(struct sc_cache *cache)
{
	struct sc_host_figures host = gather(cache);

	sc_core_reset_figures(cache->core, &host);
}

const char *sc_cache_state(struct sc_cache *cache)
{
	struct sc_health health = sc_core_health(cache->core);

	if (health.failed)
		return "failed";
	if (READ_ONCE(cache->read_only))
		return "readonly";
	return health.draining ? "draining" : "ok";
}
