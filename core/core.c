// SPDX-License-Identifier: GPL-2.0-only
/* Makes a core from its parts, and takes it apart again. */
#include "core.h"

/*
 * Reads the superblock and makes an empty cache; nothing is written. @core must
 * be zeroed. Call sc_core_destroy() even if this fails.
 */
int sc_core_init(struct sc_core *core, const struct sc_setup *setup, const struct sc_knobs *knobs,
		 char *why)
{
	struct sc_memory_plan plan;
	int r;

	core->setup = *setup;
	spin_lock_init(&core->lock);
	sc_index_init(&core->index);
	sc_range_locks_init(&core->ranges);
	sc_origin_init(&core->origin, setup->origin_sectors ?: SC_MAX_ORIGIN_SECTORS);
	sc_commit_init(&core->commit);
	sc_dirty_init(&core->dirty);
	r = sc_super_read(&core->supers, setup->disk, setup->uuid, why) ?:
	    sc_memory_plan(core, knobs, &plan, why);
	if (r)
		return r;

	core->data_block = le64_to_cpu(core->supers.super->data_block);
	sc_state_follow_super(core);
	if (sc_space_init(&core->space, plan.blocks) ||
	    sc_journal_init(&core->journal, core->supers.super) ||
	    sc_failure_init(&core->failure) ||
	    sc_backlog_init(&core->backlog, plan.backlog_regions) ||
	    sc_policy_init(&core->policy, &core->lock,
			   (u64)(plan.blocks - core->space.reserve) * SC_BLOCK_SIZE,
			   plan.ghost_bytes, setup->seed))
		return sc_refuse(why, -ENOMEM, "no memory for the cache's tables");
	return sc_core_configure(core, knobs, why);
}

void sc_core_destroy(struct sc_core *core)
{
	sc_policy_destroy(&core->policy);
	sc_failure_destroy(&core->failure);
	sc_backlog_destroy(&core->backlog);
	sc_journal_destroy(&core->journal);
	sc_space_destroy(&core->space);
	sc_index_destroy(&core->index);
	sc_super_release(&core->supers);
}

/* Makes a core, and loads its index. Call sc_core_close() even if this fails. */
int sc_core_open(struct sc_core **core, const struct sc_setup *setup, const struct sc_knobs *knobs,
		 char *why)
{
	*core = kvzalloc(sizeof(**core), GFP_KERNEL);
	if (!*core)
		return sc_refuse(why, -ENOMEM, "no memory for the cache");
	return sc_core_init(*core, setup, knobs, why) ?: sc_core_load(*core, false, why);
}

void sc_core_close(struct sc_core *core)
{
	if (core)
		sc_core_destroy(core);
	kvfree(core);
}

/* One at a time. Changes nothing if it fails. */
int sc_core_configure(struct sc_core *core, const struct sc_knobs *knobs, char *why)
{
	if (sc_policy_configure(&core->policy, knobs))
		return sc_refuse(why, -ENOMEM, "no memory for the admission policy");
	sc_memory_configure(core, knobs);
	sc_state_apply_mode(core);
	return 0;
}

/* Only sc_core_configure() changes them. Others may read single knobs with READ_ONCE(). */
const struct sc_knobs *sc_core_live_knobs(const struct sc_core *core)
{
	return &core->policy.knobs;
}

/* Returns the memory limit in bytes, which the knobs may leave open. */
u64 sc_core_copy_knobs(struct sc_core *core, struct sc_knobs *knobs)
{
	u64 limit;

	spin_lock(&core->lock);
	*knobs = core->policy.knobs;
	limit = core->memory.limit;
	spin_unlock(&core->lock);
	return limit;
}

const u8 *sc_core_uuid(const struct sc_core *core)
{
	return core->supers.super->uuid;
}

/* The block of the cache device that is slot 0. */
u64 sc_core_first_data_block(const struct sc_core *core)
{
	return core->data_block;
}

__le32 *sc_core_checksums(struct sc_core *core, u32 slot)
{
	return core->space.checksums + slot;
}

/* Drops the core's lock, and wakes the requests and workers that now have something to do. */
void sc_core_unlock(struct sc_core *core)
	__releases(&core->lock)
{
	struct sc_waiter *waiter, *next;
	LIST_HEAD(woken);

	list_splice_tail_init(&core->ranges.woken, &woken);
	sc_state_wake_workers(core);
	spin_unlock(&core->lock);
	list_for_each_entry_safe(waiter, next, &woken, link)
		waiter->wake(waiter);
}
