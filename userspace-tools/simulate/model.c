// SPDX-License-Identifier: GPL-2.0-only
/* What block and object caches share: tenants, time and the tally. */
#include "model.h"

static_assert(MAX_TENANTS - 1 == SC_MAX_CGROUPS);

struct model *model_create(const struct configuration *configuration, bool objects)
{
	struct model *model = allocate(1, sizeof(*model));

	model->configuration = *configuration;
	model->objects = objects;
	paper_disk_init(&model->bare_hdd, &configuration->knobs);
	if (objects)
		objects_init(model);
	else
		blocks_init(model);
	return model;
}

void model_destroy(struct model *model)
{
	(model->objects ? objects_destroy : blocks_destroy)(model);
	free(model);
}

/* The first tenant has the default partition, as a machine without cgroups would. */
static void add_tenant(struct sc_policy *policy, const struct configuration *configuration,
		       u32 tenant)
{
	struct sc_partitions *set = &policy->commons->partitions;
	struct sc_partition *partition = set->table[0];
	char path[16], why[SC_WHY_SIZE];

	if (tenant) {
		snprintf(path, sizeof(path), "/%u", tenant);
		partition = sc_partition_alloc(policy, path, GFP_KERNEL);
		if (!partition)
			fail(EXIT_FAILED, "out of memory");
		sc_policy_attach(policy, partition, tenant);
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
	const struct configuration *configuration = &model->configuration;
	bool counted = model->seen >= configuration->warmup;

	for (; model->nr_tenants <= request->tenant; model->nr_tenants++) {
		add_tenant(&model->core->policy, configuration, model->nr_tenants);
		if (model->on_drive)
			add_tenant(&model->on_drive->host->core->policy, configuration,
				   model->nr_tenants);
	}
	(model->objects ? objects_serve : blocks_serve)(model, request, counted);
	model->seen++;
	model->tally.requests++;
	if (!counted)
		model->tally = (struct tally) {};
}

void model_finish(struct model *model)
{
	if (!model->objects)
		blocks_finish(model);
}

/* Without the stages, which an idle cache gives back. */
u64 model_memory(const struct model *model)
{
	return sc_memory_used(model->core->pool) - model->core->stages.bytes;
}
