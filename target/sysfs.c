// SPDX-License-Identifier: GPL-2.0-only
#include <linux/blkdev.h>

#include "device.h"

static struct kobj_attribute knob_files[SC_NR_KNOBS], figure_files[SC_NR_FIGURES];
static struct attribute *top_attrs[SC_NR_KNOBS + SC_NR_GAUGES + 4];
static struct attribute *stats_attrs[SC_NR_COUNTERS + 1];

/* A window's folder has the counters, and last the seconds that they cover. */
#define RECENT_FILES (SC_NR_COUNTERS + 1)
static struct kobj_attribute recent_files[SC_NR_WINDOWS * RECENT_FILES];
static struct attribute *recent_attrs[SC_NR_WINDOWS][RECENT_FILES + 1];


static const struct attribute_group top_group = { .attrs = top_attrs };
static const struct attribute_group stats_group = { .name = "stats", .attrs = stats_attrs };
static const struct attribute_group recent_groups[SC_NR_WINDOWS] = {
	{ .name = "last_5_minutes", .attrs = recent_attrs[SC_FIVE_MINUTES] },
	{ .name = "last_hour", .attrs = recent_attrs[SC_HOUR] },
};

static const struct attribute_group *groups[] = {
	&top_group, &stats_group, &recent_groups[0], &recent_groups[1], NULL
};

static struct sc_cache *cache_of(struct kobject *kobj)
{
	return container_of(kobj, struct sc_cache, sysfs.kobj);
}

static ssize_t knob_show(struct kobject *kobj, struct kobj_attribute *file, char *page)
{
	char text[SC_KNOB_TEXT_SIZE];
	struct sc_knobs knobs;
	u64 memory_limit = sc_core_copy_knobs(cache_of(kobj)->core, &knobs);

	knobs.memory_limit_mb = memory_limit / SZ_1M;
	return sysfs_emit(page, "%s\n",
			  sc_knob_text(&knobs, &sc_knob_table[file - knob_files], text));
}

static ssize_t knob_store(struct kobject *kobj, struct kobj_attribute *file, const char *text,
			  size_t size)
{
	char value[2 * SC_KNOB_TEXT_SIZE];

	strscpy(value, text, sizeof(value));
	return sc_cache_set_knob(cache_of(kobj), file->attr.name, strim(value)) ?: size;
}

static ssize_t figure_show(struct kobject *kobj, struct kobj_attribute *file, char *page)
{
	struct sc_figures figures;

	sc_cache_figures(cache_of(kobj), &figures);
	return sysfs_emit(page, "%llu\n", figures.values[file - figure_files]);
}

static ssize_t recent_show(struct kobject *kobj, struct kobj_attribute *file, char *page)
{
	unsigned int i = file - recent_files;
	struct sc_recent_figures recent;

	sc_cache_recent_figures(cache_of(kobj), i / RECENT_FILES, &recent);
	i %= RECENT_FILES;
	return sysfs_emit(page, "%llu\n", i < SC_NR_COUNTERS ? recent.counters[i] : recent.seconds);
}

/* One line for each origin of the SSD: its number, whether it has a table, and its bytes. */
static ssize_t origins_show(struct kobject *kobj, struct kobj_attribute *file, char *page)
{
	struct sc_member member;
	int length = 0;
	u32 i;

	for (i = 0; i < SC_MAX_ORIGINS; i++)
		if (sc_pool_describe_member(cache_of(kobj)->shared->pool, i, &member))
			length += sysfs_emit_at(page, length, "%u %s %llu %llu\n", i,
						member.open ? "present" : "absent",
						member.cached_bytes, member.dirty_bytes);
	return length;
}

static ssize_t state_show(struct kobject *kobj, struct kobj_attribute *file, char *page)
{
	return sysfs_emit(page, "%s\n", sc_cache_state(cache_of(kobj)));
}

