// SPDX-License-Identifier: GPL-2.0-only
#include <linux/reboot.h>
#include <linux/suspend.h>
#include <linux/uuid.h>

#include "../compat/kernels.h"
#include "registry.h"

#define REMEMBERED_FAILURES	64
/* A reboot waits this long for the caches to save their warmth. */
#define SAVE_TIME		(2 * HZ)

/* A claim on two devices. It lasts from before its cache is loaded until after it is freed. */
struct claim {
	struct list_head link;
	struct mapped_device *md;
	struct block_device *origin, *ssd;
	struct sc_cache *cache;		/* NULL while it is being loaded */
	unsigned int nr_tables;		/* 0 while it is being freed */
	struct work_struct save;
};

static DEFINE_MUTEX(registry_lock);	/* guards the rest */
static LIST_HEAD(claims);
static unsigned long nr_released;
/* Failed cache devices that could not be told that their origin moved on. */
static uuid_t stale[REMEMBERED_FAILURES];
static unsigned int nr_stale;

static atomic_t nr_saving;
static DECLARE_WAIT_QUEUE_HEAD(changes);	/* of nr_released and nr_saving */

static uuid_t *find_stale(const struct sc_core *core)
{
	unsigned int i;

	for (i = 0; i < REMEMBERED_FAILURES; i++)
		if (!memcmp(stale[i].b, sc_core_uuid(core), UUID_SIZE))
			return &stale[i];
	return NULL;
}

static void update_stale(struct sc_core *core)
{
	struct sc_health health = sc_core_health(core);
	uuid_t *known = find_stale(core);

	if (!known && health.stale)
		import_uuid(&stale[nr_stale++ % REMEMBERED_FAILURES], sc_core_uuid(core));
	else if (known && health.has_logged && !health.stale)
		*known = uuid_null;
}

static int check_conflict(const struct claim *other, const struct claim *own, char *why)
{
	if (other->md == own->md)
		return sc_refuse(why, -EBUSY,
				 "a reload cannot change the origin or the cache device; remove the device first");
	if (other->ssd == own->ssd || other->origin == own->ssd)
		return sc_refuse(why, -EBUSY, "the cache device is already in use by %s",
				 dm_device_name(other->md));
	if (other->origin == own->origin || other->ssd == own->origin)
		return sc_refuse(why, -EBUSY, "the origin is already in use by %s",
				 dm_device_name(other->md));
	return 0;
}

/* Locked. Returns the device's earlier claim, or else @fresh; -EAGAIN if a dying one conflicts. */
static struct claim *find_or_add(struct claim *fresh, char *why)
{
	struct claim *other;

	list_for_each_entry(other, &claims, link) {
		if (other->md == fresh->md && other->origin == fresh->origin &&
		    other->ssd == fresh->ssd && other->cache && other->nr_tables) {
			other->nr_tables++;
			return other;
		}
		if (check_conflict(other, fresh, why))
			return ERR_PTR(other->nr_tables ? -EBUSY : -EAGAIN);
	}
	list_add(&fresh->link, &claims);
	return fresh;
}

static struct claim *stake(struct claim *fresh, char *why)
{
	struct claim *claim;
	unsigned long seen;

	for (;;) {
		mutex_lock(&registry_lock);
		claim = find_or_add(fresh, why);
		seen = nr_released;
		mutex_unlock(&registry_lock);
		if (claim != ERR_PTR(-EAGAIN))
			return claim;
		wait_event(changes, READ_ONCE(nr_released) != seen);
	}
}

static void release(struct claim *claim)
{
	mutex_lock(&registry_lock);
	list_del(&claim->link);
	WRITE_ONCE(nr_released, nr_released + 1);
	mutex_unlock(&registry_lock);
	wake_up_all(&changes);
	kfree(claim);
}

static struct sc_cache *load(struct claim *claim, const struct sc_table_line *line, char *why)
{
	struct sc_cache *cache = sc_cache_create(line, why);
	bool is_stale;

