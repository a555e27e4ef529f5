/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * ε-LAP: moves target towards the partitions whose ghosts are asked for most.
 * The policy's lock guards it. sc_elap_round() takes that lock; the rest expect it held.
 */
#ifndef SC_POLICY_ELAP_H
#define SC_POLICY_ELAP_H

#include "ghost.h"
#include "partition.h"

struct sc_commons;

struct sc_elap {
	struct sc_ghosts ghosts;
	u64 misses;		/* since the last round */
	u64 epsilon_milli;	/* as applied to the last round's first pair */
	u64 rounds, moves, skipped;
	u64 round_ns;		/* how long the last round took, if the caller says */
};

u64 sc_elap_interval(const struct sc_commons *commons);
u64 sc_elap_granule(const struct sc_commons *commons);
void sc_elap_note_ghost(struct sc_commons *commons, u64 block, u32 blocks,
			const struct sc_ghost *ghost);
bool sc_elap_note_miss(struct sc_partition *partition, u64 block, u32 blocks, u32 bytes);
bool sc_elap_round(struct sc_commons *commons);

#endif
