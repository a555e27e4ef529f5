// SPDX-License-Identifier: GPL-2.0-only
/*
 * Keeps in RAM what was fetched around recent misses.
 *
 * Most right guesses are read within moments, once, and wrong ones never; so
 * few are worth an SSD write. They wait in a stage, which stands in for the
 * origin: a read that is served from one is still a miss, and is admitted or
 * refused like any other.
 */
#include "core.h"

/* A read is served from one stage only, so neighbours overlap by a typical request. */
#define OVERLAP_SECTORS	128
#define IDLE_MS		2000

static void drop_stage(struct sc_core *core, struct sc_stage *stage)
{
	core->staged_bytes -= sc_bytes(stage->end - stage->start);
	if (stage->data)
		core->ops->release_stage(stage->data);
	memmove(stage, stage + 1, (core->stages + --core->nr_stages - stage) * sizeof(*stage));
}

/* The stage that holds all of a range, or NULL. */
struct sc_stage *sc_stage_find(struct sc_core *core, u64 start, u64 end)
{
	struct sc_stage *stage;

	for (stage = core->stages; stage < core->stages + core->nr_stages; stage++) {
		if (stage->start > start || stage->end < end)
			continue;
		stage->used_ms = core->now_ms;
		return stage;
	}
	return NULL;
}

/* Narrows a store's guess where it runs into data that is staged already. */
void sc_stage_avoid(struct sc_core *core, struct sc_store *store)
{
	const struct sc_stage *stage;

	for (stage = core->stages; stage < core->stages + core->nr_stages; stage++) {
		if (stage->start <= store->start && stage->end > store->start + OVERLAP_SECTORS)
			store->start = min(sc_block_start(stage->end - OVERLAP_SECTORS),
					   store->asked_start);
		if (stage->end >= store->end && stage->start + OVERLAP_SECTORS < store->end)
			store->end = max(stage->start + OVERLAP_SECTORS, store->asked_end);
	}
}

/* Keeps the origin's data for a range, in place of the oldest stages. @data is the owner's. */
void sc_stage_add(struct sc_core *core, u64 start, u64 end, void *data)
{
	core->staged_bytes += sc_bytes(end - start);
	while (core->nr_stages == SC_STAGES ||
	       (core->nr_stages && core->staged_bytes > core->stage_budget))
		drop_stage(core, core->stages);
	core->stages[core->nr_stages++] = (struct sc_stage) { start, end, core->now_ms, data };
	/* It is alone, and too large. */
	if (core->staged_bytes > core->stage_budget)
		drop_stage(core, core->stages);
}

/* Call it before the origin changes in a range. */
void sc_stage_drop(struct sc_core *core, u64 start, u64 end)
{
	u32 i;

	for (i = core->nr_stages; i--;)
		if (core->stages[i].start < end && core->stages[i].end > start)
			drop_stage(core, &core->stages[i]);
}

void sc_stage_drop_idle(struct sc_core *core)
{
	u32 i;

	for (i = core->nr_stages; i--;)
		if (core->now_ms - core->stages[i].used_ms > IDLE_MS)
			drop_stage(core, &core->stages[i]);
}
