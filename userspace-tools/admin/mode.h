/* SPDX-License-Identifier: GPL-2.0-only */
/* The next boot must know of dirty data before there is any. The caller holds the cache's lock. */
#ifndef SC_TOOL_ADMIN_MODE_H
#define SC_TOOL_ADMIN_MODE_H

#include "config.h"

char *mode_record_write_back(struct config *config);
enum sc_mode mode_to_run(struct config *config);
void mode_end_hold(struct config *config);

#endif
