// SPDX-License-Identifier: GPL-2.0-only
#include "io.h"
#include "cgroups.h"
#include "../core/trace.h"

/* The services of stored partitions may take a while to start after a boot. */
#define BOOT_GRACE (300 * HZ)

/*
 * Under RCU. dm gives map() a bio without its cgroup. So it is the running task's,
 * or, where a kernel thread writes on somebody's behalf, that of the pages.
 */
static struct cgroup *cgroup_of(struct bio *bio, unsigned int depth)
{
	struct cgroup *cgroup = NULL;

	if (current->flags & PF_KTHREAD)
		cgroup = sc_page_cgroup(bio_page(bio));
	if (!cgroup || cgroup->root != &cgrp_dfl_root)
		cgroup = task_dfl_cgroup(current);
	return cgroup->level > depth ? cgroup_ancestor(cgroup, depth) : cgroup;
}

/* In map(). Sets the partition, or else a reference for sc_cgroup_resolve(). */
void sc_cgroup_identify(struct sc_io *io)
{
	struct sc_cache *cache = io->cache;
	const struct sc_knobs *knobs = &cache->core.policy.knobs;
	struct sc_owner *owner = NULL;
	struct cgroup *cgroup;

	io->partition = 0;
	if (READ_ONCE(knobs->partitioning) == SC_PARTITION_OFF)
		return;
	rcu_read_lock();
	cgroup = cgroup_of(io->bio, READ_ONCE(knobs->cgroup_depth));
	if (cgroup->level) {
		hash_for_each_possible_rcu(cache->owners.by_cgroup, owner, hashed,
					   cgroup_id(cgroup))
			if (READ_ONCE(owner->cgroup_id) == cgroup_id(cgroup))
				break;
		if (owner)
			io->partition = owner->number;
		else if (cgroup_tryget(cgroup))
			io->newcomer = cgroup;
	}
	rcu_read_unlock();
}

/* With owners.lock. The owner of a partition that exists; NULL if memory is short. */
static struct sc_owner *owner_of(struct sc_cache *cache, u16 number, gfp_t gfp)
{
	struct sc_owner *owner = cache->owners.by_number[number];

	if (owner)
		return owner;
	owner = kzalloc(sizeof(*owner), gfp);
	if (!owner)
		return NULL;
	owner->cache = cache;
	owner->number = number;
	owner->last_seen = jiffies;
	kobject_init(&owner->kobj, &sc_owner_type);
	WRITE_ONCE(cache->owners.by_number[number], owner);
	return owner;
}

static void poll_now(struct sc_cache *cache)
{
	mod_delayed_work(system_unbound_wq, &cache->owners.poll, 0);
}

/* Returns the partition's number: the default one if no other can be had. */
static u16 bind(struct sc_cache *cache, struct cgroup *cgroup, const char *path)
{
	struct sc_owner *owner = NULL;
	int number;

	mutex_lock(&cache->owners.lock);
	number = sc_core_open_partition(&cache->core, path, SC_GFP_OPTIONAL);
	if (number > 0)
		owner = owner_of(cache, number, SC_GFP_OPTIONAL);
	/* A removed cgroup's last pages must not take the partition from its successor. */
	if (owner && (READ_ONCE(cgroup->self.flags) & CSS_ONLINE) &&
	    owner->cgroup_id != cgroup_id(cgroup)) {
		/* A reader that is moved to another chain misses, and comes here. */
		hash_del_rcu(&owner->hashed);
		WRITE_ONCE(owner->cgroup_id, cgroup_id(cgroup));
		hash_add_rcu(cache->owners.by_cgroup, &owner->hashed, owner->cgroup_id);
		owner->last_seen = jiffies;
		poll_now(cache);
	}
	mutex_unlock(&cache->owners.lock);
	return max(number, 0);
}

/* The first step of a read or write. */
void sc_cgroup_resolve(struct sc_io *io)
{
	char *path = io->newcomer ? kmalloc(SC_PATH_SIZE, SC_GFP_OPTIONAL) : NULL;
	int length = path ? cgroup_path(io->newcomer, path, SC_PATH_SIZE) : 0;

	if (length > 0 && length < SC_PATH_SIZE)
		io->partition = bind(io->cache, io->newcomer, path);
	if (io->newcomer)
		cgroup_put(io->newcomer);
	kfree(path);
	trace_sizecache_request(io->cache->md, io->partition, io->bio, false);
}

