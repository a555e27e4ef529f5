// SPDX-License-Identifier: GPL-2.0-only
/* The write-back worker, which keeps the pace of target/writeback.c. */
#include "host.h"

#define BATCH_BLOCKS	(SZ_2M / SC_BLOCK_SIZE)
#define YIELDING_BLOCKS	(SZ_512K / SC_BLOCK_SIZE)
#define YIELD_MS	20
#define PAUSE_MS	50

struct flush {
	struct hdd_command command;
	struct host *host;
};

static void do_chore(struct event *event);

static struct host *host_of(struct event *event)
{
	return container_of(event, struct host, writeback.event);
}

static u64 ms_since(const struct host *host, u64 ns)
{
	return (host->clock->now - ns) / NSEC_PER_MSEC;
}

static void sleep_ms(struct host *host, u64 ms)
{
	clock_set(host->clock, &host->writeback.event, host_ready_ns(host) + ms * NSEC_PER_MSEC,
		  do_chore);
}

static void end_flush(struct event *answer)
{
	struct flush *flush = container_of(answer, struct flush, command.answer);

	flush->host->writeback.nr_flushing--;
	host_wake_writeback(flush->host);
	free(flush);
}

int host_flush_origin(void *data)
{
	struct flush *flush = allocate(1, sizeof(*flush));

	flush->host = data;
	flush->host->writeback.nr_flushing++;
	hdd_submit(flush->host->hdd, &flush->command, SPINDLE_FLUSH, 0, 0, end_flush);
	return 0;
}

static void end_write(struct event *answer)
{
	struct hdd_command *command = container_of(answer, struct hdd_command, answer);
	struct host *host = command->owner;
	struct host_writeback *writeback = &host->writeback;
	u32 i;

	if (--writeback->nr_writing)
		return;
	for (i = 0; i < writeback->batch.nr_segments; i++)
		sc_writeback_report(host->core, &writeback->batch.segments[i], &command->outcome);
	sc_writeback_end(host->core, &writeback->batch);
	writeback->copied_ns = host->clock->now;
	sleep_ms(host, 0);
}

static void write_batch(struct event *event)
{
	struct host *host = host_of(event);
	struct host_writeback *writeback = &host->writeback;
	const struct sc_range_lock *run = writeback->batch.locks;
	struct hdd_command *command = writeback->writes;

	writeback->nr_writing = writeback->batch.nr_runs;
	for (; run < writeback->batch.locks + writeback->batch.nr_runs; run++, command++) {
		command->owner = host;
		hdd_submit(host->hdd, command, SPINDLE_WRITE, run->start, run->end, end_write);
	}
}

static void copy_some(struct host *host, bool yield)
{
	struct host_writeback *writeback = &host->writeback;
	struct sc_batch *batch = &writeback->batch;

	if (writeback->reads && ms_since(host, writeback->last_read_ns) <= YIELD_MS &&
	    writeback->yielded_ms++ < YIELD_MS) {
		sleep_ms(host, 1);
		return;
	}
	writeback->yielded_ms = 0;
	sc_writeback_begin(host->core, batch, yield ? 1 : SC_BATCH_RUNS,
			   yield ? YIELDING_BLOCKS : BATCH_BLOCKS);
	if (!batch->nr_segments) {
		sc_writeback_end(host->core, batch);
		sleep_ms(host, 1);
		return;
	}
	clock_set(host->clock, &writeback->event,
		  host_read_ssd(host, host_ready_ns(host), batch->segments, batch->nr_segments),
		  write_batch);
}

static void do_chore(struct event *event)
{
	struct host *host = host_of(event);
	struct host_writeback *writeback = &host->writeback;
	bool idle = ms_since(host, writeback->last_use_ns) >=
		    host->core->policy.knobs.writeback_idle_ms;
	bool has_readers = ms_since(host, writeback->last_read_ns) < MSEC_PER_SEC;
	enum sc_chore chore = sc_writeback_next(host->core, idle);

	if (!chore || writeback->nr_flushing) {
		writeback->busy = false;
	} else if (chore == SC_CHORE_COPY) {
		copy_some(host, has_readers);
	} else if (has_readers && ms_since(host, writeback->copied_ns) < MSEC_PER_SEC) {
		sleep_ms(host, PAUSE_MS);
	} else {
		sc_writeback_flush(host->core, idle);
		sleep_ms(host, 0);
	}
}

void host_wake_writeback(struct host *host)
{
	if (host->writeback.busy)
		return;
	host->writeback.busy = true;
	clock_set(host->clock, &host->writeback.event, 0, do_chore);
}
