/* SPDX-License-Identifier: GPL-2.0-only */
/* Starting and stopping a recorded cache. The caller holds the cache's lock. */
#ifndef SC_TOOL_ADMIN_ASSEMBLE_H
#define SC_TOOL_ADMIN_ASSEMBLE_H

#include "config.h"
#include "guard.h"
#include "mapper.h"

void claim_origin(const char *name);
char *assemble(struct config *config, dev_t origin, dev_t cache, bool read_only);
void assemble_or_fall_back(struct config *config, dev_t origin, dev_t cache, bool read_only);
void fall_back(struct config *config, dev_t origin, bool read_only, const char *why);
bool run_alone(const struct config *config, dev_t origin);
char *hand_over(const struct config *config, const struct mapping *mapping, dev_t cache);
void follow_mapping(struct config *config, const struct mapping *mapping);
bool end_staleness(struct config *config);
__noreturn void refuse_outdated(const struct config *config);
void stop_mapping(const struct mapping *mapping, struct config *config);
void record_state(struct config *config, const struct mapping *mapping);

#endif
