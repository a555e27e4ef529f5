/* SPDX-License-Identifier: GPL-2.0-only */
/* Block devices: who they are, what is on them, and whether they are in use. */
#ifndef SC_TOOL_ADMIN_BLOCKDEV_H
#define SC_TOOL_ADMIN_BLOCKDEV_H

#include <sys/types.h>

#include "../cli.h"

/* Returned texts are the caller's to free. */
char *read_text(const char *path);
bool write_text(const char *path, const char *text);
char *blockdev_attribute(dev_t device, const char *name);
dev_t blockdev_number(const char *path);
dev_t blockdev_number_of(int fd);
char *blockdev_path(dev_t device);
u64 blockdev_sectors(dev_t device);
char *blockdev_identity(dev_t device);
bool blockdev_is(dev_t device, const char *identity);
dev_t blockdev_find(const char *identity);
char *blockdev_signature(const char *path);
bool blockdev_has_partitions(dev_t device);
bool blockdev_is_held_only_by(dev_t device, const char *mapper_name);
int blockdev_open_unused(const char *path, int flags);
void blockdev_wipe_signatures(int fd, const char *path);
void blockdev_announce(dev_t device);

#endif
