// SPDX-License-Identifier: GPL-2.0-only
/* A block cache: the host of a core, as the target is, with modelled disks and no data. */
#include "model.h"

#define SSD_REQUEST_NS 100000

static void ssd_submit(struct sc_disk *disk, enum sc_disk_op op, u64 block, u32 count, void *buffer)
{
	struct model *model = container_of(disk, struct model, ssd);

	if (op == SC_DISK_READ)
		memset(buffer, 0, (size_t)count * SC_BLOCK_SIZE);
	else
		model->tally.ssd_written_bytes += (u64)count * SC_BLOCK_SIZE;
}

static int ssd_wait(struct sc_disk *disk)
{
	return 0;
}

void blocks_init(struct model *model)
{
	const struct configuration *configuration = &model->configuration;
	struct sc_setup setup = { .disk = &model->ssd, .seed = configuration->seed };
	struct sc_origin_id origin = {};
	char why[SC_WHY_SIZE];

	model->ssd = (struct sc_disk) { configuration->cache_bytes / SC_BLOCK_SIZE, ssd_submit,
				       ssd_wait };
	if (sc_core_init(&model->core, &setup, &configuration->knobs, why))
		fail(EXIT_USAGE, "--cache-size %llu: %s", configuration->cache_bytes, why);
	sc_core_start(&model->core, &origin, 0);
	sc_core_allow_workers(&model->core, true);
	model->tally.ssd_written_bytes = 0;
}

/* Skipping forward takes the time of the gap, if that is less than an access. */
static u64 hdd_time(struct hdd *hdd, u64 start, u64 end)
{
	u64 approach = sc_cost_access_ns(&hdd->timing);

	if (start >= hdd->head && sc_bytes(start - hdd->head) < sc_cost_break_even(&hdd->timing))
		approach = sc_cost_transfer_ns(&hdd->timing, sc_bytes(start - hdd->head));
	hdd->head = end;
	return approach + sc_cost_transfer_ns(&hdd->timing, sc_bytes(end - start));
}

static struct sc_outcome use_hdd(struct model *model, u64 start, u64 end)
{
	struct sc_outcome outcome = { .start_ns = model->busy_ns };
	u64 ns = hdd_time(&model->hdd, start, end);

	model->tally.hdd_ns += ns;
	model->busy_ns += ns;
	outcome.end_ns = model->busy_ns;
	return outcome;
}

/* Returns true if all of it was stored. */
static bool run_store(struct model *model, struct sc_store *store)
{
	int r;
	u32 i;

	while (!(r = sc_store_reserve(&model->core, store, true))) {
		for (i = 0; i < store->nr_segments; i++)
			model->tally.ssd_written_bytes +=
				(u64)sc_segment_blocks(&store->segments[i]) * SC_BLOCK_SIZE;
		if (sc_store_publish(&model->core, store, true, true))
			return false;
	}
	return r == -ENODATA;
}

static void run_fill(struct model *model, struct sc_store *store)
{
	run_store(model, store);
	sc_store_end(&model->core, store, model);
}

static u64 serve_read(struct model *model, u16 partition, u64 start, u64 end)
{
	static struct sc_segment segments[SC_MAX_IO_SECTORS];
	struct sc_outcome outcome = {};
	struct sc_store store;
	struct sc_read read = { start, end, .partition = partition, .segments = segments,
				.max_segments = ARRAY_SIZE(segments), .store = &store };

	sc_read_plan(&model->core, &read);
	if (sc_read_needs_origin(&read))
		outcome = use_hdd(model, sc_read_origin_start(&read), sc_read_origin_end(&read));
	sc_read_end(&model->core, &read, &outcome);
	if (read.store)
		run_fill(model, &store);
	return sc_bytes(read.hole_end - read.hole_start);
}

static void copy_batch(struct model *model)
{
	static struct sc_batch batch;
	struct sc_segment *segment;
	struct sc_outcome outcome;

	sc_writeback_begin(&model->core, &batch, SC_BATCH_RUNS, U32_MAX);
	for (segment = batch.segments; segment < batch.segments + batch.nr_segments; segment++) {
		outcome = use_hdd(model, segment->start, sc_segment_end(segment));
		sc_writeback_report(&model->core, segment, &outcome);
	}
	sc_writeback_end(&model->core, &batch);
}

/* The workers' part. Requests come without pauses, so the origin is never idle. */
static void do_chores(struct model *model)
{
	enum sc_chore chore;

	while ((chore = sc_writeback_next(&model->core, false))) {
		if (chore == SC_CHORE_COPY)
			copy_batch(model);
		else
			sc_writeback_flush(&model->core, false);
	}
	while (sc_core_catch_up(&model->core))
		;
}

static void serve_write(struct model *model, u16 partition, u64 start, u64 end)
{
	struct sc_write write = { start, end, .partition = partition, .has_data = true };
	struct sc_core *core = &model->core;
	struct sc_outcome outcome;
	struct sc_store store;

	sc_write_plan(core, &write);
	sc_write_init_store(&write, &store);
	if (write.route == SC_ROUTE_ABSORB) {
		if (run_store(model, &store)) {
			sc_write_end(core, &write, NULL, NULL);
			return;
		}
		sc_write_go_around(core, &write);
	}
	sc_write_prepare(core, &write, true);
	outcome = use_hdd(model, start, end);
	while (sc_write_supersede(core, &write, true))
		do_chores(model);
	if (sc_write_end(core, &write, &outcome, &store))
		run_fill(model, &store);
}

u64 blocks_serve(struct model *model, const struct request *request, u16 partition)
{
	u64 start = request->address, end = start + sc_sectors(request->bytes), stop, missed = 0;
	u64 now_ms = model->busy_ns / NSEC_PER_MSEC;

	if (now_ms >= model->next_upkeep_ms) {
		sc_core_upkeep(&model->core, now_ms);
		model->next_upkeep_ms = now_ms + MSEC_PER_SEC;
	}
	sc_memory_top_up(&model->core);
	model->tally.uncached_ns += hdd_time(&model->bare_hdd, start, end);
	model->busy_ns += SSD_REQUEST_NS;
	for (; start < end; start = stop) {
		stop = min(end, start + SC_MAX_IO_SECTORS);
		if (request->write)
			serve_write(model, partition, start, stop);
		else
			missed += serve_read(model, partition, start, stop);
		do_chores(model);
	}
	return missed;
}

/* Dirty data is a debt of disk time, so it is paid before the count ends. */
void blocks_finish(struct model *model)
{
	sc_core_drain(&model->core);
	do_chores(model);
}
