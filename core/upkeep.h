/* SPDX-License-Identifier: GPL-2.0-only */
/* The work of the host's tuner, which never waits for an origin. cache.h has its calls. */
#ifndef SC_CORE_UPKEEP_H
#define SC_CORE_UPKEEP_H

#include "cache.h"

struct sc_upkeep {
	bool hurried;	/* guarded by the pool's lock: a commit should not wait for its second */
	bool shrinking;	/* the tuner's own: a partition may be above its max_bytes */
	u64 wear_saved_ms;	/* the tuner's own too */
};

void sc_upkeep_hurry(struct sc_pool *pool);

#endif
