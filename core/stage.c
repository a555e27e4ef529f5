// SPDX-License-Identifier: GPL-2.0-only
#include "core.h"

/* A read is served from one stage only, so neighbours overlap by a typical request. */
#define OVERLAP_SECTORS	128
#define IDLE_MS		2000

static void drop_stage(struct sc_core *core, struct sc_stage *stage)
{
	struct sc_stages *set = &core->stages;

	set->bytes -= sc_bytes(stage->end - stage->start);
	if (core->setup.ops.put_stage)
		core->setup.ops.put_stage(stage->data);
	memmove(stage, stage + 1, (set->stages + --set->count - stage) * sizeof(*stage));
}

static void *get_data(struct sc_core *core, void *data)
{
	if (core->setup.ops.get_stage)
		core->setup.ops.get_stage(data);
	return data;
}

/* If one stage holds all of a range, gives its @data with a reference. */
bool sc_stage_get(struct sc_core *core, u64 start, u64 end, void **data)
{
	struct sc_stages *set = &core->stages;
	struct sc_stage *stage;

	for (stage = set->stages; stage < set->stages + set->count; stage++) {
		if (stage->start > start || stage->end < end)
			continue;
		stage->used_ms = core->state.now_ms;
		*data = get_data(core, stage->data);
		return true;
	}
	return false;
}

/* Narrows a store's guess where it runs into data that is staged already. */
void sc_stage_avoid(const struct sc_stages *set, struct sc_store *store)
{
	const struct sc_stage *stage;

	for (stage = set->stages; stage < set->stages + set->count; stage++) {
		if (stage->start <= store->start && stage->end > store->start + OVERLAP_SECTORS)
			store->start = min(sc_block_start(stage->end - OVERLAP_SECTORS),
					   store->asked_start);
		if (stage->end >= store->end && stage->start + OVERLAP_SECTORS < store->end)
			store->end = max(stage->start + OVERLAP_SECTORS, store->asked_end);
	}
}

/* Keeps the origin's data for a range, in place of the oldest stages. */
void sc_stage_add(struct sc_core *core, u64 start, u64 end, void *data)
{
	struct sc_stages *set = &core->stages;

	set->bytes += sc_bytes(end - start);
	while (set->count == SC_STAGES || (set->count && set->bytes > set->budget))
		drop_stage(core, set->stages);
	set->stages[set->count++] =
		(struct sc_stage) { start, end, core->state.now_ms, get_data(core, data) };
	/* It is alone, and too large. */
	if (set->bytes > set->budget)
		drop_stage(core, set->stages);
}

/* Call it before the origin changes in a range. */
void sc_stage_drop(struct sc_core *core, u64 start, u64 end)
{
	struct sc_stage *stages = core->stages.stages;
	u32 i;

	for (i = core->stages.count; i--;)
		if (stages[i].start < end && stages[i].end > start)
			drop_stage(core, &stages[i]);
}

void sc_stage_drop_idle(struct sc_core *core)
{
	struct sc_stage *stages = core->stages.stages;
	u32 i;

	for (i = core->stages.count; i--;)
		if (core->state.now_ms - stages[i].used_ms > IDLE_MS)
			drop_stage(core, &stages[i]);
}
