// SPDX-License-Identifier: GPL-2.0-only
/* The numbers that status and sysfs show, under the same names. */
#include "core.h"

#define GAUGES(FIGURE) \
	FIGURE(capacity_bytes, policy->partitions.capacity) \
	FIGURE(cached_bytes, sc_cached_bytes(&core->totals)) \
	FIGURE(dirty_bytes, sc_dirty_bytes(&core->totals)) \
	FIGURE(maybe_dirty, core->state.maybe_dirty) \
	FIGURE(lost_bytes, core->totals.in[SC_LOST].bytes) \
	FIGURE(memory_bytes, sc_memory_used(core)) \
	FIGURE(extents, core->index.nr_extents) \
	FIGURE(qlru_beta_ps, policy->live.qlru_beta_ps) \
	FIGURE(ascip_c_bytes, policy->partitions.table[0]->threshold.bytes) \
	FIGURE(adaptsize_c_bytes, policy->live.adaptsize_c_bytes) \
	FIGURE(afac_window, policy->live.afac_window) \
	FIGURE(cost_access_us, div_u64(sc_cost_access_ns(&policy->cost), NSEC_PER_USEC)) \
	FIGURE(cost_bandwidth_mb_s, sc_cost_mb_per_s(&policy->cost)) \
	FIGURE(elap_live_interval, sc_elap_interval(policy)) \
	FIGURE(elap_live_granule_bytes, sc_elap_granule(policy)) \
	FIGURE(elap_live_epsilon_milli, policy->elap.epsilon_milli) \
	FIGURE(elap_round_ns, policy->elap.round_ns) \
	FIGURE(unlogged_bytes, core->totals.in[SC_UNLOGGED].bytes)

/* The tool takes all that follows "hits" in the status for a counter. */
#define COUNTERS(FIGURE) \
	FIGURE(hits, stats->hits) \
	FIGURE(partial_hits, stats->partial_hits) \
	FIGURE(misses, stats->misses) \
	FIGURE(hit_bytes, stats->hit_bytes) \
	FIGURE(writes, stats->writes) \
	FIGURE(admissions, policy->admissions) \
	FIGURE(refusals, policy->refusals) \
	FIGURE(evictions, policy->evictions) \
	FIGURE(origin_read_bytes, stats->origin_read_bytes) \
	FIGURE(origin_written_bytes, stats->origin_written_bytes) \
	FIGURE(cache_read_bytes, stats->cache_read_bytes) \
	FIGURE(cache_written_bytes, stats->cache_written_bytes + stats->metadata_written_bytes) \
	FIGURE(metadata_written_bytes, stats->metadata_written_bytes) \
	FIGURE(widened_bytes, stats->widened_bytes) \
	FIGURE(widened_hit_bytes, stats->widened_hit_bytes) \
	FIGURE(staged_hit_bytes, stats->staged_hit_bytes) \
	FIGURE(written_back_bytes, stats->written_back_bytes) \
	FIGURE(hdd_saved_us, div_u64(stats->hdd_saved_ns, NSEC_PER_USEC)) \
	FIGURE(checksum_errors, stats->checksum_errors) \
	FIGURE(cache_errors, stats->cache_errors) \
	FIGURE(commits, stats->commits) \
	FIGURE(elap_rounds, policy->elap.rounds) \
	FIGURE(elap_moves, policy->elap.moves) \
	FIGURE(elap_skipped, policy->elap.skipped) \
	FIGURE(own_flushes, stats->own_flushes) \
	FIGURE(hit_latency_us, div_u64(latencies->hit_ns, NSEC_PER_USEC)) \
	FIGURE(miss_latency_us, div_u64(latencies->miss_ns, NSEC_PER_USEC)) \
	FIGURE(detoured_reads, stats->detoured_reads) \
	FIGURE(detoured_bytes, stats->detoured_bytes)

#define NAME_OF(name, value)	#name,
#define VALUE_OF(name, value)	value,

const char * const sc_figure_names[] = { GAUGES(NAME_OF) COUNTERS(NAME_OF) };

static_assert(ARRAY_SIZE(((const char *[]) { GAUGES(NAME_OF) })) == SC_NR_GAUGES);
static_assert(ARRAY_SIZE(sc_figure_names) == SC_NR_FIGURES);

void sc_core_figures(struct sc_core *core, const struct sc_latencies *latencies,
		     struct sc_figures *figures)
{
	const struct sc_policy *policy = &core->policy;
	const struct sc_stats *stats = &core->stats;

	spin_lock(&core->lock);
	*figures = (struct sc_figures) { { GAUGES(VALUE_OF) COUNTERS(VALUE_OF) } };
	spin_unlock(&core->lock);
}

struct sc_health sc_core_health(struct sc_core *core)
{
	struct sc_health health;

	spin_lock(&core->lock);
	health = (struct sc_health) {
		.dirty_bytes = sc_dirty_bytes(&core->totals),
		.lost_bytes = core->totals.in[SC_LOST].bytes,
		.maybe_dirty = core->state.maybe_dirty,
		.draining = core->dirty.draining,
		.failed = core->failure.failed,
		.stale = core->failure.moved_on && !core->failure.voided,
		.has_logged = core->state.has_logged,
	};
	spin_unlock(&core->lock);
	return health;
}