	if (IS_ERR(cache)) {
		release(claim);
		return cache;
	}
	mutex_lock(&registry_lock);
	is_stale = find_stale(cache->core);
	claim->cache = cache;
	mutex_unlock(&registry_lock);
	if (is_stale) {
		DMWARN("%s: the cache device had failed, so it starts cold", sc_name(cache));
		sc_core_forget_clean(cache->core);
	}
	return cache;
}

static void save(struct work_struct *work)
{
	sc_cache_save(container_of(work, struct claim, save)->cache);
	atomic_dec(&nr_saving);
	wake_up_all(&changes);
}

/* The cache for a table: that of the device's other table, or a newly loaded one. */
struct sc_cache *sc_registry_get(const struct sc_table_line *line, char *why)
{
	struct claim *claim, *fresh = kzalloc(sizeof(*fresh), GFP_KERNEL);
	int r;

	if (!fresh)
		return ERR_PTR(sc_refuse(why, -ENOMEM, "no memory for the cache"));
	fresh->md = dm_table_get_md(line->ti->table);
	fresh->origin = line->origin;
	fresh->ssd = line->ssd;
	fresh->nr_tables = 1;
	INIT_WORK(&fresh->save, save);
	claim = stake(fresh, why);
	if (claim == fresh)
		return load(claim, line, why);
	kfree(fresh);
	if (IS_ERR(claim))
		return ERR_CAST(claim);

	r = sc_core_check_knobs(claim->cache->core, line->knobs, why) ?:
	    sc_core_check_size(claim->cache->core, line->ti->len, why);
	if (!r)
		return claim->cache;
	sc_registry_put(claim->cache);
	return ERR_PTR(r);
}

void sc_registry_put(struct sc_cache *cache)
{
	struct claim *claim, *last = NULL;

	mutex_lock(&registry_lock);
	list_for_each_entry(claim, &claims, link)
		if (claim->cache == cache && claim->nr_tables && !--claim->nr_tables)
			last = claim;
	if (last)
		update_stale(cache->core);
	mutex_unlock(&registry_lock);
	if (!last)
		return;
	flush_work(&last->save);
	sc_cache_destroy(cache);
	release(last);
}

/* Returns how many caches are running and writable, having set each to saving if asked to. */
static unsigned int visit_writable(bool save_them)
{
	unsigned int count = 0;
	struct claim *claim;

	mutex_lock(&registry_lock);
	list_for_each_entry(claim, &claims, link) {
		if (!claim->cache || !claim->nr_tables || !READ_ONCE(claim->cache->live) ||
		    READ_ONCE(claim->cache->read_only))
			continue;
		count++;
		if (save_them && queue_work(system_dfl_wq, &claim->save))
			atomic_inc(&nr_saving);
	}
	mutex_unlock(&registry_lock);
	return count;
}

/*
 * No target hook runs at a reboot. Writes may still follow, so the caches stay running.
 * All that was flushed is safe already, so a disk that does not answer is not waited for.
 */
static int before_reboot(struct notifier_block *block, unsigned long event, void *unused)
{
	visit_writable(true);
	wait_event_timeout(changes, !atomic_read(&nr_saving), SAVE_TIME);
	return NOTIFY_DONE;
}

/* The image would hold an index that the SSD has moved on from by the time it is restored. */
static int before_sleep(struct notifier_block *block, unsigned long event, void *unused)
{
	if ((event != PM_HIBERNATION_PREPARE && event != PM_RESTORE_PREPARE) ||
	    !visit_writable(false))
		return NOTIFY_DONE;
	DMERR("hibernation is not possible while a writable cache is running");
	return notifier_from_errno(-EBUSY);
}

static struct notifier_block reboot_notifier = { .notifier_call = before_reboot };
static struct notifier_block sleep_notifier = { .notifier_call = before_sleep };

int sc_registry_init(void)
{
	int r = register_reboot_notifier(&reboot_notifier);

	if (r)
		return r;
	r = register_pm_notifier(&sleep_notifier);
	if (r)
		unregister_reboot_notifier(&reboot_notifier);
	return r;
}

void sc_registry_exit(void)
{
	unregister_pm_notifier(&sleep_notifier);
	unregister_reboot_notifier(&reboot_notifier);
}
