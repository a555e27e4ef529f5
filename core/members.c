// SPDX-License-Identifier: GPL-2.0-only
#include "core.h"

#define BATCH 64	/* extents dropped in one hold of the lock */

/* Makes the caller the only one who has origin @number. */
int sc_members_take(struct sc_pool *pool, u32 number, char *why)
{
	bool busy;

	if (number >= SC_MAX_ORIGINS)
		return sc_refuse(why, -EINVAL, "origins are numbered from 0 to %u",
				 SC_MAX_ORIGINS - 1);
	spin_lock(&pool->lock);
	busy = pool->members.taken & BIT_ULL(number);
	pool->members.taken |= BIT_ULL(number);
	spin_unlock(&pool->lock);
	return busy ? sc_refuse(why, -EBUSY, "the cache device's origin %u is in use", number) : 0;
}

/* Locked. The superblock has voided its records, so none is needed to end them. */
static void drop_everything(struct sc_core *core)
{
	struct sc_extent *extent;
	u32 count = 0;

	while ((extent = sc_index_from(&core->index, 0))) {
		sc_mapping_drop(core, extent);
		if (++count % BATCH == 0)
			sc_pool_breathe(core->pool);
	}
	core->dirty.owes_unmap = false;
}

/* Undoes sc_members_take(). An origin that is no member leaves nothing behind. */
void sc_members_release(struct sc_pool *pool, u32 number)
{
	struct sc_core *core = pool->members.cores[number];
	bool gone;

	spin_lock(&pool->lock);
	gone = core && !core->state.member;
	if (gone)
		drop_everything(core);
	spin_unlock(&pool->lock);
	if (gone)
		sc_partitions_retire_all(core);

	spin_lock(&pool->lock);
	pool->members.taken &= ~BIT_ULL(number);
	spin_unlock(&pool->lock);
}

/*
 * For a stopped core. One write of the superblock ends all that the SSD has of its origin, dirty
 * or not. The extents stay readable until the core is closed.
 */
int sc_core_leave(struct sc_core *core)
{
	struct sc_origin_entry before, *entry = sc_core_entry(core);
	struct sc_pool *pool = core->pool;
	int r = 0;

	mutex_lock(&pool->commit.lock);
	if (sc_origin_has(entry, SC_STATE_MEMBER)) {
		before = *entry;
		sc_super_dismiss(&pool->supers, sc_core_number(core));
		r = sc_commit_super(pool);
		if (r)
			*entry = before;
	}
	mutex_unlock(&pool->commit.lock);

	/* Whoever asked may go on to write the origin, which the SSD would not know. */
	spin_lock(&pool->lock);
	pool->failure.moved_on |= !!r;
	spin_unlock(&pool->lock);
	return r;
}

static int check_forgettable(struct sc_core *core, bool even_dirty, char *why)
{
	struct sc_pool *pool = core->pool;
	int r = 0;

	spin_lock(&pool->lock);
	if (!pool->members.nr_writable || !pool->has_logged)
		r = sc_refuse(why, -EROFS, "no origin is running that may write the cache device");
	else if (sc_dirty_bytes(&core->totals) && !even_dirty)
		r = sc_refuse(why, -ENOTEMPTY, "origin %u has %llu bytes of dirty data",
			      sc_core_number(core), sc_dirty_bytes(&core->totals));
	spin_unlock(&pool->lock);
	return r;
}

/* Gives up an absent origin, while another runs. There may be none of that @number. */
int sc_pool_forget(struct sc_pool *pool, u32 number, bool even_dirty, char *why)
{
	struct sc_core *core;
	int r = sc_members_take(pool, number, why);

	if (r)
		return r;
	core = pool->members.cores[number];
	if (core)
		r = check_forgettable(core, even_dirty, why);
	if (core && !r && sc_core_leave(core))
		r = sc_refuse(why, -EIO, "the cache device cannot be written");
	sc_members_release(pool, number);
	return r;
}

/* For an SSD that has missed writes, and does not know it. */
void sc_pool_forget_clean(struct sc_pool *pool)
{
	struct sc_core *core;
	u32 i;

	sc_for_each_core(core, pool, i)
		sc_core_forget_clean(core);
}

/* Returns false if there is no such member. */
bool sc_pool_describe_member(struct sc_pool *pool, u32 number, struct sc_member *member)
{
	struct sc_core *core;
	bool found;

	spin_lock(&pool->lock);
	core = pool->members.cores[number];
	found = core && core->state.member;
	if (found)
		*member = (struct sc_member) {
			.cached_bytes = sc_cached_bytes(&core->totals),
			.dirty_bytes = sc_dirty_bytes(&core->totals),
			.open = pool->members.taken & BIT_ULL(number),
		};
	spin_unlock(&pool->lock);
	return found;
}
