// SPDX-License-Identifier: GPL-2.0-only
/* A block cache: the steps of target/read.c, write.c and writeback.c, without the data. */
#include "model.h"

#define SSD_REQUEST_NS		100000
#define WRITEBACK_SEGMENTS	256
#define WRITEBACK_BLOCKS	1024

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

static int flush_origin(struct sc_core *core)
{
	return 0;
}

static const struct sc_core_ops core_ops = { .flush_origin = flush_origin };

void blocks_init(struct model *model)
{
	const struct configuration *configuration = &model->configuration;
	struct sc_core *core = &model->core;
	struct sc_origin_id origin = {};
	char why[SC_WHY_SIZE];
	u8 uuid[16] = {};

	model->ssd = (struct sc_disk) { configuration->cache_bytes / SC_BLOCK_SIZE, ssd_submit,
				       ssd_wait };
	core->ops = &core_ops;
	core->disk = &model->ssd;
	core->ram_bytes = BIT_ULL(46);
	core->origin_sectors = SC_MAX_ORIGIN_SECTORS;
	if (sc_core_init(core, &configuration->knobs, uuid, configuration->seed, why))
		fail(EXIT_USAGE, "--cache-size %llu: %s", configuration->cache_bytes, why);
	sc_core_start(core, &origin, 0);
	model->tally.ssd_written_bytes = 0;
}

/* Skipping forward takes the time of the gap, if that is less than an access. */
static u64 hdd_time(struct hdd *hdd, u64 start, u64 end, bool *seeks)
{
	u64 approach = sc_cost_access_ns(&hdd->timing);

	*seeks = start < hdd->head ||
		 sc_bytes(start - hdd->head) >= sc_cost_break_even(&hdd->timing);
	if (!*seeks)
		approach = sc_cost_transfer_ns(&hdd->timing, sc_bytes(start - hdd->head));
	hdd->head = end;
	return approach + sc_cost_transfer_ns(&hdd->timing, sc_bytes(end - start));
}

static void use_hdd(struct model *model, u64 start, u64 end, bool write)
{
	bool seeks;
	u64 ns = hdd_time(&model->hdd, start, end, &seeks);

	model->tally.hdd_ns += ns;
	model->busy_ns += ns;
	model->core.origin_writes += write;
	if (seeks && !write)
		sc_cost_sample(&model->core.policy.cost, sc_bytes(end - start), ns);
}

struct model_store {
	struct sc_store store;
	struct model *model;
};

static int count_blocks(struct sc_store *store, const struct sc_segment *segments, u32 count)
{
	struct model *model = container_of(store, struct model_store, store)->model;

	while (count--)
		model->tally.ssd_written_bytes +=
			(u64)sc_segment_blocks(segments++) * SC_BLOCK_SIZE;
	return 0;
}

static int store_data(struct model_store *fill)
{
	fill->store.write = count_blocks;
	return sc_core_store(&fill->model->core, &fill->store);
}

static u64 serve_read(struct model *model, u16 partition, u64 start, u64 end)
{
	static struct sc_segment segments[SC_MAX_IO_SECTORS];
	struct sc_read_plan plan = { start, end, .segments = segments,
				     .max_segments = ARRAY_SIZE(segments) };
	struct model_store fill = { .model = model };
	struct sc_core *core = &model->core;

	sc_core_survey(core, &plan);
	if (sc_core_note_read(core, partition, &plan, &fill.store)) {
		if (!plan.stage)
			use_hdd(model, fill.store.start, fill.store.end, false);
		store_data(&fill);
		if (fill.store.staged)
			sc_stage_add(core, fill.store.start, fill.store.end, NULL);
	} else if (plan.hole_start < plan.hole_end && !plan.stage) {
		use_hdd(model, plan.hole_start, plan.hole_end, false);
	}
	return sc_bytes(plan.hole_end - plan.hole_start);
}

static void write_back(struct model *model)
{
	struct sc_segment segments[WRITEBACK_SEGMENTS];
	struct sc_core *core = &model->core;
	u32 i, count;

	while (sc_core_must_write_back(core)) {
		count = sc_core_pick_dirty(core, segments, WRITEBACK_SEGMENTS, WRITEBACK_BLOCKS);
		sc_core_commit_dirty(core);
		for (i = 0; i < count; i++) {
			sc_stage_drop(core, segments[i].start, sc_segment_end(&segments[i]));
			use_hdd(model, segments[i].start, sc_segment_end(&segments[i]), true);
		}
		sc_core_written_back(core, segments, count);
	}
}

static void serve_write(struct model *model, u16 partition, u64 start, u64 end)
{
	struct model_store fill = { .model = model };
	struct sc_core *core = &model->core;
	bool cached = sc_core_note_write(core, partition, start, end, &fill.store);
	bool dirty = cached && (fill.store.flags & SC_ENTRY_PINNED);

	sc_stage_drop(core, start, end);
	if (!dirty || store_data(&fill)) {
		sc_core_prepare_origin_write(core, start, end, true);
		use_hdd(model, start, end, true);
		while (sc_core_drop_dirty(core, start, end))
			write_back(model);
		if (cached && !dirty)
			store_data(&fill);
	}
	write_back(model);
}

u64 blocks_serve(struct model *model, const struct request *request, u16 partition)
{
	u64 start = request->address, end = start + sc_sectors(request->bytes), stop, missed = 0;
	u64 now_ms = model->busy_ns / NSEC_PER_MSEC;
	bool seeks;

	if (now_ms >= model->next_upkeep_ms) {
		sc_core_upkeep(&model->core, now_ms);
		model->next_upkeep_ms = now_ms + MSEC_PER_SEC;
	}
	sc_core_top_up(&model->core);
	model->tally.uncached_ns += hdd_time(&model->bare_hdd, start, end, &seeks);
	model->busy_ns += SSD_REQUEST_NS;
	for (; start < end; start = stop) {
		stop = min(end, start + SC_MAX_IO_SECTORS);
		if (request->write)
			serve_write(model, partition, start, stop);
		else
			missed += serve_read(model, partition, start, stop);
	}
	return missed;
}

/* Dirty data is a debt of disk time, so it is paid before the count ends. */
void blocks_finish(struct model *model)
{
	sc_core_drain(&model->core);
	write_back(model);
}
