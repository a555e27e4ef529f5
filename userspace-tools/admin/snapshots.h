/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Notices that an origin was rolled back to a device-mapper snapshot, as LVM makes them. A
 * rollback may change any block and spare the first MiB, so the contents do not tell.
 */
#ifndef SC_TOOL_ADMIN_SNAPSHOTS_H
#define SC_TOOL_ADMIN_SNAPSHOTS_H

#include <sys/types.h>

#include "config.h"

bool snapshots_observe(struct config *config, dev_t origin);
bool snapshots_show_rollback(const struct config *config, dev_t origin);
bool snapshots_have_vanished(const struct config *config, dev_t origin);

#endif
