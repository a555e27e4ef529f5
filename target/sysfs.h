/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * /sys/block/dm-N/sizecache/. One folder serves every table that the device is given.
 * It is added under the control lock, and removed when nobody else has the cache.
 */
#ifndef SC_TARGET_SYSFS_H
#define SC_TARGET_SYSFS_H

#include <linux/completion.h>
#include <linux/kobject.h>

struct sc_cache;

struct sc_sysfs {
	struct kobject kobj;
	struct completion released;
};

void sc_sysfs_init(void);
int sc_sysfs_add(struct sc_cache *cache);
void sc_sysfs_make_way(struct sc_cache *cache);
void sc_sysfs_remove(struct sc_cache *cache);

#endif
