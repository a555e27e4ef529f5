// SPDX-License-Identifier: GPL-2.0-only
#include <linux/reboot.h>
#include <linux/suspend.h>

#include "../compat/kernels.h"
#include "registry.h"
#include "ssds.h"

/* A reboot waits this long for the caches to save their warmth. */
#define SAVE_TIME		(2 * HZ)

/* On an origin and its place on an SSD, from before its cache is loaded until it is freed. */
struct claim {
	struct list_head link;
	struct mapped_device *md;
	struct block_device *origin, *ssd;
	u8 number;
	struct sc_cache *cache;		/* NULL while it is being loaded */
	unsigned int nr_tables;		/* 0 while it is being freed */
	struct work_struct save;
};

static DEFINE_MUTEX(registry_lock);	/* guards the rest */
static LIST_HEAD(claims);
static unsigned long nr_released;
static atomic_t nr_saving;
static DECLARE_WAIT_QUEUE_HEAD(changes);	/* of nr_released and nr_saving */

static bool has_left(const struct claim *claim)
{
	return claim->cache && claim->nr_tables && READ_ONCE(claim->cache->handover.left);
}

/* Whether it has a cache that one more table of the same device may have. */
static bool is_on(const struct claim *claim, const struct claim *own, struct block_device *ssd)
{
	return claim->md == own->md && claim->origin == own->origin && claim->ssd == ssd &&
	       claim->cache && claim->nr_tables;
}

static int check_conflict(const struct claim *other, const struct claim *own,
			  struct block_device *old_ssd, char *why)
{
	if (other->md == own->md) {
		if (is_on(other, own, old_ssd) ||
		    (has_left(other) && other->origin == own->origin && other->ssd != own->ssd))
			return 0;
		return sc_refuse(why, -EBUSY,
				 "a reload cannot change the origin or the cache device, unless it 'replaces' the latter; remove the device first");
	}
	if (other->origin == own->ssd || (other->ssd == own->ssd && other->number == own->number))
		return sc_refuse(why, -EBUSY, "the cache device is already in use by %s%s",
				 dm_device_name(other->md), other->origin == own->ssd ? "" :
				 "; another origin needs a 'share' number of its own");
	if (other->origin == own->origin || other->ssd == own->origin)
		return sc_refuse(why, -EBUSY, "the origin is already in use by %s",
				 dm_device_name(other->md));
	return 0;
}

/* Locked. Returns the device's earlier claim, or else @fresh; -EAGAIN if a dying one conflicts. */
static struct claim *find_or_add(struct claim *fresh, struct block_device *old_ssd, char *why)
{
	struct claim *other, *earlier = NULL;

	list_for_each_entry(other, &claims, link) {
		if (is_on(other, fresh, fresh->ssd) && other->number == fresh->number &&
		    !has_left(other))
			earlier = other;
		else if (check_conflict(other, fresh, old_ssd, why))
			return ERR_PTR(other->nr_tables ? -EBUSY : -EAGAIN);
	}
	if (earlier)
		earlier->nr_tables++;
	else
		list_add(&fresh->link, &claims);
	return earlier ?: fresh;
}

static struct claim *stake(struct claim *fresh, struct block_device *old_ssd, char *why)
{
	struct claim *claim;
	unsigned long seen;

	for (;;) {
		mutex_lock(&registry_lock);
		claim = find_or_add(fresh, old_ssd, why);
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
	struct sc_shared *shared = sc_ssds_get(line, why);
	struct sc_cache *cache;

	if (IS_ERR(shared)) {
		release(claim);
		return ERR_CAST(shared);
	}
	cache = sc_cache_create(line, shared, why);
	if (IS_ERR(cache)) {
		sc_ssds_put(shared);
		release(claim);
		return cache;
	}
	mutex_lock(&registry_lock);
	claim->cache = cache;
	mutex_unlock(&registry_lock);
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
	struct sc_knobs knobs = *line->knobs;
	struct sc_cache *cache;
	int r;

	if (!fresh)
		return ERR_PTR(sc_refuse(why, -ENOMEM, "no memory for the cache"));
	fresh->md = dm_table_get_md(line->ti->table);
	fresh->origin = line->origin;
	fresh->ssd = line->ssd;
	fresh->number = line->number;
	fresh->nr_tables = 1;
	INIT_WORK(&fresh->save, save);
	claim = stake(fresh, line->old_ssd, why);
	if (claim == fresh) {
		cache = load(claim, line, why);
	} else {
		kfree(fresh);
		cache = IS_ERR(claim) ? ERR_CAST(claim) : claim->cache;
	}
	if (IS_ERR(cache))
		return cache;

	sc_core_inherit_knobs(cache->core, &knobs);
	r = sc_core_check_knobs(cache->core, &knobs, why) ?:
	    sc_core_check_size(cache->core, line->ti->len, why);
	if (!r)
		return cache;
	sc_registry_put(cache);
	return ERR_PTR(r);
}

/* The cache that the table's device has on the SSD that it replaces. */
struct sc_cache *sc_registry_get_donor(const struct sc_table_line *line, char *why)
{
	struct claim own = { .md = dm_table_get_md(line->ti->table), .origin = line->origin };
	struct sc_cache *donor = NULL;
	struct claim *claim;

	mutex_lock(&registry_lock);
	list_for_each_entry(claim, &claims, link) {
		if (is_on(claim, &own, line->old_ssd)) {
			claim->nr_tables++;
			donor = claim->cache;
			break;
		}
	}
	mutex_unlock(&registry_lock);
	return donor ?: ERR_PTR(sc_refuse(why, -EINVAL,
					  "the device to be replaced is not this one's cache device"));
}

void sc_registry_put(struct sc_cache *cache)
{
	struct sc_shared *shared = cache->shared;
	struct claim *claim, *last = NULL;

	mutex_lock(&registry_lock);
	list_for_each_entry(claim, &claims, link)
		if (claim->cache == cache && claim->nr_tables && !--claim->nr_tables)
			last = claim;
	mutex_unlock(&registry_lock);
	if (!last)
		return;
	flush_work(&last->save);
	sc_cache_destroy(cache);
	sc_ssds_put(shared);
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
