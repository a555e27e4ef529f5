/* SPDX-License-Identifier: GPL-2.0-only */
/* How much a running cache's devices have grown. */
#ifndef SC_TOOL_ADMIN_GROW_H
#define SC_TOOL_ADMIN_GROW_H

#include "mapper.h"

u64 grow_origin_room(const struct mapping *mapping);
u64 grow_cache_room(const struct mapping *mapping);

#endif
