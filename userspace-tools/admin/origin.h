/* SPDX-License-Identifier: GPL-2.0-only */
/* Which device is a recorded cache's origin, and whether it was changed without the cache. */
#ifndef SC_TOOL_ADMIN_ORIGIN_H
#define SC_TOOL_ADMIN_ORIGIN_H

#include <sys/types.h>

#include "config.h"

void origin_check_unrecorded(dev_t device, const char *path, const char *except);
char *origin_contents(dev_t device);
void origin_choose(struct config *config, dev_t origin, const char *path);
bool origin_observe(struct config *config, dev_t origin);
bool origin_could_be(const struct config *config, dev_t device);
bool origin_once_was(const struct config *config, dev_t device);
dev_t origin_find(const struct config *config);
__noreturn void origin_refuse_missing(const struct config *config);
void origin_note_stop(const struct config *config, dev_t origin);
bool origin_was_written(const struct config *config, dev_t origin);
void origin_verify(struct config *config, dev_t origin, dev_t cache, bool read_only);

#endif
