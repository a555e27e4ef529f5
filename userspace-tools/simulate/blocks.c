// SPDX-License-Identifier: GPL-2.0-only
/* A block cache. It runs once over each kind of HDD, since it learns from the one that it has. */
#include "model.h"

static void add_cache(struct replay *replay, const struct configuration *configuration)
{
	struct host *host = allocate(1, sizeof(*host));
	char why[SC_WHY_SIZE];

	replay->host = host;
	host->clock = &replay->clock;
	host->hdd = &replay->hdd;
	if (host_init(host, configuration->cache_bytes, &configuration->knobs, configuration->seed,
		      why))
		fail(EXIT_USAGE, "--cache-size %llu: %s", configuration->cache_bytes, why);
	replay_start_counting(replay);
}

static struct replay *replay_on_drive(const struct configuration *configuration)
{
	struct replay *replay = replay_create(configuration->depth);

	hdd_init_drive(&replay->hdd, &replay->clock, configuration->look_ahead_bytes);
	return replay;
}

void blocks_init(struct model *model)
{
	const struct configuration *configuration = &model->configuration;

	model->on_paper = replay_create(0);
	hdd_init_paper(&model->on_paper->hdd, &model->on_paper->clock, &configuration->knobs);
	add_cache(model->on_paper, configuration);
	model->core = model->on_paper->host->core;
	if (!configuration->depth)
		return;
	model->on_drive = replay_on_drive(configuration);
	add_cache(model->on_drive, configuration);
	model->uncached = replay_on_drive(configuration);
}

void blocks_destroy(struct model *model)
{
	replay_destroy(model->on_paper);
	replay_destroy(model->on_drive);
	replay_destroy(model->uncached);
}

void blocks_serve(struct model *model, const struct request *request, bool counted)
{
	struct replay *replays[] = { model->on_paper, model->on_drive, model->uncached, NULL };
	size_t i;

	model->tally.uncached_ns += paper_disk_time(&model->bare_hdd, request->address,
						    request->address + sc_sectors(request->bytes));
	for (i = 0; replays[i]; i++) {
		if (model->seen == model->configuration.warmup)
			replay_start_counting(replays[i]);
		replay_send(replays[i], request, counted);
	}
}

void blocks_finish(struct model *model)
{
	replay_finish(model->on_paper);
	model->tally.hdd_ns = replay_busy_ns(model->on_paper);
	model->tally.ssd_written_bytes = replay_ssd_bytes(model->on_paper);
	model->hits = model->on_paper->hits;
	if (model->on_drive) {
		replay_finish(model->on_drive);
		replay_finish(model->uncached);
	}
}
