/* SPDX-License-Identifier: GPL-2.0-only */
/* The work of the host's tuner, which never waits for the origin. cache.h has its calls. */
#ifndef SC_CORE_UPKEEP_H
#define SC_CORE_UPKEEP_H

#include "cache.h"

struct sc_upkeep {
	bool hurried;	/* guarded by the core's lock: a commit should not wait for its second */
	bool trimming;	/* the tuner's own: a partition may be above its max_bytes */
};

void sc_upkeep_hurry(struct sc_core *core);

#endif
