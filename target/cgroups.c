// SPDX-License-Identifier: GPL-2.0-only
#include <linux/wait_bit.h>

#include "../compat/kernels.h"
#include "io.h"

/* The services of stored partitions may take a while to start after a boot. */
#define BOOT_GRACE (300 * HZ)

/*
 * Under RCU. dm gives map() a bio without its cgroup. So it is the running task's,
 * or, where a kernel thread writes on somebody's behalf, that of the pages.
 */
static struct cgroup *cgroup_of(struct bio *bio)
{
	struct cgroup *cgroup = NULL;

	if ((current->flags & PF_KTHREAD) && bio_has_data(bio))
		cgroup = sc_page_cgroup(bio_page(bio));
	return cgroup && cgroup->root == &cgrp_dfl_root ? cgroup : task_dfl_cgroup(current);
}

/* Under RCU. */
static void find_partition(struct sc_io *io, struct cgroup *cgroup)
{
	unsigned int depth = READ_ONCE(io->cache->knobs->cgroup_depth);
	struct sc_cgroups *cgroups = &io->cache->cgroups;
	struct sc_binding *binding;

	if (cgroup->level > depth)
		cgroup = cgroup_ancestor(cgroup, depth);
	if (!cgroup->level)
		return;
	hash_for_each_possible_rcu(cgroups->by_id, binding, hashed, cgroup_id(cgroup)) {
		if (READ_ONCE(binding->cgroup_id) == cgroup_id(cgroup)) {
			io->partition = binding->number;
			return;
		}
	}
	if (!READ_ONCE(cgroups->refusing) && cgroup_tryget(cgroup))
		io->newcomer = cgroup;
}

/* In map(). Sets the cgroup's id, and its partition or else a reference for resolving that. */
void sc_cgroup_identify(struct sc_io *io)
{
	struct cgroup *cgroup;

	io->partition = 0;
	io->newcomer = NULL;
	rcu_read_lock();
	cgroup = cgroup_of(io->bio);
	io->cgroup_id = cgroup_id(cgroup);
	if (cgroup->level && bio_has_data(io->bio) &&
	    READ_ONCE(io->cache->knobs->partitioning) != SC_PARTITION_OFF)
		find_partition(io, cgroup);
	rcu_read_unlock();
}

/* Locked. The binding of a partition that exists; NULL if memory is short. */
static struct sc_binding *binding_of(struct sc_cache *cache, u16 number, gfp_t gfp)
{
	struct sc_binding *binding = cache->cgroups.by_number[number];

	if (binding)
		return binding;
	binding = kzalloc(sizeof(*binding), gfp);
	if (!binding)
		return NULL;
	binding->cache = cache;
	binding->number = number;
	binding->last_seen = jiffies;
	kobject_init(&binding->kobj, &sc_binding_type);
	WRITE_ONCE(cache->cgroups.by_number[number], binding);
	return binding;
}

/* Locked. A removed cgroup's last pages must not take the partition from its successor. */
static void bind(struct sc_binding *binding, struct cgroup *cgroup)
{
	if (!(READ_ONCE(cgroup->self.flags) & CSS_ONLINE))
		return;
	binding->last_seen = jiffies;
	if (binding->cgroup_id == cgroup_id(cgroup))
		return;
	/* A reader that is moved to another chain misses, and comes back as a newcomer. */
	hash_del_rcu(&binding->hashed);
	WRITE_ONCE(binding->cgroup_id, cgroup_id(cgroup));
	hash_add_rcu(binding->cache->cgroups.by_id, &binding->hashed, binding->cgroup_id);
}

static void poll_now(struct sc_cache *cache)
{
	mod_delayed_work(system_dfl_wq, &cache->cgroups.poll, 0);
}

/* Returns the partition's number: the default one if no other can be had. @cgroup may be NULL. */
static u16 open_partition(struct sc_cache *cache, struct cgroup *cgroup, const char *path)
{
	struct sc_binding *binding = NULL;
	int number;

	mutex_lock(&cache->cgroups.lock);
	number = sc_core_open_partition(cache->core, path, SC_GFP_OPTIONAL);
	if (number > 0)
		binding = binding_of(cache, number, SC_GFP_OPTIONAL);
	else
		WRITE_ONCE(cache->cgroups.refusing, true);
	if (binding && cgroup) {
		bind(binding, cgroup);
		poll_now(cache);
	}
	mutex_unlock(&cache->cgroups.lock);
	return max(number, 0);
}

/* For a cgroup that need not exist. If it does, the poll will find it. */
u16 sc_cgroups_open(struct sc_cache *cache, const char *path)
{
	return open_partition(cache, NULL, path);
}

/* In an SSD lane: finds or makes a newcomer's partition. */
void sc_cgroup_resolve(struct sc_io *io)
{
	char *path = kmalloc(SC_PATH_SIZE, SC_GFP_OPTIONAL);
	int length = path ? cgroup_path(io->newcomer, path, SC_PATH_SIZE) : 0;

	if (length > 0 && length < SC_PATH_SIZE)
		io->partition = open_partition(io->cache, io->newcomer, path);
	cgroup_put(io->newcomer);
	io->newcomer = NULL;
	kfree(path);
}

static bool is_published(struct sc_cgroups *cgroups, u16 number)
{
	struct sc_binding *binding;
	bool published;

	rcu_read_lock();
	binding = READ_ONCE(cgroups->by_number[number]);
	published = binding && READ_ONCE(binding->published);
	rcu_read_unlock();
	return published;
}

