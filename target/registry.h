/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * All caches in the system. dm lets any number of its tables open one device, so this is
 * what keeps an origin, or its number on an SSD, from being used twice.
 * A device's old and new table share one cache, which so stays warm through a reload.
 * The registry's lock is never held during I/O.
 */
#ifndef SC_TARGET_REGISTRY_H
#define SC_TARGET_REGISTRY_H

#include "device.h"

int sc_registry_init(void);
void sc_registry_exit(void);
struct sc_cache *sc_registry_get(const struct sc_table_line *line, char *why);
struct sc_cache *sc_registry_get_donor(const struct sc_table_line *line, char *why);
void sc_registry_put(struct sc_cache *cache);

#endif
