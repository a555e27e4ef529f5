/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * All SSDs that a table has. Those who share one get the same pool, which is loaded once.
 * It also remembers failed SSDs that are out of date. Its lock is never held during I/O.
 */
#ifndef SC_TARGET_SSDS_H
#define SC_TARGET_SSDS_H

#include "device.h"

/* The table's knobs count only if the pool has to be loaded. */
struct sc_shared *sc_ssds_get(const struct sc_table_line *line, char *why);
void sc_ssds_put(struct sc_shared *shared);

#endif
