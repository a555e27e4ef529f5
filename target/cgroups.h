/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Ties cgroups to partitions, and shows the partitions in sysfs. No cgroup is kept
 * referenced: they are known by id and path. A poll finds those that have been removed.
 */
#ifndef SC_TARGET_CGROUPS_H
#define SC_TARGET_CGROUPS_H

#include <linux/hashtable.h>
#include <linux/kobject.h>
#include <linux/workqueue.h>

#include "../core/cache.h"

#define SC_CGROUP_HASH_BITS 10

struct sc_cache;
struct sc_io;

/* A partition's cgroup, and its folder. */
struct sc_binding {
	struct sc_cache *cache;
	u16 number;		/* of the partition */
	/* Guarded by the cgroups' lock. */
	struct hlist_node hashed;
	u64 cgroup_id;
	unsigned long last_seen;
	/* Only the poll adds it to sysfs and removes it. */
	struct kobject kobj;
	bool published;
	struct rcu_head rcu;
};

struct sc_cgroups {
	/* Guards changes; map() reads under RCU. I/O takes it: never wait for memory under it. */
	struct mutex lock;
	DECLARE_HASHTABLE(by_id, SC_CGROUP_HASH_BITS);
	struct sc_binding *by_number[SC_MAX_CGROUPS + 1];
	/* A cgroup has been refused a partition, so others do not ask until the next poll. */
	bool refusing;

	/* The poll's own. */
	struct delayed_work poll;
	unsigned long polled;
	struct kobject *folder;
	char path[SC_PATH_SIZE];
};

/* cgroups.c */
void sc_cgroups_init(struct sc_cgroups *cgroups);
int sc_cgroups_start(struct sc_cache *cache);
void sc_cgroups_stop(struct sc_cache *cache);
int sc_cgroups_limit(struct sc_cache *cache, const char *path, u16 number, const u64 *min_bytes,
		     const u64 *max_bytes);
u16 sc_cgroups_open(struct sc_cache *cache, const char *path);
void sc_cgroup_identify(struct sc_io *io);
void sc_cgroup_resolve(struct sc_io *io);

/* partition-sysfs.c */
extern const struct kobj_type sc_binding_type;

#endif
