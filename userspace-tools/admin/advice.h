/* SPDX-License-Identifier: GPL-2.0-only */
/* What the administrator must change, or know, around a cache. */
#ifndef SC_TOOL_ADMIN_ADVICE_H
#define SC_TOOL_ADMIN_ADVICE_H

#include <sys/types.h>

#include "config.h"

void advise_on_origin(const struct config *config, dev_t origin, const char *path);
void advise_on_snapshots(const char *name, dev_t origin);

#endif
