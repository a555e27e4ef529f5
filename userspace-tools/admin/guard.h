/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The guard: a device that claims an origin, so that it cannot be used without its cache.
 * The caller holds the cache's lock.
 */
#ifndef SC_TOOL_ADMIN_GUARD_H
#define SC_TOOL_ADMIN_GUARD_H

#include <sys/types.h>

#include "config.h"

void guard_origin(const struct config *config, dev_t origin);
void guard_admit_cache(const struct config *config, dev_t origin);
void unguard_origin(const char *name);
bool guard_exists(const char *name);
bool guard_is_only_holder(const char *name, dev_t origin);

#endif
