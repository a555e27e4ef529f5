/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * What the policies of all origins on one SSD have in common: the space, the partitions
 * that divide it, and the memory of what has left it. The policy's lock guards it.
 */
#ifndef SC_POLICY_COMMONS_H
#define SC_POLICY_COMMONS_H

#include "elap.h"
#include "ghost.h"
#include "knobs.h"
#include "partition.h"

struct sc_commons {
	spinlock_t *lock;
	struct sc_knobs knobs;	/* only the shared ones count */
	/* Each request is a whole object, whose sector is only a name. For the simulator. */
	bool whole_objects;
	bool out_of_entries;	/* the caller can add one only by evicting another */
	bool full;		/* it has evicted, and has not emptied much since */
	bool tune_due;

	struct sc_wear wear;
	struct sc_elap elap;
	struct sc_ghosts history;	/* everything lately evicted or refused */
	u64 ghost_budget;		/* bytes for both tables of ghosts */
	u32 tick_shift;			/* a ghost clock ticks every 2^tick_shift bytes */
	u64 nr_entries;
	u64 state_bytes;		/* the admission policies' memory */
	u64 slowest_block_ns;		/* what a missed block costs on the slowest origin */

	struct sc_partitions partitions;
	struct sc_margin_anchors margin_anchors;
};

/* These may sleep, and are called without the lock, one at a time. */
int sc_commons_init(struct sc_commons *commons, spinlock_t *lock, u64 capacity, u64 ghost_budget);
void sc_commons_destroy(struct sc_commons *commons);
bool sc_commons_tune(struct sc_commons *commons, u64 now_ms);

void sc_commons_configure(struct sc_commons *commons, const struct sc_knobs *knobs);
u64 sc_commons_memory(const struct sc_commons *commons);
u64 sc_commons_ghosts_per_cache(const struct sc_commons *commons);

/* The bytes that the ghost's partition has let go of since. */
static inline u64 sc_ghost_age(const struct sc_commons *commons, const struct sc_ghost *ghost)
{
	const struct sc_partition *partition = commons->partitions.table[ghost->partition];

	if (!partition)
		return U64_MAX;
	return (((partition->ghost_clock >> commons->tick_shift) - ghost->tick) % SC_GHOST_TICKS)
	       << commons->tick_shift;
}

#endif
