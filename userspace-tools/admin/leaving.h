/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The cache device that a move was leaving when it was cut short. Another kernel's initramfs may
 * still name it, and so may have run the cache on it since, even in write-back.
 */
#ifndef SC_TOOL_ADMIN_LEAVING_H
#define SC_TOOL_ADMIN_LEAVING_H

#include "config.h"

/* The caller holds the cache's lock, and has had the record follow a device that runs. */
bool leaving_is_missed(const struct config *config);
bool leaving_has_dirty_data(const struct config *config);
void leaving_settle(struct config *config, bool give_up, bool read_only);
void leaving_check_again(const struct config *config, dev_t old, bool give_up);
void leaving_turn_back(struct config *config);

#endif
