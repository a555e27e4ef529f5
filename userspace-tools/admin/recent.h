/* SPDX-License-Identifier: GPL-2.0-only */
/* A running cache's counters over the last minutes. */
#ifndef SC_TOOL_ADMIN_RECENT_H
#define SC_TOOL_ADMIN_RECENT_H

#include "mapper.h"

#define NR_WINDOWS 2

extern const struct window {
	const char *key;	/* in sysfs and in JSON */
	const char *label, *heading;
} windows[NR_WINDOWS];

json_object *recent_read(const struct mapping *mapping, const struct window *window);
void recent_print(const struct mapping *mapping, const struct window *window);

#endif
