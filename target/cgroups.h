/* SPDX-License-Identifier: GPL-2.0-only */
/* Ties cgroups to partitions. No cgroup is kept referenced: they are known by id and path. */
#ifndef SC_TARGET_CGROUPS_H
#define SC_TARGET_CGROUPS_H

#include "device.h"

struct sc_owner {
	struct sc_cache *cache;
	u16 number;		/* of its partition */
	/* Guarded by owners.lock. */
	struct hlist_node hashed;
	u64 cgroup_id;
	unsigned long last_seen;
	/* Only the poll adds it to sysfs and removes it. */
	struct kobject kobj;
	bool published;
	struct rcu_head rcu;
};

/* cgroups.c */
void sc_cgroups_init(struct sc_cache *cache);
int sc_cgroups_start(struct sc_cache *cache);
void sc_cgroups_stop(struct sc_cache *cache);
int sc_cgroups_limit(struct sc_cache *cache, const char *path, u16 number, const u64 *min_bytes,
		    const u64 *max_bytes);

/* partition-sysfs.c */
extern const struct kobj_type sc_owner_type;

#endif
