/* SPDX-License-Identifier: GPL-2.0-only */
/* An identity is a word that names a device after a reboot, such as "wwid:naa.5000c5". */
#ifndef SC_TOOL_ADMIN_IDENTITY_H
#define SC_TOOL_ADMIN_IDENTITY_H

#include <sys/types.h>

#include "../cli.h"

char *identity_of(dev_t device, dev_t *twin);
bool identity_is(dev_t device, const char *identity);
bool identity_is_weak(const char *identity);
dev_t *identity_find_all(const char *identity);
dev_t identity_find(const char *identity);

#endif
