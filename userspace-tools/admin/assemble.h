/* SPDX-License-Identifier: GPL-2.0-only */
/* Starting and stopping a recorded cache. The caller holds the configuration lock. */
#ifndef SC_TOOL_ADMIN_ASSEMBLE_H
#define SC_TOOL_ADMIN_ASSEMBLE_H

#include "config.h"
#include "mapper.h"

void assemble(struct config *config, dev_t origin, dev_t cache, bool read_only);
void guard_origin(const struct config *config, dev_t origin);
void unguard_origin(const char *name);
void stop_mapping(const struct mapping *mapping, struct config *config);
void record_state(struct config *config, const struct mapping *mapping);
bool drain_mapping(const char *name);

#endif
