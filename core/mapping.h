/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Changes an extent in the index, the policies, the space and the journal together,
 * and keeps the totals. The pool's lock guards it. Whatever may log a record needs
 * room in the journal first: see sc_commit_make_room().
 */
#ifndef SC_CORE_MAPPING_H
#define SC_CORE_MAPPING_H

#include "index.h"

struct sc_core;
struct sc_pool;

struct sc_total {
	u64 bytes, blocks, extents;
};

/* These dip while an extent is being changed, so they mean nothing without the lock. */
struct sc_totals {
	struct sc_total in[SC_NR_EXTENT_STATES];
};

/* Adds up the states from @first to @last. */
static inline struct sc_total sc_total_of(const struct sc_totals *totals,
					  enum sc_extent_state first, enum sc_extent_state last)
{
	struct sc_total sum = {};

	for (; first <= last; first++) {
		sum.bytes += totals->in[first].bytes;
		sum.blocks += totals->in[first].blocks;
		sum.extents += totals->in[first].extents;
	}
	return sum;
}

/* What reads can be served from. */
static inline u64 sc_cached_bytes(const struct sc_totals *totals)
{
	return sc_total_of(totals, SC_CLEAN, SC_COPIED).bytes;
}

/* Where the origin alone might be out of date after a power cut. */
static inline u64 sc_dirty_bytes(const struct sc_totals *totals)
{
	return sc_total_of(totals, SC_LOST, SC_SUPERSEDED).bytes;
}

/* All that the journal calls dirty. None of it can be evicted. */
static inline struct sc_total sc_pinned_total(const struct sc_totals *totals)
{
	return sc_total_of(totals, SC_LOST, SC_STRANDED);
}

void sc_mapping_count(struct sc_core *core, const struct sc_extent *extent, int sign);
void sc_mapping_enlist(struct sc_core *core, struct sc_extent *extent);
void sc_mapping_set_state(struct sc_core *core, struct sc_extent *extent,
			  enum sc_extent_state state);
struct sc_extent *sc_mapping_isolate(struct sc_core *core, struct sc_extent *extent, u64 start,
				     u64 end);
void sc_mapping_try_join(struct sc_core *core, struct sc_extent *extent);
bool sc_mapping_shares_block(const struct sc_extent *extent, bool forward);

/* These log. */
void sc_mapping_publish(struct sc_core *core, const struct sc_segment *segment, u16 partition,
			enum sc_extent_state state);
void sc_mapping_mark_clean(struct sc_core *core, struct sc_extent *extent);
void sc_mapping_drop(struct sc_core *core, struct sc_extent *extent);
void sc_mapping_evict(struct sc_pool *pool, struct sc_entry *victim);

/* This one takes the lock. It makes its own room, unless the origin has left and needs none. */
void sc_mapping_drop_clean(struct sc_core *core, u64 start, u64 end);

#endif
