/* SPDX-License-Identifier: GPL-2.0-only */
/* Tells the policies and the statistics of cached data that was read. All need the pool's lock. */
#ifndef SC_CORE_HIT_H
#define SC_CORE_HIT_H

#include "core.h"

void sc_hit_touch(struct sc_core *core, const struct sc_request *request, struct sc_extent *extent,
		  u64 start, u64 end);
void sc_hit_count(struct sc_core *core, const struct sc_request *request, u64 bytes, bool whole,
		  bool saves_seek);

#endif
