// SPDX-License-Identifier: GPL-2.0-only
#include <blkid/blkid.h>
#include <fcntl.h>
#include <glob.h>
#include <mntent.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "blockdev.h"
#include "image.h"
#include "mapper.h"

/* A small file without its trailing blanks, or NULL if it is missing or empty. */
char *read_text(const char *path)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	char text[SZ_4K + 1];
	ssize_t size = fd < 0 ? 0 : read(fd, text, SZ_4K);

	if (fd >= 0)
		close(fd);
	while (size > 0 && strchr("\n ", text[size - 1]))
		size--;
	return size > 0 ? text_of("%.*s", (int)size, text) : NULL;
}

/* For files that exist, as in sysfs. */
bool write_text(const char *path, const char *text)
{
	int fd = open(path, O_WRONLY | O_CLOEXEC);
	bool done = fd >= 0 && write(fd, text, strlen(text)) >= 0;

	if (fd >= 0)
		close(fd);
	return done;
}

static const char *sysfs_path(dev_t device, const char *name)
{
	static char path[256];

	snprintf(path, sizeof(path), "/sys/dev/block/%u:%u/%s", major(device), minor(device), name);
	return path;
}

char *blockdev_attribute(dev_t device, const char *name)
{
	return read_text(sysfs_path(device, name));
}

static bool attribute_starts(dev_t device, const char *name, const char *prefix)
{
	char *text = blockdev_attribute(device, name);
	bool starts = text && !strncmp(text, prefix, strlen(prefix));

	free(text);
	return starts;
}

static bool has_entries(dev_t device, const char *pattern)
{
	glob_t found;
	bool any = !glob(sysfs_path(device, pattern), 0, NULL, &found);

	globfree(&found);
	return any;
}

bool blockdev_has_partitions(dev_t device)
{
	return has_entries(device, "*/partition");
}

dev_t blockdev_number(const char *path)
{
	struct stat status;

	if (stat(path, &status))
		fail(EXIT_FAILED, "%s: %s; 'lsblk' lists the devices", path, strerror(errno));
	if (!S_ISBLK(status.st_mode))
		fail(EXIT_FAILED, "%s is not a block device; 'lsblk' lists them", path);
	return status.st_rdev;
}

/* 0 for a plain file. */
dev_t blockdev_number_of(int fd)
{
	struct stat status;

	return !fstat(fd, &status) && S_ISBLK(status.st_mode) ? status.st_rdev : 0;
}

char *blockdev_path(dev_t device)
{
	char *mapped = blockdev_attribute(device, "dm/name"), *path;
	char *events = blockdev_attribute(device, "uevent");
	const char *name = events ? strstr(events, "DEVNAME=") : NULL;

	path = mapped ? text_of("/dev/mapper/%s", mapped) : NULL;
	if (!path || access(path, F_OK)) {
		free(path);
		name = name ? name + strlen("DEVNAME=") : "?";
		path = text_of("/dev/%.*s", (int)strcspn(name, "\n"), name);
	}
	free(mapped);
	free(events);
	return path;
}

u64 blockdev_sectors(dev_t device)
{
	char *text = blockdev_attribute(device, "size");
	u64 sectors = text ? strtoull(text, NULL, 10) : 0;

	free(text);
	return sectors;
}

/* One of libblkid's findings on the device itself, not from its cache; or NULL. */
static char *probe(const char *path, const char *key)
{
	blkid_probe prober = blkid_new_probe_from_filename(path);
	const char *value;
	char *text = NULL;

	if (!prober)
		return NULL;
	/* What is written through a cache does not pass through its origin's page cache. */
	posix_fadvise(blkid_probe_get_fd(prober), 0, 0, POSIX_FADV_DONTNEED);
	blkid_probe_enable_partitions(prober, 1);
	blkid_probe_set_partitions_flags(prober, BLKID_PARTS_ENTRY_DETAILS);
	if (!blkid_do_fullprobe(prober) && !blkid_probe_lookup_value(prober, key, &value, NULL))
		text = text_of("%s", value);
	blkid_free_probe(prober);
	return text;
}

/* In words for a message, or NULL if nothing is recognised. */
char *blockdev_signature(const char *path)
{
	char *type = probe(path, "TYPE"), *table = probe(path, "PTTYPE"), *text = NULL;

	if (type)
		text = text_of("a signature of type %s", type);
	else if (table)
		text = text_of("a partition table of type %s", table);
	free(type);
	free(table);
	return text;
}

void blockdev_wipe_signatures(int fd, const char *path)
{
	blkid_probe prober = blkid_new_probe();

	if (!prober || blkid_probe_set_device(prober, fd, 0, 0))
		fail(EXIT_FAILED, "cannot examine %s", path);
	blkid_probe_set_superblocks_flags(prober, BLKID_SUBLKS_MAGIC | BLKID_SUBLKS_BADCSUM);
	blkid_probe_enable_partitions(prober, 1);
	blkid_probe_set_partitions_flags(prober, BLKID_PARTS_MAGIC | BLKID_PARTS_FORCE_GPT);
	while (!blkid_do_probe(prober))
		if (blkid_do_wipe(prober, 0))
			fail(EXIT_FAILED, "cannot erase the signatures on %s", path);
	blkid_free_probe(prober);
}

