// SPDX-License-Identifier: GPL-2.0-only
/* The steps of reads, writes and fills. Each group is in reverse order. */
#include "host.h"

#define INLINE_SEGMENTS	16
#define CLIENT		(SC_ANY_CLIENT + 1)
#define SPLIT_RETRY_NS	(10 * NSEC_PER_MSEC)

struct fill {
	struct event event;
	struct host *host;
	u32 users;
	struct hdd_command command;	/* of a guess */
	struct sc_store store;
};

struct io {
	struct event event;
	struct host *host;
	struct host_request request;
	struct hdd_command command;
	u64 planned_ns, ssd_done_ns;
	struct fill *fill;
	union {
		struct sc_read read;
		struct sc_write write;
	};
	struct sc_segment segments[INLINE_SEGMENTS];
};

/* Each returns when the segments' blocks have moved. */
u64 host_read_ssd(struct host *host, u64 now, const struct sc_segment *segments, u32 count)
{
	u64 done = now;

	for (; count--; segments++)
		done = ssd_read(&host->ssd, now, (u64)sc_segment_blocks(segments) * SC_BLOCK_SIZE);
	return done;
}

static u64 write_ssd(struct host *host, const struct sc_store *store)
{
	u64 now = host_ready_ns(host), done = now;
	u32 i;

	for (i = 0; i < store->nr_segments; i++)
		done = ssd_write(&host->ssd, now,
				 (u64)sc_segment_blocks(&store->segments[i]) * SC_BLOCK_SIZE);
	return done;
}

static struct fill *fill_alloc(struct host *host)
{
	struct fill *fill = allocate(1, sizeof(*fill));

	fill->host = host;
	fill->users = 1;
	return fill;
}

void host_get_stage(struct sc_store *store)
{
	container_of(store, struct fill, store)->users++;
}

void host_put_stage(struct sc_store *store)
{
	struct fill *fill = container_of(store, struct fill, store);

	if (!--fill->users)
		free(fill);
}

static void end_fill(struct fill *fill)
{
	sc_store_end(fill->host->core, &fill->store);
	fill->host->nr_fills--;
	host_put_stage(&fill->store);
}

static void fill_some(struct fill *fill);

static void publish_fill(struct event *event)
{
	struct fill *fill = container_of(event, struct fill, event);

	if (sc_store_publish(fill->host->core, &fill->store, true, true))
		end_fill(fill);
	else
		fill_some(fill);
}

static void fill_some(struct fill *fill)
{
	struct host *host = fill->host;

	if (sc_store_reserve(host->core, &fill->store, true))
		end_fill(fill);
	else
		clock_set(host->clock, &fill->event, write_ssd(host, &fill->store), publish_fill);
}

static void run_fill(struct fill *fill, bool runs)
{
	if (!runs) {
		host_put_stage(&fill->store);
		return;
	}
	fill->host->nr_fills++;
	fill_some(fill);
}

static struct io *io_alloc(struct host *host, const struct host_request *request)
{
	struct io *io = allocate(1, sizeof(*io));

	io->host = host;
	io->request = *request;
	io->fill = fill_alloc(host);
	sc_memory_top_up(&host->pool);
	return io;
}

static struct io *io_of(struct event *event)
{
	return container_of(event, struct io, event);
}

static struct io *io_of_answer(struct event *answer)
{
	return container_of(answer, struct io, command.answer);
}

static void then(struct io *io, u64 at, event_fn step)
{
	clock_set(io->host->clock, &io->event, at, step);
}

static void finish(struct io *io, bool fills, u64 missed)
{
	run_fill(io->fill, fills);
	io->request.done(io->request.caller, missed);
	free(io);
}

static void finish_read(struct event *event)
{
	struct io *io = io_of(event);
	struct sc_read *read = &io->read;
	u64 bytes = sc_bytes(read->end - read->start);
	u64 missed = sc_bytes(read->hole_end - read->hole_start);
	bool fills = sc_read_end(io->host->core, read, &io->command.outcome);

	if (!missed && !read->waits && bytes >= SC_LONG_READ_BYTES)
		sc_ssd_note_long_read(io->host->core, bytes, io->planned_ns, io->ssd_done_ns);
	while (read->nr_stages)
		host_put_stage(read->stages[--read->nr_stages]);
	if (read->segments != io->segments)
		free(read->segments);
	finish(io, fills, missed);
}

static void count_read(struct host *host, int change)
{
	host->writeback.reads += change;
	host->writeback.last_use_ns = host->clock->now;
	if (change > 0)
		host->writeback.last_read_ns = host->clock->now;
}

static void origin_read(struct event *answer)
{
	struct io *io = io_of_answer(answer);

	count_read(io->host, -1);
	then(io, io->ssd_done_ns, finish_read);
}

static void guessed(struct event *answer)
{
	struct fill *fill = container_of(answer, struct fill, command.answer);

	count_read(fill->host, -1);
	fill->host->nr_fills--;
	run_fill(fill, sc_guess_end(fill->host->core, &fill->store, &fill->command.outcome));
}

