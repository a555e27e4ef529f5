// SPDX-License-Identifier: GPL-2.0-only
/* /sys/block/dm-N/sizecache/partitions/<n>/ */
#include "../core/path.h"
#include "device.h"

struct partition_file {
	struct attribute attr;
	u32 offset;		/* in struct sc_partition_figures */
};

#define NUMBER_FILE(file, permissions)						\
	static struct partition_file file##_file = {				\
		.attr = { .name = #file, .mode = permissions },			\
		.offset = offsetof(struct sc_partition_figures, file),		\
	}

static struct partition_file cgroup_file = { .attr = { .name = "cgroup", .mode = 0444 } };
NUMBER_FILE(fetch_kb, 0444);
NUMBER_FILE(target_bytes, 0444);
NUMBER_FILE(cached_bytes, 0444);
NUMBER_FILE(dirty_bytes, 0444);
NUMBER_FILE(hits, 0444);
NUMBER_FILE(misses, 0444);
NUMBER_FILE(ghost_hits, 0444);
NUMBER_FILE(rank, 0444);
NUMBER_FILE(ascip_c_bytes, 0444);
NUMBER_FILE(min_bytes, 0644);
NUMBER_FILE(max_bytes, 0644);

static struct attribute *partition_attrs[] = {
	&cgroup_file.attr, &fetch_kb_file.attr, &target_bytes_file.attr, &cached_bytes_file.attr,
	&dirty_bytes_file.attr, &hits_file.attr, &misses_file.attr, &ghost_hits_file.attr,
	&rank_file.attr, &ascip_c_bytes_file.attr, &min_bytes_file.attr, &max_bytes_file.attr,
	NULL,
};
ATTRIBUTE_GROUPS(partition);

static ssize_t show_path(struct sc_binding *binding, char *page)
{
	char *path = kmalloc(SC_PATH_SIZE, GFP_KERNEL);
	ssize_t length = path ? -ENOENT : -ENOMEM;

	if (path && sc_core_describe_partition(binding->cache->core, binding->number, NULL, path)) {
		length = sc_path_escape(page, PAGE_SIZE - 1, path);
		page[length++] = '\n';
	}
	kfree(path);
	return length;
}

static ssize_t partition_show(struct kobject *kobj, struct attribute *attr, char *page)
{
	struct sc_binding *binding = container_of(kobj, struct sc_binding, kobj);
	struct partition_file *file = container_of(attr, struct partition_file, attr);
	struct sc_partition_figures figures;

	if (file == &cgroup_file)
		return show_path(binding, page);
	sc_hits_collect(binding->cache);
	if (!sc_core_describe_partition(binding->cache->core, binding->number, &figures, NULL))
		return -ENOENT;
	return sysfs_emit(page, "%llu\n", *(const u64 *)((void *)&figures + file->offset));
}

static ssize_t partition_store(struct kobject *kobj, struct attribute *attr, const char *text,
			       size_t size)
{
	struct sc_binding *binding = container_of(kobj, struct sc_binding, kobj);
	bool is_min = attr == &min_bytes_file.attr;
	u64 bytes;

	if (kstrtou64(text, 10, &bytes)) {
		DMERR("%s: %s takes a number of bytes", sc_name(binding->cache), attr->name);
		return -EINVAL;
	}
	return sc_cgroups_limit(binding->cache, NULL, binding->number, is_min ? &bytes : NULL,
				is_min ? NULL : &bytes) ?: size;
}

static const struct sysfs_ops partition_ops = {
	.show = partition_show,
	.store = partition_store,
};

static void release_binding(struct kobject *kobj)
{
	kfree_rcu(container_of(kobj, struct sc_binding, kobj), rcu);
}

const struct kobj_type sc_binding_type = {
	.release = release_binding,
	.sysfs_ops = &partition_ops,
	.default_groups = partition_groups,
};
