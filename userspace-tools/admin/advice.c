// SPDX-License-Identifier: GPL-2.0-only
#include "advice.h"
#include "blockdev.h"

#define SEE_RECOVERY "recovery.rst in the manual"

static bool lies_on_logical_volume(dev_t device)
{
	char *uuid = blockdev_attribute(device, "dm/uuid");
	dev_t *below = blockdev_list(device, "slaves"), *each;
	bool does = uuid && starts_with(uuid, "LVM-");

	for (each = below; *each && !does; each++)
		does = lies_on_logical_volume(*each);
	free(below);
	free(uuid);
	return does;
}

void advise_on_snapshots(const char *name, dev_t origin)
{
	if (lies_on_logical_volume(origin))
		warn("an LVM snapshot of the origin lacks the cache's dirty data, and a rollback needs the cache stopped; before either, run 'sizecache set %s mode=writethrough' and 'sizecache drain %s' (see %s)",
		     name, name, SEE_RECOVERY);
}

/* For a new cache. Its origin has no identity if it is not recorded. */
void advise_on_origin(const struct config *config, dev_t origin, const char *path)
{
	const char *name = config->name;

	if (starts_with(config->origin, "path:"))
		warn("%s has no serial number or UUID, so it is recorded by a name that may change",
		     path);
	if (starts_with(config->origin, "uuid:"))
		warn("%s has no serial number of its own, so it is known by its filesystem; if you make a new one, run 'sizecache drain %s' before rebooting",
		     path, name);
	if (blockdev_has_type(origin, "LVM2_member"))
		warn("LVM's commands would see this volume twice: reject %s, by its /dev/disk/by-id name, in lvm.conf's global_filter",
		     path);
	if (blockdev_has_type(origin, "btrfs") || blockdev_has_type(origin, "zfs_member") ||
	    blockdev_has_type(origin, "linux_raid_member"))
		warn("a scrub reads cached data from the SSD, and so misses damage on %s; scrub with 'sizecache set %s mode=passthrough' (see %s)",
		     path, name, SEE_RECOVERY);
	advise_on_snapshots(name, origin);
}
