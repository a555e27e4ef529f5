// SPDX-License-Identifier: GPL-2.0-only
#include "report.h"

#define GAUGES(FIGURE) \
	FIGURE(capacity_bytes, policy->partitions.capacity) \
	FIGURE(cached_bytes, core->cached_bytes) \
	FIGURE(dirty_bytes, core->dirty_bytes) \
	FIGURE(maybe_dirty, core->maybe_dirty) \
	FIGURE(lost_bytes, core->lost_bytes) \
	FIGURE(memory_bytes, sc_core_memory(core)) \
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
	FIGURE(elap_round_ns, policy->elap.round_ns)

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
	FIGURE(elap_skipped, policy->elap.skipped)

#define NAME_OF(name, value)	#name,
#define VALUE_OF(name, value)	value,

const char * const sc_figure_names[] = { GAUGES(NAME_OF) COUNTERS(NAME_OF) };

static_assert(ARRAY_SIZE(((const char *[]) { GAUGES(NAME_OF) })) == SC_NR_GAUGES);
static_assert(ARRAY_SIZE(sc_figure_names) == SC_NR_FIGURES);

void sc_report_figures(struct sc_cache *cache, struct sc_figures *figures)
{
	struct sc_core *core = &cache->core;
	const struct sc_policy *policy = &core->policy;
	const struct sc_stats *stats = &core->stats;

	sc_collect_hits(cache);
	spin_lock(&core->lock);
	*figures = (struct sc_figures) { { GAUGES(VALUE_OF) COUNTERS(VALUE_OF) } };
	spin_unlock(&core->lock);
}

const char *sc_report_state(struct sc_cache *cache)
{
	if (READ_ONCE(cache->core.failed))
		return "failed";
	if (READ_ONCE(cache->read_only))
		return "readonly";
	return READ_ONCE(cache->core.draining) ? "draining" : "ok";
}

/* One line for each lost range, as its first sector and length, as far as a page allows. */
ssize_t sc_report_lost(struct sc_cache *cache, char *page)
{
	struct sc_core *core = &cache->core;
	u64 at = 0, start = 0, end = 0;
	struct sc_extent *extent;
	int length = 0;

	spin_lock(&core->lock);
	while (core->lost_bytes && length < PAGE_SIZE - 128 &&
	       (extent = sc_index_from(&core->index, at))) {
		at = sc_extent_end(extent);
		if (extent->lost && sc_extent_start(extent) != end) {
			if (end)
				length += sysfs_emit_at(page, length, "%llu %llu\n", start,
							end - start);
			start = sc_extent_start(extent);
		}
		if (extent->lost)
			end = at;
		cond_resched_lock(&core->lock);
	}
	spin_unlock(&core->lock);
	return end ? length + sysfs_emit_at(page, length, "%llu %llu\n", start, end - start) : 0;
}