/* One line for each lost range, as its first sector and length, as far as a page allows. */
static ssize_t lost_ranges_show(struct kobject *kobj, struct kobj_attribute *file, char *page)
{
	u64 start, end = 0;
	int length = 0;

	while (length < PAGE_SIZE - 128 && sc_core_next_lost(cache_of(kobj)->core, &start, &end))
		length += sysfs_emit_at(page, length, "%llu %llu\n", start, end - start);
	return length;
}

static struct kobj_attribute state_file = __ATTR_RO(state);
static struct kobj_attribute lost_ranges_file = __ATTR_RO(lost_ranges);
static struct kobj_attribute origins_file = __ATTR_RO(origins);

static void init_recent_files(void)
{
	unsigned int i, counter;

	for (i = 0; i < ARRAY_SIZE(recent_files); i++) {
		counter = i % RECENT_FILES;
		recent_files[i] = (struct kobj_attribute) {
			.attr.name = counter < SC_NR_COUNTERS ?
				     sc_figure_names[SC_NR_GAUGES + counter] : "seconds",
			.attr.mode = 0444,
			.show = recent_show,
		};
		sysfs_attr_init(&recent_files[i].attr);
		recent_attrs[i / RECENT_FILES][counter] = &recent_files[i].attr;
	}
}

void sc_sysfs_init(void)
{
	struct attribute **top = top_attrs, **stats = stats_attrs;
	unsigned int i;

	*top++ = &state_file.attr;
	*top++ = &lost_ranges_file.attr;
	*top++ = &origins_file.attr;
	init_recent_files();
	for (i = 0; i < SC_NR_KNOBS; i++) {
		knob_files[i] = (struct kobj_attribute) {
			.attr = { .name = sc_knob_table[i].name, .mode = 0644 },
			.show = knob_show,
			.store = knob_store,
		};
		sysfs_attr_init(&knob_files[i].attr);
		*top++ = &knob_files[i].attr;
	}
	for (i = 0; i < SC_NR_FIGURES; i++) {
		figure_files[i] = (struct kobj_attribute) {
			.attr = { .name = sc_figure_names[i], .mode = 0444 },
			.show = figure_show,
		};
		sysfs_attr_init(&figure_files[i].attr);
		if (i < SC_NR_GAUGES)
			*top++ = &figure_files[i].attr;
		else
			*stats++ = &figure_files[i].attr;
	}
}

static void release_folder(struct kobject *kobj)
{
	complete(&cache_of(kobj)->sysfs.released);
}

static const struct kobj_type folder_type = {
	.release = release_folder,
	.sysfs_ops = &kobj_sysfs_ops,
	.default_groups = groups,
};

/* The disk exists from the first preresume on. Later calls do nothing. */
int sc_sysfs_add(struct sc_cache *cache)
{
	int r;

	if (cache->sysfs.kobj.state_initialized)
		return cache->cgroups.folder ? 0 : -ENOMEM;
	init_completion(&cache->sysfs.released);
	r = kobject_init_and_add(&cache->sysfs.kobj, &folder_type,
				 &disk_to_dev(dm_disk(cache->md))->kobj, "sizecache");
	return r ?: sc_cgroups_start(cache);
}

/*
 * Frees the folder's name for the cache that replaces this one. The device is suspended, so the
 * folder cannot be removed yet: that waits for the cgroups' poll, which may wait for memory.
 */
void sc_sysfs_make_way(struct sc_cache *cache)
{
	char name[32];

	snprintf(name, sizeof(name), "sizecache-%u:%u", MAJOR(cache->ssd->bd_dev),
		 MINOR(cache->ssd->bd_dev));
	if (cache->sysfs.kobj.state_in_sysfs && kobject_rename(&cache->sysfs.kobj, name))
		DMERR("%s: the old cache's sysfs folder cannot be renamed", sc_name(cache));
}

/* It waits for handlers, so no lock that they take may be held. */
void sc_sysfs_remove(struct sc_cache *cache)
{
	if (!cache->sysfs.kobj.state_initialized)
		return;
	sc_cgroups_stop(cache);
	kobject_del(&cache->sysfs.kobj);
	kobject_put(&cache->sysfs.kobj);
	wait_for_completion(&cache->sysfs.released);
}