/* The ways to know a device again, the most lasting first. A NULL attribute asks libblkid. */
static const struct identity_kind {
	const char *prefix, *attribute, *blkid_key;
} kinds[] = {
	{ "dm-uuid:", "dm/uuid" }, { "dm-name:", "dm/name" }, { "md:", "md/uuid" },
	{ "partuuid:", NULL, "PART_ENTRY_UUID" }, { "wwid:", "wwid" }, { "scsi:", "device/wwid" },
	{ "serial:", "serial" }, { "loop:", "loop/backing_file" }, { "uuid:", NULL, "UUID" },
};

static char *identity_of_kind(dev_t device, const struct identity_kind *kind)
{
	char *path = blockdev_path(device), *identity = NULL, *word;
	char *value = kind->attribute ? blockdev_attribute(device, kind->attribute) :
					probe(path, kind->blkid_key);

	if (value) {
		word = escaped(value);
		identity = text_of("%s%s", kind->prefix, word);
		free(word);
	}
	free(value);
	free(path);
	return identity;
}

/* A word that names the device after a reboot. Only the last resort, "path:", may not. */
char *blockdev_identity(dev_t device)
{
	char *identity = NULL, *path;
	size_t i;

	for (i = 0; i < ARRAY_SIZE(kinds) && !identity; i++)
		identity = identity_of_kind(device, &kinds[i]);
	if (identity)
		return identity;
	path = blockdev_path(device);
	identity = text_of("path:%s", path);
	free(path);
	return identity;
}

/* Cache devices are known as "sizecache:" and their UUID. */
bool blockdev_is(dev_t device, const char *identity)
{
	char *path, *own = NULL;
	size_t i;
	bool is;

	/* A cached device shows its origin's contents; a suspended one would hang. */
	if (!blockdev_sectors(device) || attribute_starts(device, "dm/suspended", "1") ||
	    (strncmp(identity, "dm-", 3) != 0 &&
	     attribute_starts(device, "dm/uuid", MAPPER_UUID_PREFIX)))
		return false;
	path = blockdev_path(device);
	for (i = 0; i < ARRAY_SIZE(kinds); i++)
		if (!strncmp(identity, kinds[i].prefix, strlen(kinds[i].prefix)))
			own = identity_of_kind(device, &kinds[i]);
	if (!strncmp(identity, IMAGE_PREFIX, strlen(IMAGE_PREFIX)))
		own = image_identity(path);
	else if (!own)
		own = text_of("path:%s", path);
	is = own && !strcmp(own, identity);
	free(own);
	free(path);
	return is;
}

/* The devices that match, among those whose "dev" files fit a pattern. Ends with 0. */
static dev_t *matches(const char *pattern, const char *identity)
{
	dev_t device, *found;
	size_t i, count = 0;
	char *text, *end;
	glob_t files;

	glob(pattern, 0, NULL, &files);
	found = allocate(files.gl_pathc + 1, sizeof(*found));
	for (i = 0; i < files.gl_pathc; i++) {
		text = read_text(files.gl_pathv[i]);
		if (!text)
			continue;
		device = strtoul(text, &end, 10);
		device = makedev(device, strtoul(end + 1, NULL, 10));
		free(text);
		if (blockdev_is(device, identity))
			found[count++] = device;
	}
	globfree(&files);
	return found;
}

/* Returns 0 if it is not there. Of a stack of devices that all match, it is the top one. */
dev_t blockdev_find(const char *identity)
{
	dev_t *all = matches("/sys/class/block/*/dev", identity), *device, *above, top = 0;
	u32 count = 0;

	for (device = all; *device; device++) {
		above = matches(sysfs_path(*device, "holders/*/dev"), identity);
		if (!*above) {
			top = *device;
			count++;
		}
		free(above);
	}
	free(all);
	if (count > 1)
		fail(EXIT_FAILED, "%u devices answer to %s; detach the copies", count, identity);
	return top;
}

static char *mount_point(dev_t device)
{
	FILE *mounts = setmntent("/proc/self/mounts", "r");
	struct mntent *mount;
	struct stat status;
	char *place = NULL;

	while (mounts && !place && (mount = getmntent(mounts)))
		if (!stat(mount->mnt_fsname, &status) && S_ISBLK(status.st_mode) &&
		    status.st_rdev == device)
			place = text_of("%s", mount->mnt_dir);
	if (mounts)
		endmntent(mounts);
	return place;
}

/* Whether the one device on top of @device is the device-mapper device of that name. */
bool blockdev_is_held_only_by(dev_t device, const char *mapper_name)
{
	char *name = NULL;
	glob_t holders;
	bool only;

	if (!glob(sysfs_path(device, "holders/*/dm/name"), 0, NULL, &holders) &&
	    holders.gl_pathc == 1)
		name = read_text(holders.gl_pathv[0]);
	only = name && !strcmp(name, mapper_name);
	globfree(&holders);
	free(name);
	return only;
}

/* Opens a device that nothing else has claimed, or ends the program saying what has. */
int blockdev_open_unused(const char *path, int flags)
{
	int fd = open(path, flags | O_EXCL | O_CLOEXEC);
	char *place;

	if (fd >= 0)
		return fd;
	if (errno != EBUSY)
		fail(EXIT_FAILED, "cannot open %s: %s%s", path, strerror(errno),
		     errno == EACCES ? "; run this as root" : "");
	place = mount_point(blockdev_number(path));
	if (place)
		fail(EXIT_REFUSED, "%s is mounted on %s; unmount it first", path, place);
	fail(EXIT_REFUSED,
	     "%s is in use by a cache, swap or another device; 'lsblk %s' shows which", path, path);
}

/* Has udev look at the device again. */
void blockdev_announce(dev_t device)
{
	write_text(sysfs_path(device, "uevent"), "change");
}
