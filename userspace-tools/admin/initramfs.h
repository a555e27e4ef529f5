/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Keeps the initramfs in step with the records. It must know every origin, or it would activate
 * LVM or md on the bare disk. Of an early cache it must also know the state, since it starts that.
 */
#ifndef SC_TOOL_ADMIN_INITRAMFS_H
#define SC_TOOL_ADMIN_INITRAMFS_H

#include "config.h"

/* These return NULL, or what is wrong. */
char *initramfs_check_early(void);
char *initramfs_require(const struct config *config);
char *initramfs_require_format_2(const struct config *config);
char *initramfs_update(void);

void initramfs_update_at_exit(void);
void initramfs_defer(void);
bool initramfs_is_deferred(void);

#endif
