/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Creates, limits and retires the policies' partitions, and keeps the journal informed.
 * The pool's lock guards it.
 */
#ifndef SC_CORE_PARTITIONS_H
#define SC_CORE_PARTITIONS_H

#include "cache.h"

/* The journal has room for only so many partitions' paths. Others last until the next stop. */
struct sc_recorded {
	u32 bytes, budget;
};

void sc_partitions_record(struct sc_core *core);
void sc_partitions_retire_all(struct sc_core *core);
bool sc_partitions_enforce_ceilings(struct sc_pool *pool);
int sc_partitions_make_way(struct sc_core *core, u16 number, u64 bytes,
			   bool may_commit);	/* locked */
void sc_partitions_reset_figures(struct sc_core *core);	/* locked */
void sc_partitions_loaded(struct sc_pool *pool);

#endif
