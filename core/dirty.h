/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * An origin's dirty extents: how many there may be, what each is waiting for, and what becomes
 * of them when the origin is flushed. The pool's lock guards it.
 */
#ifndef SC_CORE_DIRTY_H
#define SC_CORE_DIRTY_H

#include "mapping.h"

/* Each dirty extent is in one queue, by its entry's link. */
enum sc_dirty_queue {
	SC_QUEUE_TO_COPY,	/* SC_DIRTY and SC_COPYING, the oldest first */
	SC_QUEUE_TO_FLUSH,	/* SC_COPIED and SC_SUPERSEDED */
	SC_QUEUE_FLUSHING,	/* the same, and the flush that is under way covers them */
	SC_QUEUE_LOST,
	SC_QUEUE_STRANDED,
	SC_NR_DIRTY_QUEUES
};

struct sc_dirty {
	struct list_head queues[SC_NR_DIRTY_QUEUES];
	u64 sequence;		/* of the journal; it covers every change to them */
	u32 flush_tries;	/* how many have failed in a row */
	bool draining;		/* no write is absorbed until nothing is dirty */
	bool owes_unmap;	/* a caller's write superseded an extent that is now stranded */
};

void sc_dirty_init(struct sc_dirty *dirty);
void sc_dirty_end_flush(struct sc_core *core, int error);
void sc_dirty_drop_stranded(struct sc_core *core);
void sc_dirty_start_over(struct sc_core *core);

/* Locked. */
void sc_dirty_queue(struct sc_dirty *dirty, struct sc_extent *extent);
void sc_dirty_begin_flush(struct sc_dirty *dirty);
void sc_dirty_review_drain(struct sc_core *core);
void sc_dirty_bequeath(struct sc_core *core, u16 partition);
struct sc_total sc_dirty_awaiting_flush(const struct sc_core *core);
bool sc_dirty_has_room(const struct sc_core *core, u32 blocks);
bool sc_dirty_must_copy(const struct sc_core *core);
bool sc_dirty_must_flush(const struct sc_core *core);
bool sc_dirty_is_past_limit(const struct sc_core *core);

#endif
