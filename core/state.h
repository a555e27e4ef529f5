/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * What a core may do just now, and what the superblock says about that.
 * The pool's lock guards it. The flags may also be read without it, as hints.
 *
 * The pool logs from the first start of an origin until the last stop.
 */
#ifndef SC_CORE_STATE_H
#define SC_CORE_STATE_H

#include "cache.h"

/* I/O is frozen during a stop, so that should log no more extents than this. */
#define SC_EXTENTS_AT_STOP SZ_16K

struct sc_state {
	bool writable;		/* between a start and a stop; changed under commit.lock too */
	bool serving;		/* clean extents may be read */
	bool absorbing;		/* writes may become dirty */
	/* As the durable superblock says. They change under commit.lock too. */
	bool member, maybe_dirty;
	bool log_incomplete;	/* the journal maps clean data that the index does not */
	bool workers_allowed;
	u64 now_ms;		/* as of the last upkeep */
};

void sc_state_apply_mode(struct sc_core *core);

/* Locked. */
void sc_state_derive(struct sc_core *core);
void sc_state_follow_super(struct sc_pool *pool);
void sc_state_set_logging(struct sc_pool *pool, bool logging);
void sc_state_note_unlogged_drop(struct sc_core *core);
void sc_state_wake_workers(struct sc_core *core);

#endif