static void read_guess(struct host *host, const struct sc_read *read)
{
	struct fill *fill = fill_alloc(host);

	if (!sc_guess_begin(host->core, read, &fill->store)) {
		free(fill);
		return;
	}
	count_read(host, 1);
	host->nr_fills++;
	hdd_submit(host->hdd, &fill->command, SPINDLE_READ, fill->store.start, fill->store.end,
		   guessed);
}

static void read_origin(struct io *io)
{
	struct host *host = io->host;

	count_read(host, 1);
	hdd_submit(host->hdd, &io->command, SPINDLE_READ, sc_read_origin_start(&io->read),
		   sc_read_origin_end(&io->read), origin_read);
}

static void plan_read(struct event *event)
{
	struct io *io = io_of(event);
	struct sc_read *read = &io->read;
	struct host *host = io->host;
	int r;

	while ((r = sc_read_plan(host->core, read)) == -E2BIG) {
		read->max_segments = SC_MAX_IO_SECTORS;
		read->segments = allocate(read->max_segments, sizeof(*read->segments));
	}
	if (r)
		return;
	io->planned_ns = host->clock->now;
	io->ssd_done_ns = host_read_ssd(host, io->planned_ns, read->segments, read->nr_segments);
	if (sc_read_needs_origin(read))
		read_origin(io);
	else
		then(io, io->ssd_done_ns, finish_read);
	if (sc_read_has_guess(read))
		read_guess(host, read);
}

static void plan_again(struct sc_waiter *waiter)
{
	then(container_of(waiter, struct io, read.waiter), 0, plan_read);
}

void host_read(struct host *host, const struct host_request *request)
{
	struct io *io = io_alloc(host, request);

	io->read = (struct sc_read) {
		.start = request->start,
		.end = request->end,
		.client = CLIENT,
		.partition = request->partition,
		.waiter.wake = plan_again,
		.segments = io->segments,
		.max_segments = INLINE_SEGMENTS,
		.store = &io->fill->store,
	};
	plan_read(&io->event);
}

static void finish_write(struct io *io, const struct sc_outcome *outcome)
{
	io->host->writeback.last_use_ns = io->host->clock->now;
	finish(io, sc_write_end(io->host->core, &io->write, outcome, &io->fill->store), 0);
}

static void supersede(struct event *event)
{
	struct io *io = io_of(event);

	if (sc_write_supersede(io->host->core, &io->write, true))
		then(io, io->host->clock->now + SPLIT_RETRY_NS, supersede);
	else
		finish_write(io, &io->command.outcome);
}

static void origin_written(struct event *answer)
{
	supersede(&io_of_answer(answer)->event);
}

static void write_origin(struct event *event)
{
	struct io *io = io_of(event);

	hdd_submit(io->host->hdd, &io->command, SPINDLE_WRITE, io->write.start, io->write.end,
		   origin_written);
}

/* Only a step that has had to commit waits for the commits that are under way. */
static u64 ready_ns(struct io *io, u64 commits_before)
{
	return io->host->core->pool->stats.commits == commits_before ? 0 : host_ready_ns(io->host);
}

static void prepare_origin(struct event *event)
{
	struct io *io = io_of(event);
	u64 commits = io->host->core->pool->stats.commits;

	if (!sc_write_prepare(io->host->core, &io->write, true))
		then(io, ready_ns(io, commits), write_origin);
}

static void prepare_again(struct sc_waiter *waiter)
{
	then(container_of(waiter, struct io, write.waiter), 0, prepare_origin);
}

static void give_up_absorbing(struct io *io)
{
	sc_write_go_around(io->host->core, &io->write);
	prepare_origin(&io->event);
}

static void absorb_some(struct io *io);

static void publish_write(struct event *event)
{
	struct io *io = io_of(event);

	if (sc_store_publish(io->host->core, &io->fill->store, true, true))
		give_up_absorbing(io);
	else if (sc_store_is_complete(&io->fill->store))
		finish_write(io, NULL);
	else
		absorb_some(io);
}

static void absorb_some(struct io *io)
{
	if (sc_store_reserve(io->host->core, &io->fill->store, true))
		give_up_absorbing(io);
	else
		then(io, write_ssd(io->host, &io->fill->store), publish_write);
}

void host_write(struct host *host, const struct host_request *request)
{
	struct io *io = io_alloc(host, request);

	io->write = (struct sc_write) {
		.start = request->start,
		.end = request->end,
		.client = CLIENT,
		.partition = request->partition,
		.has_data = true,
		.waiter.wake = prepare_again,
	};
	sc_write_plan(host->core, &io->write);
	sc_write_init_store(&io->write, &io->fill->store);
	if (io->write.route == SC_ROUTE_ABSORB)
		absorb_some(io);
	else
		prepare_origin(&io->event);
}
