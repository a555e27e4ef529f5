/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The history: a ghost for everything that was lately evicted or refused, so that
 * a miss can tell new data from data that the cache had and let go of.
 * Private to policy/. The policy's lock guards it.
 */
#ifndef SC_POLICY_HISTORY_H
#define SC_POLICY_HISTORY_H

#include "policy.h"

/* A range as the ghosts see it. */
struct sc_blocks {
	u64 first;
	u32 count;
};

/* What became of a range when it was last seen. */
enum sc_past {
	SC_PAST_UNKNOWN,
	SC_PAST_DISTANT,	/* it was let go of too long ago to have been kept, or only written */
	SC_PAST_EVICTED,
	SC_PAST_REFUSED,
};

struct sc_recollection {
	enum sc_past past;
	/* Which let go of it. NULL, and the rest unset, unless that was within a cacheful. */
	struct sc_partition *partition;
	enum sc_ghost_kind kind;
	u64 age;		/* bytes that the partition has let go of since */
};

struct sc_blocks sc_history_blocks(const struct sc_policy *policy, u64 sector, u32 bytes);
struct sc_blocks sc_history_new_blocks(const struct sc_policy *policy,
				       const struct sc_object *object, u64 sector, u32 bytes);
void sc_history_add(struct sc_policy *policy, struct sc_partition *partition,
		    struct sc_blocks blocks, u32 bytes, enum sc_ghost_kind kind);
struct sc_recollection sc_history_take(struct sc_policy *policy, struct sc_blocks blocks);

#endif
