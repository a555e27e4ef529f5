/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * What happens after the SSD has returned an error.
 *
 * The pool stores nothing more, and serves only dirty data. The origins move on, so
 * the danger is an SSD that comes back later with what it last knew. Against that, its
 * clean data is made *void* in the superblock, and writes are refused wherever the
 * durable journal may say "dirty". If the SSD works again, logging goes on, and
 * nothing need be refused.
 *
 * The pool's lock guards it. @failed and @tried are also read without it.
 */
#ifndef SC_CORE_FAILURE_H
#define SC_CORE_FAILURE_H

#include "index.h"
#include "request.h"

struct sc_failure {
	bool failed;
	bool tried;		/* the superblock has been told, or could not be */
	bool voided;		/* it has been */
	bool moved_on;		/* an origin has changed since the failure */
	u32 clean_read_errors;

	/* Guarded by commit.lock. */
	bool data_lost;		/* the records that are left over must never be written */
	void *block;		/* for checking that */
};

int sc_failure_init(struct sc_failure *failure);
void sc_failure_destroy(struct sc_failure *failure);
void sc_failure_declare(struct sc_pool *pool);
int sc_failure_void_clean(struct sc_core *core);
int sc_failure_record(struct sc_pool *pool);
int sc_failure_record_once(struct sc_pool *pool, bool may_commit);
int sc_failure_allow_write(struct sc_core *core, u64 start, u64 end, bool may_commit);

/* Locked. */
void sc_failure_strand(struct sc_core *core, struct sc_extent *extent, bool superseded);
void sc_failure_note_write(struct sc_core *core, bool unfenced, const struct sc_outcome *outcome);

#endif
