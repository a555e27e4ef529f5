// SPDX-License-Identifier: GPL-2.0-only
/* /sys/block/dm-N/sizecache/partitions/<n>/ */
#include "cgroups.h"
#include "../core/path.h"

#define NO_FIELD U32_MAX

struct partition_file {
	struct attribute attr;
	u32 offset;		/* of a u64 in struct sc_partition */
};

#define FILE_FOR(file, permissions, where)				\
	static struct partition_file file##_file = { { .name = #file, .mode = permissions }, where }
#define NUMBER_FILE(file, permissions, field)				\
	FILE_FOR(file, permissions, offsetof(struct sc_partition, field))

FILE_FOR(cgroup, 0444, NO_FIELD);
FILE_FOR(fetch_kb, 0444, NO_FIELD);
NUMBER_FILE(target_bytes, 0444, target_bytes);
NUMBER_FILE(cached_bytes, 0444, cached_bytes);
NUMBER_FILE(dirty_bytes, 0444, pinned_bytes);
NUMBER_FILE(hits, 0444, hits);
NUMBER_FILE(misses, 0444, misses);
NUMBER_FILE(ghost_hits, 0444, ghost_hits);
NUMBER_FILE(rank, 0444, rank_milli);
NUMBER_FILE(ascip_c_bytes, 0444, threshold.bytes);
NUMBER_FILE(min_bytes, 0644, min_bytes);
NUMBER_FILE(max_bytes, 0644, max_bytes);

static struct attribute *partition_attrs[] = {
	&cgroup_file.attr, &fetch_kb_file.attr, &target_bytes_file.attr, &cached_bytes_file.attr,
	&dirty_bytes_file.attr, &hits_file.attr, &misses_file.attr, &ghost_hits_file.attr,
	&rank_file.attr, &ascip_c_bytes_file.attr, &min_bytes_file.attr, &max_bytes_file.attr,
	NULL,
};
ATTRIBUTE_GROUPS(partition);

static ssize_t show_field(const struct sc_partition *partition, const struct partition_file *file,
			  char *page)
{
	size_t length;

	if (file == &fetch_kb_file)
		return sysfs_emit(page, "%u\n", partition->widen.mean_sectors / 2);
	if (file != &cgroup_file)
		return sysfs_emit(page, "%llu\n", *(const u64 *)((void *)partition + file->offset));
	length = sc_path_escape(page, PAGE_SIZE - 1, partition->path);
	page[length] = '\n';
	return length + 1;
}

static ssize_t partition_show(struct kobject *kobj, struct attribute *attr, char *page)
{
	struct sc_owner *owner = container_of(kobj, struct sc_owner, kobj);
	struct sc_core *core = &owner->cache->core;
	struct sc_partition *partition;
	ssize_t r = -ENOENT;

	sc_collect_hits(owner->cache);
	spin_lock(&core->lock);
	partition = core->policy.partitions.table[owner->number];
	if (partition)
		r = show_field(partition, container_of(attr, struct partition_file, attr), page);
	spin_unlock(&core->lock);
	return r;
}

static ssize_t partition_store(struct kobject *kobj, struct attribute *attr, const char *text,
			       size_t size)
{
	struct sc_owner *owner = container_of(kobj, struct sc_owner, kobj);
	bool is_min = attr == &min_bytes_file.attr;
	u64 bytes;

	if (kstrtou64(text, 10, &bytes)) {
		DMERR("%s: %s takes a number of bytes", sc_name(owner->cache), attr->name);
		return -EINVAL;
	}
	return sc_cgroups_limit(owner->cache, NULL, owner->number, is_min ? &bytes : NULL,
			       is_min ? NULL : &bytes) ?: size;
}

static const struct sysfs_ops partition_ops = {
	.show = partition_show,
	.store = partition_store,
};

static void release_owner(struct kobject *kobj)
{
	kfree_rcu(container_of(kobj, struct sc_owner, kobj), rcu);
}

const struct kobj_type sc_owner_type = {
	.release = release_owner,
	.sysfs_ops = &partition_ops,
	.default_groups = partition_groups,
};
