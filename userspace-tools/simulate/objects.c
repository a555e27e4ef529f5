// SPDX-License-Identifier: GPL-2.0-only
/* A cache of whole objects, as in the papers. Its size counts their bytes alone. */
#include "model.h"

/* Each object has a span of the ghosts' to itself. */
#define SECTORS_PER_NAME (SC_GHOST_SPAN / 512)
/* A trace may have no times, and the tuner must still run. */
#define TUNE_EVERY 4096

void objects_init(struct model *model)
{
	const struct configuration *configuration = &model->configuration;
	struct sc_pool *pool = allocate(1, sizeof(*pool));
	struct sc_core *core = allocate(1, sizeof(*core));

	model->core = core;
	core->pool = pool;
	pool->members.cores[0] = core;
	sc_index_init(&core->index, &pool->spares, 0);
	pool->commons.whole_objects = true;
	if (sc_commons_init(&pool->commons, &pool->lock, configuration->cache_bytes, U64_MAX) ||
	    sc_policy_init(&core->policy, &pool->commons, 0, configuration->seed) ||
	    sc_policy_configure(&core->policy, &configuration->knobs))
		fail(EXIT_FAILED, "out of memory");
}

void objects_destroy(struct model *model)
{
	sc_pool_close(model->core->pool);
}

static void remove_object(struct sc_core *core, struct sc_entry *entry)
{
	sc_policy_remove(&core->policy, entry);
	sc_index_remove(&core->index, sc_extent_of(entry));
}

static bool make_room(struct sc_core *core, struct sc_partition *partition, u32 bytes)
{
	struct sc_partitions *set = &core->pool->commons.partitions;
	struct sc_entry *victim;

	for (;;) {
		if (partition->cached_bytes + bytes > sc_partition_ceiling(set, partition))
			victim = sc_partition_coldest(partition);
		else if (set->cached_bytes + bytes > set->capacity)
			victim = sc_partition_victim(partition, false);
		else
			return true;
		if (!victim)
			return false;
		sc_policy_evicted(&core->policy, victim);
		remove_object(core, victim);
	}
}

static void insert_object(struct model *model, struct sc_partition *partition, u64 name, u32 bytes,
			  u16 flags)
{
	struct sc_segment segment = { .start = name, .sectors = 1, .flags = flags };
	struct sc_core *core = model->core;
	struct sc_extent *extent;

	if (!make_room(core, partition, bytes))
		return;
	if (!core->pool->spares.count && !sc_memory_grow(core->pool, GFP_KERNEL))
		fail(EXIT_FAILED, "out of memory");
	extent = sc_index_insert(&core->index, NULL, &segment);
	extent->entry.bytes = bytes;
	extent->entry.partition = partition->number;
	sc_policy_insert(&core->policy, &extent->entry);
	sc_wear_charge(&core->pool->commons.wear, bytes);
	model->tally.ssd_written_bytes += bytes;
}

/* An object that comes back with another size is a new version, and a miss. */
static bool is_hit(struct model *model, const struct request *request)
{
	u64 ns = sc_cost_disk_ns(&model->bare_hdd.timing, request->bytes);
	u64 name = request->address * SECTORS_PER_NAME;
	struct sc_core *core = model->core;
	struct sc_verdict verdict;
	struct sc_segment segment;
	struct sc_request asked;
	struct sc_extent *extent;

	model->tally.uncached_ns += ns;
	sc_policy_begin(&core->policy, &asked, request->tenant, name, request->bytes, false);
	extent = sc_index_peek(&core->index, name, name + 1, &segment);
	if (extent && extent->entry.bytes == request->bytes) {
		sc_policy_hit(&core->policy, &extent->entry);
		return true;
	}
	if (extent)
		remove_object(core, &extent->entry);

	model->tally.hdd_ns += ns;
	model->busy_ns += ns;
	/* The knobs describe this disk exactly, so only those who ask have it measured. */
	if (core->policy.knobs.cost == SC_COST_MEASURED)
		sc_cost_sample(&core->policy.cost, request->bytes, true, ns);
	verdict = sc_policy_miss(&core->policy, &asked, name, request->bytes);
	if (verdict.admit)
		insert_object(model, asked.partition, name, request->bytes, verdict.flags);
	return false;
}

void objects_serve(struct model *model, const struct request *request, bool counted)
{
	struct sc_policy *policy = &model->core->policy;
	bool hit = is_hit(model, request);

	if (counted && !request->write)
		hits_add(&model->hits, request, hit ? 0 : request->bytes);
	if ((model->seen + 1) % TUNE_EVERY && !policy->commons->tune_due)
		return;
	sc_policy_tune(policy);
	sc_commons_tune(policy->commons,
			max(request->time_us / 1000, model->busy_ns / NSEC_PER_MSEC));
}
