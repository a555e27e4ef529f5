// SPDX-License-Identifier: GPL-2.0-only
#include <linux/uuid.h>

#include "ssds.h"

#define REMEMBERED_FAILURES 64

/* It lasts from before its pool is loaded until after that is freed. */
struct entry {
	struct list_head link;
	struct block_device *ssd;
	struct sc_shared *shared;
	uuid_t uuid;			/* null unless it is loaded */
	bool shares;			/* a table with the argument "share" has had it */
	unsigned int users;		/* 0 while it is being loaded or freed */
};

static DEFINE_MUTEX(ssds_lock);		/* guards the rest */
static LIST_HEAD(entries);
static unsigned long nr_changes;
static DECLARE_WAIT_QUEUE_HEAD(changes);
/* Failed cache devices that could not be told that an origin moved on. */
static uuid_t stale[REMEMBERED_FAILURES];
static unsigned int nr_stale;

static uuid_t *find_stale(const struct sc_pool *pool)
{
	unsigned int i;

	for (i = 0; i < REMEMBERED_FAILURES; i++)
		if (!memcmp(stale[i].b, sc_pool_uuid(pool), UUID_SIZE))
			return &stale[i];
	return NULL;
}

static void update_stale(struct sc_pool *pool)
{
	struct sc_pool_health health = sc_pool_health(pool);
	uuid_t *known = find_stale(pool);

	if (!known && health.stale)
		import_uuid(&stale[nr_stale++ % REMEMBERED_FAILURES], sc_pool_uuid(pool));
	else if (known && health.has_logged && !health.stale)
		*known = uuid_null;
}

static struct entry *find_entry(struct block_device *ssd)
{
	struct entry *entry;

	list_for_each_entry(entry, &entries, link)
		if (entry->ssd == ssd)
			return entry;
	return NULL;
}

/* Ends the loading or the freeing of an entry. Without a @shared, the entry goes. */
static void settle(struct entry *entry, struct sc_shared *shared)
{
	mutex_lock(&ssds_lock);
	entry->shared = shared;
	entry->users = !!shared;
	if (!shared) {
		list_del(&entry->link);
		kfree(entry);
	}
	WRITE_ONCE(nr_changes, nr_changes + 1);
	mutex_unlock(&ssds_lock);
	wake_up_all(&changes);
}

/* Returns the SSD's pool, with a reference; or NULL, having added @fresh. */
static struct sc_shared *find_or_add(struct entry *fresh)
{
	struct sc_shared *shared = NULL;
	struct entry *entry;
	unsigned long seen;

	mutex_lock(&ssds_lock);
	while ((entry = find_entry(fresh->ssd)) && !entry->users) {
		seen = nr_changes;
		mutex_unlock(&ssds_lock);
		wait_event(changes, READ_ONCE(nr_changes) != seen);
		mutex_lock(&ssds_lock);
	}
	if (entry) {
		entry->users++;
		entry->shares |= fresh->shares;
		shared = entry->shared;
	} else {
		list_add(&fresh->link, &entries);
	}
	mutex_unlock(&ssds_lock);
	return shared;
}

/*
 * A second way to an SSD that is shared would make two pools write one journal. And if the
 * first has failed, its origins are yet to tell the SSD that they have moved on.
 */
static bool has_twin(const struct entry *fresh, const struct sc_pool *pool)
{
	struct entry *entry;

	list_for_each_entry(entry, &entries, link)
		if ((entry->shares || fresh->shares) && !uuid_is_null(&entry->uuid) &&
		    !memcmp(entry->uuid.b, sc_pool_uuid(pool), UUID_SIZE))
			return true;
	return false;
}

static struct sc_shared *load(struct entry *fresh, const struct sc_knobs *knobs, char *why)
{
	struct sc_shared *shared = sc_shared_create(fresh->ssd, knobs, why);
	bool twin, is_stale;

	if (IS_ERR(shared))
		return shared;
	mutex_lock(&ssds_lock);
	twin = has_twin(fresh, shared->pool);
	is_stale = find_stale(shared->pool);
	if (!twin)
		import_uuid(&fresh->uuid, sc_pool_uuid(shared->pool));
	mutex_unlock(&ssds_lock);

	if (twin) {
		sc_shared_destroy(shared);
		return ERR_PTR(sc_refuse(why, -EBUSY,
					 "the cache device is in use under another name; stop its origins there first"));
	}
	if (is_stale) {
		DMWARN("%pg: the cache device had failed, so it starts cold", shared->ssd);
		sc_pool_forget_clean(shared->pool);
	}
	return shared;
}

struct sc_shared *sc_ssds_get(const struct sc_table_line *line, char *why)
{
	struct entry *fresh = kzalloc(sizeof(*fresh), GFP_KERNEL);
	struct sc_shared *shared;

	if (!fresh)
		return ERR_PTR(sc_refuse(why, -ENOMEM, "no memory for the cache"));
	fresh->ssd = line->ssd;
	fresh->shares = line->shares;
	shared = find_or_add(fresh);
	if (shared) {
		kfree(fresh);
		return shared;
	}

	shared = load(fresh, line->knobs, why);
	settle(fresh, IS_ERR(shared) ? NULL : shared);
	return shared;
}

void sc_ssds_put(struct sc_shared *shared)
{
	struct entry *entry;
	bool last;

	mutex_lock(&ssds_lock);
	entry = find_entry(shared->ssd);
	last = !--entry->users;
	if (last) {
		update_stale(shared->pool);
		entry->uuid = uuid_null;
	}
	mutex_unlock(&ssds_lock);
	if (!last)
		return;
	sc_shared_destroy(shared);
	settle(entry, NULL);
}
