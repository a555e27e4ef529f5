// SPDX-License-Identifier: GPL-2.0-only
#include "core.h"

#define IDLE_MS	2000

static void release(struct sc_core *core, struct sc_stage *stage)
{
	core->stages.bytes -= sc_bytes(stage->end - stage->start);
	core->pool->memory.staged_bytes -= sc_bytes(stage->end - stage->start);
	if (core->setup.ops.put_stage)
		core->setup.ops.put_stage(stage->store);
	stage->store = NULL;
}

/* Closes the gaps that released stages have left. */
static void pack(struct sc_stages *set)
{
	u32 i, count = 0;

	for (i = 0; i < set->count; i++)
		if (set->stages[i].store)
			set->stages[count++] = set->stages[i];
	set->count = count;
}

static struct sc_store *get_store(struct sc_core *core, struct sc_store *store)
{
	if (core->setup.ops.get_stage)
		core->setup.ops.get_stage(store);
	return store;
}

/* The newest stage that has @sector, or NULL. */
struct sc_stage *sc_stage_at(struct sc_stages *set, u64 sector)
{
	u32 i;

	for (i = set->count; i--;)
		if (set->stages[i].start <= sector && sector < set->stages[i].end)
			return &set->stages[i];
	return NULL;
}

/* If a few stages hold the range of a read's holes, lists them in its plan. */
void sc_stage_serve(struct sc_core *core, struct sc_read *read)
{
	struct sc_stage *found[SC_READ_STAGES];
	u32 i, count = 0;
	u64 at;

	/* Stages are whole blocks, so they then have all that the read's store needs too. */
	for (at = read->hole_start; at < read->hole_end; at = found[count++]->end) {
		if (count == SC_READ_STAGES)
			return;
		found[count] = sc_stage_at(&core->stages, at);
		if (!found[count])
			return;
	}
	for (i = 0; i < count; i++) {
		found[i]->used_ms = core->state.now_ms;
		read->stages[i] = get_store(core, found[i]->store);
	}
	read->nr_stages = count;
}

/* Narrows a store's guess where it runs into data that is staged already. */
void sc_stage_avoid(const struct sc_stages *set, struct sc_store *store)
{
	const struct sc_stage *stage;

	for (stage = set->stages; stage < set->stages + set->count; stage++) {
		if (stage->start <= store->start && stage->end > store->start)
			store->start = min(sc_block_start(stage->end), store->asked_start);
		if (stage->end >= store->end && stage->start < store->end)
			store->end = max(stage->start, store->asked_end);
	}
}

/* Keeps the data that a store has just had from the origin, in place of the oldest stages. */
void sc_stage_add(struct sc_core *core, struct sc_store *store)
{
	u64 bytes = sc_bytes(store->end - store->start), budget = core->pool->memory.stage_budget;
	struct sc_stages *set = &core->stages;
	u32 i;

	if (bytes > budget)
		return;
	for (i = 0; set->count - i == SC_STAGES || set->bytes + bytes > budget; i++)
		release(core, &set->stages[i]);
	if (i)
		pack(set);
	set->bytes += bytes;
	core->pool->memory.staged_bytes += bytes;
	set->stages[set->count++] = (struct sc_stage) {
		.start = store->start,
		.end = store->end,
		.used_ms = core->state.now_ms,
		.store = get_store(core, store),
	};
}

/* Call it before the origin changes in a range. */
void sc_stage_drop(struct sc_core *core, u64 start, u64 end)
{
	struct sc_stages *set = &core->stages;
	u64 before = set->bytes;
	struct sc_stage *stage;

	for (stage = set->stages; stage < set->stages + set->count; stage++)
		if (stage->start < end && stage->end > start)
			release(core, stage);
	if (set->bytes != before)
		pack(set);
}

void sc_stage_drop_idle(struct sc_core *core)
{
	struct sc_stages *set = &core->stages;
	struct sc_stage *stage;

	for (stage = set->stages; stage < set->stages + set->count; stage++)
		if (core->state.now_ms - stage->used_ms > IDLE_MS)
			release(core, stage);
	pack(set);
}
