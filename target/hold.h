/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Orders the operations on a range of the origin. Holds are granted in the order
 * in which they were asked for. Everything here needs the core's lock.
 */
#ifndef SC_TARGET_HOLD_H
#define SC_TARGET_HOLD_H

#include "device.h"

enum sc_hold_kind {
	/* Changes the origin or the range's extents. Waits for writes; ends fills and stages. */
	SC_HOLD_WRITE,
	/* Stands for data on its way into the cache. Only taken where nothing is held. */
	SC_HOLD_FILL,
	/* Waits for the writes and fills before it, and keeps nobody waiting. */
	SC_HOLD_WATCH,
};

struct sc_hold {
	struct rb_node node;
	u64 start, end, subtree_last;
	u64 order;
	u32 blockers;
	enum sc_hold_kind kind;
	union {
		struct sc_store *store;		/* of a fill */
		struct work_struct *work;	/* of the others: queued when granted; or NULL */
	};
};

bool sc_hold_take(struct sc_cache *cache, struct sc_hold *hold, enum sc_hold_kind kind, u64 start,
		  u64 end);
void sc_hold_release(struct sc_cache *cache, struct sc_hold *hold);
bool sc_hold_is_free(struct sc_cache *cache, u64 start, u64 end);
void sc_hold_avoid(struct sc_cache *cache, struct sc_store *store);

#endif