/* Sets the limits of the partition for @path, which is made if need be, or else of @number. */
int sc_cgroups_limit(struct sc_cache *cache, const char *path, u16 number, const u64 *min_bytes,
		    const u64 *max_bytes)
{
	char why[SC_WHY_SIZE];
	int r;

	mutex_lock(&cache->owners.lock);
	r = sc_core_set_limits(&cache->core, path, number, min_bytes, max_bytes, why);
	mutex_unlock(&cache->owners.lock);
	if (r) {
		DMERR("%s: %s", sc_name(cache), why);
	} else if (path) {
		poll_now(cache);
		flush_delayed_work(&cache->owners.poll);
	}
	return r;
}

/* Only the poll retires partitions, so it may use them without a lock. */
static struct sc_partition *partition_at(struct sc_cache *cache, u16 number)
{
	struct sc_partition *partition;

	spin_lock(&cache->core.lock);
	partition = cache->core.policy.partitions.table[number];
	spin_unlock(&cache->core.lock);
	return partition;
}

static void remove_owner(struct sc_owner *owner)
{
	kobject_del(&owner->kobj);
	kobject_put(&owner->kobj);
}

/* Retires a partition that has no limits and whose cgroup has been gone for long enough. */
static void check_alive(struct sc_cache *cache, struct sc_owner *owner,
			const struct sc_partition *partition, bool crowded)
{
	unsigned long grace = crowded ? 0 : READ_ONCE(cache->core.policy.knobs.retire_seconds) * HZ;
	unsigned long asked = jiffies;
	struct cgroup *cgroup = cgroup_get_from_path(partition->path);
	bool retire;

	mutex_lock(&cache->owners.lock);
	if (!IS_ERR(cgroup)) {
		cgroup_put(cgroup);
		owner->last_seen = jiffies;
	}
	retire = !partition->min_bytes && !partition->max_bytes &&
		 time_after(asked, owner->last_seen + grace);
	if (retire) {
		hash_del_rcu(&owner->hashed);
		WRITE_ONCE(cache->owners.by_number[owner->number], NULL);
		sc_core_retire_partition(&cache->core, owner->number);
	}
	mutex_unlock(&cache->owners.lock);
	if (retire)
		remove_owner(owner);
}

/*
 * Shows new partitions in sysfs, and looks for removed cgroups once a second.
 * It may wait for memory, and so for this device: no I/O or suspend waits for it.
 */
static void poll_owners(struct work_struct *work)
{
	struct sc_cache *cache = container_of(work, struct sc_cache, owners.poll.work);
	struct sc_partitions *set = &cache->core.policy.partitions;
	bool crowded = READ_ONCE(set->count) == SC_MAX_PARTITIONS;
	bool check = time_after_eq(jiffies, cache->owners.polled + HZ);
	struct sc_partition *partition;
	struct sc_owner *owner;
	u16 number;

	if (check)
		cache->owners.polled = jiffies;
	for (number = 0; number < READ_ONCE(set->end); number++) {
		owner = READ_ONCE(cache->owners.by_number[number]);
		if (owner && owner->published && !check)
			continue;
		partition = partition_at(cache, number);
		if (!partition)
			continue;
		mutex_lock(&cache->owners.lock);
		owner = owner_of(cache, number, SC_GFP_OPTIONAL);
		mutex_unlock(&cache->owners.lock);
		if (owner && !owner->published)
			owner->published =
				!kobject_add(&owner->kobj, cache->owners.folder, "%u", number);
		if (owner && number && check)
			check_alive(cache, owner, partition, crowded);
		cond_resched();
	}
	queue_delayed_work(system_unbound_wq, &cache->owners.poll, HZ);
}

void sc_cgroups_init(struct sc_cache *cache)
{
	mutex_init(&cache->owners.lock);
	hash_init(cache->owners.by_cgroup);
	INIT_DELAYED_WORK(&cache->owners.poll, poll_owners);
}

/* Once, when the cache's sysfs folder exists and before its first I/O. */
int sc_cgroups_start(struct sc_cache *cache)
{
	struct sc_owner *owner;
	u16 number;

	cache->owners.folder = kobject_create_and_add("partitions", &cache->kobj);
	if (!cache->owners.folder)
		return -ENOMEM;
	for (number = 0; number < SC_MAX_PARTITIONS; number++) {
		owner = partition_at(cache, number) ? owner_of(cache, number, GFP_NOIO) : NULL;
		if (!owner)
			continue;
		owner->last_seen += BOOT_GRACE;
		owner->published = !kobject_add(&owner->kobj, cache->owners.folder, "%u", number);
	}
	cache->owners.polled = jiffies;
	poll_now(cache);
	return 0;
}

void sc_cgroups_stop(struct sc_cache *cache)
{
	u16 number;

	cancel_delayed_work_sync(&cache->owners.poll);
	for (number = 0; number < SC_MAX_PARTITIONS; number++)
		if (cache->owners.by_number[number])
			remove_owner(cache->owners.by_number[number]);
	kobject_put(cache->owners.folder);
}
