/* SPDX-License-Identifier: GPL-2.0-only */
/* Writing a running cache's dirty data back. It can take hours, so no lock should be held. */
#ifndef SC_TOOL_ADMIN_DRAIN_H
#define SC_TOOL_ADMIN_DRAIN_H

#include "mapper.h"

bool drain_mapping(const char *name);
bool drain_find_settled(const char *name, struct mapping *mapping);

#endif
