/* SPDX-License-Identifier: GPL-2.0-only */
/* Lines of fstab and crypttab that will no longer lead to their device. */
#ifndef SC_TOOL_ADMIN_TABS_H
#define SC_TOOL_ADMIN_TABS_H

#include <sys/types.h>

#include "../cli.h"

/* These return a message that quotes the lines, or NULL if there are none. */
char *tabs_naming(dev_t device, const char *replacement);
char *tabs_using(dev_t device);

void tabs_warn(char *message);

#endif
