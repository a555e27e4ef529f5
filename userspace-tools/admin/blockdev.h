/* SPDX-License-Identifier: GPL-2.0-only */
/* Block devices: how they are stacked, what is on them, and whether they are in use. */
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
u64 blockdev_instance(dev_t device);
u64 blockdev_changes(dev_t device);
dev_t blockdev_parent(dev_t device);
dev_t *blockdev_list(dev_t device, const char *relation);
bool blockdev_lies_on(dev_t device, dev_t base);
dev_t *blockdev_list_all(void);
char *blockdev_probe(dev_t device, const char *key);
bool blockdev_has_type(dev_t device, const char *type);
bool blockdev_is_array_member(dev_t device, u64 data_bytes);
char *blockdev_signature(const char *path);
bool blockdev_has_partitions(dev_t device);
int blockdev_claim(dev_t device);
bool blockdev_is_claimed(dev_t device);
__noreturn void blockdev_refuse_used(const char *path);
int blockdev_open_unused(const char *path, int flags);
void blockdev_wipe_signatures(int fd, const char *path);
void blockdev_announce(dev_t device);

#endif
