// SPDX-License-Identifier: GPL-2.0-only
/*
 * All caches in the system. dm lets any number of its tables open one device, so
 * this is what keeps an SSD from being used twice. A device's old and new table
 * share one cache, which so stays warm through a reload.
 */
#include <linux/reboot.h>
#include <linux/suspend.h>
#include <linux/uuid.h>

#include "device.h"

#define REMEMBERED_FAILURES 64

static DEFINE_MUTEX(registry_lock);	/* guards the rest */
static LIST_HEAD(caches);
/* Failed cache devices that could not be told that their origin moved on. */
static uuid_t stale[REMEMBERED_FAILURES];
static unsigned int nr_stale;

static uuid_t *find_stale(const struct sc_core *core)
{
	unsigned int i;

	for (i = 0; i < REMEMBERED_FAILURES; i++)
		if (!memcmp(stale[i].b, core->store.super->uuid, UUID_SIZE))
			return &stale[i];
	return NULL;
}

static void update_stale(const struct sc_core *core)
{
	uuid_t *known = find_stale(core);

	if (!known && core->moved_on && !core->stale_recorded)
		import_uuid(&stale[nr_stale++ % REMEMBERED_FAILURES], core->store.super->uuid);
	else if (known && !core->failed && !core->log_incomplete)
		*known = uuid_null;
}

static int check_conflict(const struct sc_cache *other, struct mapped_device *md,
			  struct block_device *origin, struct block_device *ssd, char *why)
{
	if (other->md == md)
		return sc_refuse(why, -EBUSY,
				 "a reload cannot change the origin or the cache device; remove the device first");
	if (other->ssd == ssd || other->origin == ssd)
		return sc_refuse(why, -EBUSY, "the cache device is already in use by %s",
				 sc_name(other));
	if (other->origin == origin || other->ssd == origin)
		return sc_refuse(why, -EBUSY, "the origin is already in use by %s", sc_name(other));
	return 0;
}

static struct sc_cache *find_or_create(struct dm_target *ti, struct block_device *origin,
				       struct block_device *ssd, const struct sc_knobs *knobs,
				       char *why)
{
	struct mapped_device *md = dm_table_get_md(ti->table);
	struct sc_cache *cache;
	int r;

	list_for_each_entry(cache, &caches, registered) {
		if (cache->md == md && cache->origin == origin && cache->ssd == ssd) {
			r = sc_core_check_knobs(&cache->core, knobs, why) ?:
			    sc_origin_check_size(cache, ti->len, why);
			return r ? ERR_PTR(r) : cache;
		}
		r = check_conflict(cache, md, origin, ssd, why);
		if (r)
			return ERR_PTR(r);
	}

	cache = sc_cache_create(ti, origin, ssd, knobs, why);
	if (IS_ERR(cache))
		return cache;
	if (find_stale(&cache->core)) {
		DMWARN("%s: the cache device had failed, so it starts cold", sc_name(cache));
		sc_core_forget_clean(&cache->core);
	}
	list_add(&cache->registered, &caches);
	return cache;
}

struct sc_cache *sc_registry_get(struct dm_target *ti, struct block_device *origin,
				 struct block_device *ssd, const struct sc_knobs *knobs, char *why)
{
	struct sc_cache *cache;

	mutex_lock(&registry_lock);
	cache = find_or_create(ti, origin, ssd, knobs, why);
	if (!IS_ERR(cache))
		cache->nr_tables++;
	mutex_unlock(&registry_lock);
	return cache;
}

void sc_registry_put(struct sc_cache *cache)
{
	mutex_lock(&registry_lock);
	if (!--cache->nr_tables) {
		list_del(&cache->registered);
		update_stale(&cache->core);
		sc_cache_destroy(cache);
	}
	mutex_unlock(&registry_lock);
}

/* Returns how many caches are running and writable, having saved each if asked to. */
static unsigned int visit_writable(bool save)
{
	struct sc_cache *cache;
	unsigned int count = 0;

	mutex_lock(&registry_lock);
	list_for_each_entry(cache, &caches, registered) {
		mutex_lock(&cache->control);
		if (cache->live && !cache->read_only) {
			count++;
			if (save) {
				sc_intent_close_idle(&cache->core, true);
				sc_core_commit(&cache->core, U64_MAX);
			}
		}
		mutex_unlock(&cache->control);
	}
	mutex_unlock(&registry_lock);
	return count;
}

/* No target hook runs at a reboot. Writes may still follow, so the caches stay running. */
static int before_reboot(struct notifier_block *block, unsigned long event, void *unused)
{
	visit_writable(true);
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
