// SPDX-License-Identifier: GPL-2.0-only
/* The numbers that status and sysfs show, under the same names. */
#include "core.h"

#define GAUGES(FIGURE) \
	FIGURE(capacity_bytes, pool->commons.partitions.capacity) \
	FIGURE(cached_bytes, sc_cached_bytes(&core->totals)) \
	FIGURE(dirty_bytes, sc_dirty_bytes(&core->totals)) \
	FIGURE(maybe_dirty, core->state.maybe_dirty) \
	FIGURE(lost_bytes, core->totals.in[SC_LOST].bytes) \
	FIGURE(memory_bytes, sc_memory_used(pool)) \
	FIGURE(extents, core->index.nr_extents) \
	FIGURE(qlru_beta_ps, policy->live.qlru_beta_ps) \
	FIGURE(ascip_c_bytes, policy->home->threshold.bytes) \
	FIGURE(adaptsize_c_bytes, policy->live.adaptsize_c_bytes) \
	FIGURE(afac_window, policy->live.afac_window) \
	FIGURE(cost_access_us, div_u64(sc_cost_access_ns(&policy->cost), NSEC_PER_USEC)) \
	FIGURE(cost_bandwidth_mb_s, sc_cost_mb_per_s(&policy->cost)) \
	FIGURE(elap_live_interval, sc_elap_interval(&pool->commons)) \
	FIGURE(elap_live_granule_bytes, sc_elap_granule(&pool->commons)) \
	FIGURE(elap_live_epsilon_milli, pool->commons.elap.epsilon_milli) \
	FIGURE(elap_round_ns, pool->commons.elap.round_ns) \
	FIGURE(unlogged_bytes, core->totals.in[SC_UNLOGGED].bytes) \
	FIGURE(origin_number, sc_core_number(core)) \
	FIGURE(nr_origins, pool->members.count) \
	FIGURE(handover_bytes, host->handover_bytes) \
	FIGURE(lifetime_written_bytes, pool->stats.written_bytes)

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
	FIGURE(cache_written_bytes, \
	       stats->cache_written_bytes + pool->stats.metadata_written_bytes) \
	FIGURE(metadata_written_bytes, pool->stats.metadata_written_bytes) \
	FIGURE(widened_bytes, stats->widened_bytes) \
	FIGURE(widened_hit_bytes, stats->widened_hit_bytes) \
	FIGURE(staged_hit_bytes, stats->staged_hit_bytes) \
	FIGURE(written_back_bytes, stats->written_back_bytes) \
	FIGURE(hdd_saved_us, div_u64(stats->hdd_saved_ns, NSEC_PER_USEC)) \
	FIGURE(checksum_errors, stats->checksum_errors) \
	FIGURE(cache_errors, stats->cache_errors + pool->failure.failed) \
	FIGURE(commits, pool->stats.commits) \
	FIGURE(elap_rounds, pool->commons.elap.rounds) \
	FIGURE(elap_moves, pool->commons.elap.moves) \
	FIGURE(elap_skipped, pool->commons.elap.skipped) \
	FIGURE(own_flushes, stats->own_flushes) \
	FIGURE(hit_latency_us, div_u64(host->latencies.hit_ns, NSEC_PER_USEC)) \
	FIGURE(miss_latency_us, div_u64(host->latencies.miss_ns, NSEC_PER_USEC)) \
	FIGURE(detoured_reads, stats->detoured_reads) \
	FIGURE(detoured_bytes, stats->detoured_bytes) \
	FIGURE(trimmed_bytes, pool->stats.trimmed_bytes)

#define NAME_OF(name, value)	#name,
#define VALUE_OF(name, value)	value,

const char * const sc_figure_names[] = { GAUGES(NAME_OF) COUNTERS(NAME_OF) };

static_assert(ARRAY_SIZE(((const char *[]) { GAUGES(NAME_OF) })) == SC_NR_GAUGES);
static_assert(ARRAY_SIZE(sc_figure_names) == SC_NR_FIGURES);

static const u32 window_ms[SC_NR_WINDOWS] = {
	[SC_FIVE_MINUTES] = 300 * MSEC_PER_SEC,
	[SC_HOUR] = 3600 * MSEC_PER_SEC,
};

/* Locked. */
static void take_snapshot(const struct sc_core *core, const struct sc_host_figures *host,
			  struct sc_snapshot *snapshot)
{
	const struct sc_policy *policy = &core->policy;
	const struct sc_stats *stats = &core->stats;
	const struct sc_pool *pool = core->pool;

	*snapshot = (struct sc_snapshot) { host->now_ms, { COUNTERS(VALUE_OF) } };
}

