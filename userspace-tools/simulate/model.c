// SPDX-License-Identifier: GPL-2.0-only
/* What block and object caches share: tenants, time and the tally. */
#include "model.h"

/* A trace may have no times, and the tuner must still run. */
#define TUNE_EVERY 4096

static_assert(MAX_TENANTS == SC_MAX_PARTITIONS);

struct model *model_create(const struct configuration *configuration, bool objects)
{
	struct model *model = allocate(1, sizeof(*model));
	struct sc_knobs disk = configuration->knobs;

	model->configuration = *configuration;
	model->objects = objects;
	disk.cost = SC_COST_HDD;
	sc_cost_configure(&model->hdd.timing, &disk);
	model->bare_hdd = model->hdd;
	if (objects)
		objects_init(model);
	else
		blocks_init(model);
	return model;
}

void model_destroy(struct model *model)
{
	sc_core_destroy(&model->core);
	free(model);
}

/* The first tenant has the default partition, as a machine without cgroups would. */
static void add_tenant(struct model *model)
{
	const struct configuration *configuration = &model->configuration;
	struct sc_partitions *set = &model->core.policy.partitions;
	struct sc_partition *partition = set->table[0];
	u32 tenant = model->nr_tenants++;
	char path[16], why[SC_WHY_SIZE];

	if (tenant) {
		snprintf(path, sizeof(path), "/%u", tenant);
		partition = sc_partition_alloc(path, GFP_KERNEL);
		if (!partition)
			fail(EXIT_FAILED, "out of memory");
		sc_policy_attach(&model->core.policy, partition, tenant);
	}
	if (tenant >= configuration->nr_split)
		return;
	if (sc_targets_check_limits(set, partition, configuration->split[tenant], 0, why))
		fail(EXIT_USAGE, "--split adds up to more than the %llu bytes that the cache holds",
		     set->capacity);
	partition->min_bytes = configuration->split[tenant];
	partition->max_bytes = max(configuration->split[tenant], 1ULL);
	sc_targets_settle(set, NULL);
}

void model_serve(struct model *model, const struct request *request)
{
	struct sc_policy *policy = &model->core.policy;
	struct tally *tally = &model->tally;
	bool counted = model->seen >= model->configuration.warmup;
	u64 missed;

	while (model->nr_tenants <= request->tenant)
		add_tenant(model);
	missed = (model->objects ? objects_serve : blocks_serve)(model, request, request->tenant);
	tally->requests++;
	if (!request->write) {
		tally->reads++;
		tally->hits += !missed;
		tally->read_bytes += request->bytes;
		tally->hit_bytes += request->bytes - missed;
		model->tenants[request->tenant].reads += counted;
		model->tenants[request->tenant].hits += counted && !missed;
	}
	if (!counted)
		*tally = (struct tally) {};
	if (++model->seen % TUNE_EVERY == 0 || policy->tune_due)
		sc_policy_tune(policy,
			       max(request->time_us / 1000, model->busy_ns / NSEC_PER_MSEC));
}

void model_finish(struct model *model)
{
	if (!model->objects)
		blocks_finish(model);
}

/* Without the stages, which an idle cache gives back. */
u64 model_memory(const struct model *model)
{
	return sc_memory_used(&model->core) - model->core.stages.bytes;
}