/* Sets the limits of the partition for @path, which is made if need be, or else of @number. */
int sc_cgroups_limit(struct sc_cache *cache, const char *path, u16 number, const u64 *min_bytes,
		     const u64 *max_bytes)
{
	struct sc_cgroups *cgroups = &cache->cgroups;
	char why[SC_WHY_SIZE];
	int r;

	mutex_lock(&cgroups->lock);
	r = sc_core_set_limits(cache->core, path, number, min_bytes, max_bytes, why);
	mutex_unlock(&cgroups->lock);
	if (r < 0) {
		DMERR("%s: %s", sc_name(cache), why);
		return r;
	}
	/* Its sender may look for the folder next. But a suspend waits for a message. */
	if (path && cgroups->folder) {
		poll_now(cache);
		wait_var_event_timeout(cgroups, is_published(cgroups, r), HZ);
	}
	return 0;
}

static void remove_binding(struct sc_binding *binding)
{
	kobject_del(&binding->kobj);
	kobject_put(&binding->kobj);
}

/* Retires a partition that has no limits and whose cgroup has been gone for long enough. */
static void check_alive(struct sc_cache *cache, struct sc_binding *binding, bool crowded)
{
	unsigned long grace = crowded ? 0 : READ_ONCE(cache->knobs->retire_seconds) * HZ;
	struct sc_cgroups *cgroups = &cache->cgroups;
	unsigned long asked = jiffies;
	struct cgroup *cgroup;
	bool closed = false;

	/* Only the poll retires partitions, so this one is still there. */
	sc_core_describe_partition(cache->core, binding->number, NULL, cgroups->path);
	cgroup = cgroup_get_from_path(cgroups->path);

	mutex_lock(&cgroups->lock);
	if (!IS_ERR(cgroup)) {
		/* While cgroups are being refused, this is how a restarted one gets its own. */
		bind(binding, cgroup);
		cgroup_put(cgroup);
	} else if (time_after(asked, binding->last_seen + grace)) {
		closed = sc_core_close_partition(cache->core, binding->number);
	}
	if (closed) {
		hash_del_rcu(&binding->hashed);
		WRITE_ONCE(cgroups->by_number[binding->number], NULL);
	}
	mutex_unlock(&cgroups->lock);

	if (closed) {
		sc_core_retire_partition(cache->core, binding->number);
		remove_binding(binding);
	}
}

/* Gives a partition its folder, if it has none. NULL if memory is short. */
static struct sc_binding *publish(struct sc_cache *cache, u16 number, gfp_t gfp)
{
	struct sc_binding *binding = READ_ONCE(cache->cgroups.by_number[number]);

	if (!binding) {
		mutex_lock(&cache->cgroups.lock);
		binding = binding_of(cache, number, gfp);
		mutex_unlock(&cache->cgroups.lock);
	}
	if (binding && !binding->published &&
	    !kobject_add(&binding->kobj, cache->cgroups.folder, "%u", number)) {
		/* The barrier orders this before the look for waiters. */
		smp_store_mb(binding->published, true);
		wake_up_var(&cache->cgroups);
	}
	return binding;
}

#define for_each_partition(n, cache) \
	for ((n) = 0; ((n) = sc_core_next_partition((cache)->core, n)) >= 0; (n)++)

/*
 * Shows new partitions in sysfs, and looks for removed cgroups once a second.
 * It may wait for memory, and so for this device: no I/O or suspend waits for it.
 */
static void poll_cgroups(struct work_struct *work)
{
	struct sc_cache *cache = container_of(work, struct sc_cache, cgroups.poll.work);
	bool check = time_after_eq(jiffies, cache->cgroups.polled + HZ);
	bool crowded = sc_core_partitions_are_full(cache->core);
	struct sc_binding *binding;
	int number;

	if (check)
		cache->cgroups.polled = jiffies;
	for_each_partition(number, cache) {
		binding = publish(cache, number, SC_GFP_OPTIONAL);
		if (binding && number && check)
			check_alive(cache, binding, crowded);
		cond_resched();
	}
	if (check)
		WRITE_ONCE(cache->cgroups.refusing, sc_core_partitions_are_full(cache->core));
	queue_delayed_work(system_dfl_wq, &cache->cgroups.poll, HZ);
}

void sc_cgroups_init(struct sc_cgroups *cgroups)
{
	mutex_init(&cgroups->lock);
	hash_init(cgroups->by_id);
	INIT_DELAYED_WORK(&cgroups->poll, poll_cgroups);
}

/* Once, when the cache's sysfs folder exists and before its first I/O. */
int sc_cgroups_start(struct sc_cache *cache)
{
	struct sc_binding *binding;
	int number;

	cache->cgroups.folder = kobject_create_and_add("partitions", &cache->sysfs.kobj);
	if (!cache->cgroups.folder)
		return -ENOMEM;
	for_each_partition(number, cache) {
		binding = publish(cache, number, GFP_NOIO);
		if (binding)
			binding->last_seen += BOOT_GRACE;
	}
	cache->cgroups.polled = jiffies;
	poll_now(cache);
	return 0;
}

void sc_cgroups_stop(struct sc_cache *cache)
{
	u16 number;

	cancel_delayed_work_sync(&cache->cgroups.poll);
	for (number = 0; number <= SC_MAX_CGROUPS; number++)
		if (cache->cgroups.by_number[number])
			remove_binding(cache->cgroups.by_number[number]);
	kobject_put(cache->cgroups.folder);
}
