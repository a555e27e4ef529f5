/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Which origins a pool has. A *member* is one with an entry in the superblock. It becomes
 * one at its first start, and stays one, running or absent, until it leaves or is forgotten.
 *
 * A core is made for each member as the pool is loaded, and for any other number when a host
 * first opens it. It lasts as long as the pool, so a pointer to it is always good.
 * The pool's lock guards the rest.
 */
#ifndef SC_CORE_MEMBERS_H
#define SC_CORE_MEMBERS_H

#include "cache.h"

struct sc_members {
	struct sc_core *cores[SC_MAX_ORIGINS];
	u32 nr_cores;
	u64 taken;		/* a bit for each that is open, or is being forgotten */
	/* As the durable superblock says. These change under commit.lock too. */
	u32 count, nr_maybe_dirty;
	u32 nr_writable;	/* between a start and a stop */
};

static_assert(SC_MAX_ORIGINS <= 64);

/* It needs no lock. */
static inline struct sc_core *sc_core_from(const struct sc_members *members, u32 *number)
{
	struct sc_core *core;

	for (; *number < SC_MAX_ORIGINS; ++*number) {
		/* Pairs with sc_core_create(). */
		core = smp_load_acquire(&members->cores[*number]);
		if (core)
			return core;
	}
	return NULL;
}

#define sc_for_each_core(core, pool, i) \
	for ((i) = 0; ((core) = sc_core_from(&(pool)->members, &(i))); (i)++)

int sc_members_take(struct sc_pool *pool, u32 number, char *why);
void sc_members_release(struct sc_pool *pool, u32 number);

#endif