/* Locked. The host read its sums before the lock was taken, so they may lag behind a snapshot. */
static void count_since(const struct sc_core *core, const struct sc_host_figures *host,
			const struct sc_snapshot *then, u64 *counters)
{
	struct sc_snapshot now;
	u32 i;

	take_snapshot(core, host, &now);
	for (i = 0; i < SC_NR_COUNTERS; i++)
		counters[i] = sc_excess(now.counters[i], then->counters[i]);
}

void sc_core_figures(struct sc_core *core, const struct sc_host_figures *host,
		     struct sc_figures *figures)
{
	const struct sc_policy *policy = &core->policy;
	struct sc_pool *pool = core->pool;

	spin_lock(&pool->lock);
	*figures = (struct sc_figures) { { GAUGES(VALUE_OF) } };
	count_since(core, host, &core->past.reset, figures->values + SC_NR_GAUGES);
	spin_unlock(&pool->lock);
}

/* The snapshot that was taken @age steps ago, from 0. */
static struct sc_snapshot *snapshot_at(struct sc_snapshots *snapshots, u32 age)
{
	u32 size = ARRAY_SIZE(snapshots->ring);

	return &snapshots->ring[(snapshots->next + size - 1 - age) % size];
}

/* It reaches back by up to a step more than the window, and not past a reset. */
void sc_core_recent_figures(struct sc_core *core, const struct sc_host_figures *host,
			    enum sc_window window, struct sc_recent_figures *recent)
{
	u64 age_ms, reach_ms = window_ms[window] + window_ms[window] / SC_WINDOW_STEPS;
	struct sc_snapshots *snapshots = &core->past.windows[window];
	u32 age;

	*recent = (struct sc_recent_figures) {};
	spin_lock(&core->pool->lock);
	for (age = snapshots->count; age--;) {
		age_ms = sc_excess(host->now_ms, snapshot_at(snapshots, age)->ms);
		if (age_ms > reach_ms)
			continue;
		recent->seconds = div_u64(age_ms, MSEC_PER_SEC);
		count_since(core, host, snapshot_at(snapshots, age), recent->counters);
		break;
	}
	spin_unlock(&core->pool->lock);
}

/* Locked. */
static void move_windows(struct sc_core *core, const struct sc_host_figures *host)
{
	struct sc_snapshots *snapshots;
	u32 window;

	for (window = 0; window < SC_NR_WINDOWS; window++) {
		snapshots = &core->past.windows[window];
		if (snapshots->count && sc_excess(host->now_ms, snapshot_at(snapshots, 0)->ms) <
					window_ms[window] / SC_WINDOW_STEPS)
			continue;
		take_snapshot(core, host, &snapshots->ring[snapshots->next]);
		snapshots->next = (snapshots->next + 1) % ARRAY_SIZE(snapshots->ring);
		snapshots->count += snapshots->count < ARRAY_SIZE(snapshots->ring);
	}
}

/* Before the first request after a start, and then every few seconds at least. */
void sc_core_note_figures(struct sc_core *core, const struct sc_host_figures *host)
{
	spin_lock(&core->pool->lock);
	move_windows(core, host);
	spin_unlock(&core->pool->lock);
}

/* Zeroes the counters, those of the windows and those of the partitions. */
void sc_core_reset_figures(struct sc_core *core, const struct sc_host_figures *host)
{
	u32 window;

	spin_lock(&core->pool->lock);
	take_snapshot(core, host, &core->past.reset);
	for (window = 0; window < SC_NR_WINDOWS; window++)
		core->past.windows[window].count = 0;
	/* A core that is being opened has no time yet. */
	if (host->now_ms)
		move_windows(core, host);
	sc_partitions_reset_figures(core);
	spin_unlock(&core->pool->lock);
}

struct sc_health sc_core_health(struct sc_core *core)
{
	struct sc_health health;

	spin_lock(&core->pool->lock);
	health = (struct sc_health) {
		.cached_bytes = sc_cached_bytes(&core->totals),
		.dirty_bytes = sc_dirty_bytes(&core->totals),
		.lost_bytes = core->totals.in[SC_LOST].bytes,
		.member = core->state.member,
		.maybe_dirty = core->state.maybe_dirty,
		.draining = core->dirty.draining,
		.failed = core->pool->failure.failed,
	};
	spin_unlock(&core->pool->lock);
	return health;
}

struct sc_pool_health sc_pool_health(struct sc_pool *pool)
{
	struct sc_pool_health health;

	spin_lock(&pool->lock);
	health.stale = pool->failure.moved_on && !pool->failure.voided;
	health.has_logged = pool->has_logged;
	spin_unlock(&pool->lock);
	return health;
}
