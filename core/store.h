/* SPDX-License-Identifier: GPL-2.0-only */
/* Shaping a store before it runs. It belongs to one request; request.h has its steps. */
#ifndef SC_CORE_STORE_H
#define SC_CORE_STORE_H

#include "request.h"

void sc_store_init(struct sc_store *store, u64 start, u64 end, u16 partition, u16 flags);
void sc_store_avoid(struct sc_store *store, u64 start, u64 end);

/* Locked. */
bool sc_store_next_piece(struct sc_core *core, const struct sc_store *store, u64 at,
			 struct sc_segment *piece);
bool sc_store_receive(struct sc_core *core, struct sc_store *store, bool arrived);

#endif
