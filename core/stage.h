/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A stage keeps in RAM what was fetched around a recent miss.
 *
 * Most right guesses are read within moments, once, and wrong ones never; so few are
 * worth an SSD write. They wait in a stage, which stands in for the origin: a read that
 * is served from one is still a miss, and is admitted or refused like any other.
 *
 * The pool's lock guards everything here. The data itself is the host's.
 */
#ifndef SC_CORE_STAGE_H
#define SC_CORE_STAGE_H

#include "request.h"

#define SC_STAGES 512

struct sc_stage {
	u64 start, end;
	u64 used_ms;
	struct sc_store *store;	/* which brought the data; the stage has a reference */
};

struct sc_stages {
	struct sc_stage stages[SC_STAGES];	/* the oldest first */
	u32 count;
	u64 bytes;
};

struct sc_stage *sc_stage_at(struct sc_stages *set, u64 sector);
void sc_stage_serve(struct sc_core *core, struct sc_read *read);
void sc_stage_avoid(const struct sc_stages *set, struct sc_store *store);
void sc_stage_add(struct sc_core *core, struct sc_store *store);
void sc_stage_drop(struct sc_core *core, u64 start, u64 end);
void sc_stage_drop_idle(struct sc_core *core);

#endif
