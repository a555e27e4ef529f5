// SPDX-License-Identifier: GPL-2.0-only
/* Starts and drains a simulated cache, and gives it its metadata I/O and its tuner. */
#include "host.h"

/* When a step may go on: now, or once the commits that it has made are complete. */
u64 host_ready_ns(const struct host *host)
{
	return max(host->clock->now, host->sent_ns);
}

static void submit_metadata(struct sc_disk *disk, enum sc_disk_op op, u64 block, u32 count,
			    void *buffer)
{
	struct host *host = container_of(disk, struct host, disk);
	u64 bytes = (u64)count * SC_BLOCK_SIZE, now = host_ready_ns(host);

	if (op == SC_DISK_READ) {
		memset(buffer, 0, bytes);
		return;
	}
	/* A SATA drive makes a write durable by a flush. */
	if (op == SC_DISK_WRITE)
		now = ssd_write(&host->ssd, now, bytes);
	host->answered_ns = ssd_flush(&host->ssd, now);
}

static int wait_for_metadata(struct sc_disk *disk)
{
	struct host *host = container_of(disk, struct host, disk);

	host->sent_ns = host->answered_ns;
	return 0;
}

static void tune(struct event *event)
{
	struct host *host = container_of(event, struct host, tuner);
	u64 now = host->clock->now;
	bool more;

	sc_core_tune(host->core);
	sc_pool_tune(&host->pool, max_t(u64, now / NSEC_PER_MSEC, host->trace_ms));
	if (now >= host->upkeep_ns) {
		host->upkeep_ns = now + NSEC_PER_SEC;
		host_wake_writeback(host);
		sc_core_upkeep(host->core, now / NSEC_PER_MSEC);
		sc_pool_upkeep(&host->pool, now / NSEC_PER_MSEC);
	}
	more = sc_pool_catch_up(&host->pool);
	if (!event->run)
		clock_set(host->clock, event, more ? host_ready_ns(host) : host->upkeep_ns, tune);
}

static void wake_tuner(void *data)
{
	struct host *host = data;

	clock_set(host->clock, &host->tuner, 0, tune);
}

static void wake_writeback(void *host)
{
	host_wake_writeback(host);
}

/* @host must be zeroed, but for its clock and its HDD. */
int host_init(struct host *host, u64 cache_bytes, const struct sc_knobs *knobs, u64 seed, char *why)
{
	struct sc_pool_setup pool_setup = {
		.disk = &host->disk,
		.ops.wake_tuner = wake_tuner,
		.host = host,
		.seed = seed,
	};
	struct sc_setup setup = {
		.ops = {
			.flush_origin = host_flush_origin,
			.wake_writeback = wake_writeback,
			.get_stage = host_get_stage,
			.put_stage = host_put_stage,
		},
		.host = host,
		.disk_behind_flash = true,
	};
	struct sc_origin_id origin = {};
	int r;

	host->disk = (struct sc_disk) { cache_bytes / SC_BLOCK_SIZE, submit_metadata,
					wait_for_metadata };
	r = sc_pool_init(&host->pool, &pool_setup, knobs, why) ?:
	    sc_core_open(&host->core, &host->pool, &setup, knobs, why);
	if (r)
		return r;
	sc_core_start(host->core, &origin, 0);
	sc_core_allow_workers(host->core, true);
	clock_run_until(host->clock, host_ready_ns(host));
	wake_tuner(host);
	return 0;
}

/* There must be no requests. Writes all dirty data back, and lets all work end. */
void host_drain(struct host *host)
{
	sc_core_drain(host->core);
	while (host->nr_fills || host->writeback.busy || host->writeback.nr_flushing ||
	       sc_core_health(host->core).dirty_bytes)
		clock_tick(host->clock);
}
