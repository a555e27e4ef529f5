/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A ghost is the address of data that the cache let go of. This is a table of
 * them, in a fixed amount of memory.
 *
 * All partitions use one table. Each has a clock that counts the bytes that it
 * has let go of, and a ghost carries the time on that clock. So a ghost's age
 * is its depth in its partition's ghost list, and no list has to be kept.
 *
 * The policy's lock guards a table in use. Make and destroy one without the lock.
 */
#ifndef SC_POLICY_GHOST_H
#define SC_POLICY_GHOST_H

#include "../compat/portable.h"

enum sc_ghost_kind {
	SC_GHOST_PLAIN,
	SC_GHOST_REFUSED,
	SC_GHOST_COLD,		/* entered at the cold end, and left without a hit */
	SC_GHOST_WRITTEN,	/* was written, and not read since */
};

/* Clocks wrap at SC_GHOST_TICKS. A cacheful is between one and two times the other figure. */
#define SC_GHOST_TICKS			BIT(19)
#define SC_GHOST_TICKS_PER_CACHE	1024

struct sc_ghost {
	u32 tick;
	u16 partition;
	enum sc_ghost_kind kind;
};

struct sc_ghost_bucket;

struct sc_ghosts {
	struct sc_ghost_bucket *buckets;
	u32 nr_buckets;
	u32 sample_shift;	/* one address in 2^sample_shift is kept */
};

/* The memory for one ghost, which stands for any blocks of an aligned 64 KiB. */
#define SC_GHOST_BYTES	8
#define SC_GHOST_SPAN	SZ_64K

int sc_ghosts_init(struct sc_ghosts *ghosts, u64 count);
void sc_ghosts_destroy(struct sc_ghosts *ghosts);
u64 sc_ghosts_count(const struct sc_ghosts *ghosts);
void sc_ghosts_add(struct sc_ghosts *ghosts, u64 block, u32 blocks, const struct sc_ghost *ghost);
bool sc_ghosts_know(struct sc_ghosts *ghosts, u64 block, u64 *end);
u32 sc_ghosts_take(struct sc_ghosts *ghosts, u64 block, u32 blocks, struct sc_ghost *ghost);

#endif
