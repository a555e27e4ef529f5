// SPDX-License-Identifier: GPL-2.0-only
/* Makes a core from its parts, lends it to a host, and takes it apart again. */
#include "core.h"

/* The caller has taken the @number, or is loading the pool. NULL if memory is short. */
struct sc_core *sc_core_create(struct sc_pool *pool, u8 number)
{
	struct sc_core *core = kvzalloc(sizeof(*core), GFP_KERNEL);

	if (!core)
		return NULL;
	core->pool = pool;
	core->policy.dormant = true;
	sc_index_init(&core->index, &pool->spares, number);
	sc_range_locks_init(&core->ranges);
	sc_origin_init(&core->origin);
	sc_dirty_init(&core->dirty);
	if (sc_backlog_init(&core->backlog, sc_memory_backlog_regions(pool)) ||
	    sc_policy_init(&core->policy, &pool->commons, number, pool->setup.seed + number)) {
		sc_core_destroy(core);
		return NULL;
	}

	spin_lock(&pool->lock);
	/* Pairs with sc_core_from(). */
	smp_store_release(&pool->members.cores[number], core);
	pool->members.nr_cores++;
	pool->memory.cores_bytes += sizeof(*core) + sc_backlog_memory(core->backlog.size);
	sc_state_derive(core);
	spin_unlock(&pool->lock);
	return core;
}

void sc_core_destroy(struct sc_core *core)
{
	sc_policy_destroy(&core->policy);
	sc_backlog_destroy(&core->backlog);
	kvfree(core);
}

static int check_joining(struct sc_core *core, const struct sc_setup *setup, char *why)
{
	struct sc_pool *pool = core->pool;
	int r = 0;

	spin_lock(&pool->lock);
	if (!core->state.member && pool->failure.failed)
		r = sc_refuse(why, -EIO, "the cache device has failed, and takes no new origin");
	else if (!core->state.member && !setup->may_join &&
		 (pool->members.count || pool->members.taken != BIT_ULL(setup->number)))
		r = sc_refuse(why, -EBUSY,
			      "the cache device serves other origins; the argument 'share' adds one");
	spin_unlock(&pool->lock);
	return r;
}

/* What an earlier host has learned may have been of another disk. */
static void take_host(struct sc_core *core, const struct sc_setup *setup)
{
	struct sc_pool *pool = core->pool;

	spin_lock(&pool->lock);
	core->setup = *setup;
	pool->memory.cores_bytes += setup->host_memory;
	sc_origin_renew(&core->origin, setup->origin_sectors ?: SC_MAX_ORIGIN_SECTORS);
	core->detour = (struct sc_detour) {};
	core->bad_places.count = 0;
	core->bad_places.next = 0;
	core->policy.cost = (struct sc_cost) {};
	sc_cost_configure(&core->policy.cost, &core->policy.knobs);
	spin_unlock(&pool->lock);
	sc_core_reset_figures(core, &(struct sc_host_figures) {});
}

/* The pool's shared knobs stay as they are. Call sc_core_close() even if this fails. */
int sc_core_open(struct sc_core **core, struct sc_pool *pool, const struct sc_setup *setup,
		 const struct sc_knobs *knobs, char *why)
{
	struct sc_knobs own = *knobs;
	int r = sc_members_take(pool, setup->number, why);

	*core = NULL;
	if (r)
		return r;
	*core = pool->members.cores[setup->number] ?: sc_core_create(pool, setup->number);
	if (!*core) {
		sc_members_release(pool, setup->number);
		return sc_refuse(why, -ENOMEM, "no memory for the cache");
	}
	take_host(*core, setup);
	spin_lock(&pool->lock);
	sc_knobs_copy_shared(&own, &pool->commons.knobs);
	spin_unlock(&pool->lock);
	return check_joining(*core, setup, why) ?: sc_core_configure(*core, &own, why);
}

/* It must be stopped. A member is then absent, and is as a load of the journal would find it. */
void sc_core_close(struct sc_core *core)
{
	if (!core)
		return;
	sc_backlog_drop(core);
	sc_dirty_start_over(core);
	spin_lock(&core->pool->lock);
	core->pool->memory.cores_bytes -= core->setup.host_memory;
	core->setup = (struct sc_setup) {};
	spin_unlock(&core->pool->lock);
	sc_members_release(core->pool, sc_core_number(core));
}

/* Changes nothing if it fails. */
int sc_core_configure(struct sc_core *core, const struct sc_knobs *knobs, char *why)
{
	if (sc_policy_configure(&core->policy, knobs))
		return sc_refuse(why, -ENOMEM, "no memory for the admission policy");
	sc_memory_configure(core->pool);
	sc_state_apply_mode(core);
	return 0;
}

/* For a table: a shared knob that it leaves at its default stays as other origins have it. */
void sc_core_inherit_knobs(struct sc_core *core, struct sc_knobs *knobs)
{
	struct sc_pool *pool = core->pool;
	const struct sc_knob *knob;

	spin_lock(&pool->lock);
	for (knob = sc_knob_table; knob < sc_knob_table + SC_NR_KNOBS; knob++)
		if (pool->members.taken != BIT_ULL(sc_core_number(core)) &&
		    sc_knob_value(knobs, knob) == knob->initial && sc_knob_is_shared(knob))
			sc_knob_store(knobs, knob, sc_knob_value(&pool->commons.knobs, knob));
	spin_unlock(&pool->lock);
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

	spin_lock(&core->pool->lock);
	*knobs = core->policy.knobs;
	limit = core->pool->memory.limit;
	spin_unlock(&core->pool->lock);
	return limit;
}

__le32 *sc_core_checksums(struct sc_core *core, u32 slot)
{
	return READ_ONCE(core->pool->space.checksums) + slot;
}

/* Drops the pool's lock, and wakes the requests and workers that now have something to do. */
void sc_core_unlock(struct sc_core *core)
	__releases(&core->pool->lock)
{
	struct sc_waiter *waiter, *next;
	LIST_HEAD(woken);

	list_splice_tail_init(&core->ranges.woken, &woken);
	sc_state_wake_workers(core);
	spin_unlock(&core->pool->lock);
	list_for_each_entry_safe(waiter, next, &woken, link)
		waiter->wake(waiter);
}
