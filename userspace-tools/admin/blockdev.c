// SPDX-License-Identifier: GPL-2.0-only
#include <blkid/blkid.h>
#include <fcntl.h>
#include <glob.h>
#include <mntent.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "blockdev.h"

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

static dev_t read_number(const char *path)
{
	char *text = read_text(path), *end;
	dev_t device = text ? strtoul(text, &end, 10) : 0;

	if (text)
		device = makedev(device, strtoul(end + 1, NULL, 10));
	free(text);
	return device;
}

/* The devices whose "dev" files fit a pattern. Ends with two zeros. */
static dev_t *list_devices(const char *pattern)
{
	size_t i, count = 0;
	dev_t *devices;
	glob_t files;

	glob(pattern, 0, NULL, &files);
	devices = allocate(files.gl_pathc + 2, sizeof(*devices));
	for (i = 0; i < files.gl_pathc; i++) {
		devices[count] = read_number(files.gl_pathv[i]);
		count += !!devices[count];
	}
	globfree(&files);
	return devices;
}

dev_t *blockdev_list_all(void)
{
	return list_devices("/sys/class/block/*/dev");
}

/* Its "holders" or its "slaves". */
dev_t *blockdev_list(dev_t device, const char *relation)
{
	char *pattern = text_of("%s/*/dev", sysfs_path(device, relation));
	dev_t *devices = list_devices(pattern);

	free(pattern);
	return devices;
}

/* The disk of a partition, or else 0. */
dev_t blockdev_parent(dev_t device)
{
	if (access(sysfs_path(device, "partition"), F_OK))
		return 0;
	return read_number(sysfs_path(device, "../dev"));
}

/* Whether it is @base, or is built on it through partitions, device-mapper or md. */
bool blockdev_lies_on(dev_t device, dev_t base)
{
	dev_t *below = blockdev_list(device, "slaves"), *each, parent = blockdev_parent(device);
	bool does = device == base || (parent && blockdev_lies_on(parent, base));

	for (each = below; *each && !does; each++)
		does = blockdev_lies_on(*each, base);
	free(below);
	return does;
}

static dev_t *list_partitions(dev_t device)
{
	dev_t *all = list_devices(sysfs_path(device, "*/dev")), *each, *kept = all;

	for (each = all; *each; each++)
		if (blockdev_parent(*each) == device)
			*kept++ = *each;
	*kept = 0;
	return all;
}

bool blockdev_has_partitions(dev_t device)
{
	dev_t *partitions = list_partitions(device);
	bool any = *partitions;

	free(partitions);
	return any;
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

/* Differs between two devices that have had the same number in one boot. */
u64 blockdev_instance(dev_t device)
{
	struct stat status;

	return stat(sysfs_path(device, "."), &status) ? 0 : status.st_ino;
}

/* The sectors that have been written or discarded since the device appeared. */
u64 blockdev_changes(dev_t device)
{
	enum { WRITTEN = 7, DISCARDED = 14 };
	char *text = blockdev_attribute(device, "stat"), *at = text;
	u64 sum = 0, value;
	int field;

	for (field = 1; text && field <= DISCARDED; field++) {
		value = strtoull(at, &at, 10);
		sum += field == WRITTEN || field == DISCARDED ? value : 0;
	}
	free(text);
	return sum;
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
	blkid_probe_set_superblocks_flags(prober, BLKID_SUBLKS_DEFAULT | BLKID_SUBLKS_USAGE |
					  BLKID_SUBLKS_MAGIC);
	blkid_probe_enable_partitions(prober, 1);
	blkid_probe_set_partitions_flags(prober, BLKID_PARTS_ENTRY_DETAILS);
	if (!blkid_do_fullprobe(prober) && !blkid_probe_lookup_value(prober, key, &value, NULL))
		text = text_of("%s", value);
	blkid_free_probe(prober);
	return text;
}

char *blockdev_probe(dev_t device, const char *key)
{
	char *path = blockdev_path(device), *text = probe(path, key);

	free(path);
	return text;
}

static bool probes_as(dev_t device, const char *key, const char *value)
{
	char *found = blockdev_probe(device, key);
	bool same = found && !strcmp(found, value);

	free(found);
	return same;
}

bool blockdev_has_type(dev_t device, const char *type)
{
	return probes_as(device, "TYPE", type);
}

/* Whether an array's metadata follows the first @data_bytes, in which anything may lie. */
bool blockdev_is_array_member(dev_t device, u64 data_bytes)
{
	char *offset;
	bool is;

	if (!probes_as(device, "USAGE", "raid"))
		return false;
	offset = blockdev_probe(device, "SBMAGIC_OFFSET");
	is = !offset || strtoull(offset, NULL, 10) >= data_bytes;
	free(offset);
	return is;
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

/* Opens it for reading, so that nothing else can claim it. Returns -1 if it cannot. */
int blockdev_claim(dev_t device)
{
	char *path = blockdev_path(device);
	int fd = open(path, O_RDONLY | O_EXCL | O_CLOEXEC);

	free(path);
	return fd;
}

bool blockdev_is_claimed(dev_t device)
{
	int fd = blockdev_claim(device);

	if (fd >= 0)
		close(fd);
	return fd < 0 && errno == EBUSY;
}

void blockdev_refuse_used(const char *path)
{
	char *place = mount_point(blockdev_number(path));

	if (place)
		fail(EXIT_REFUSED, "%s is mounted on %s; unmount it first", path, place);
	fail(EXIT_REFUSED,
	     "%s is in use by a cache, swap or another device; 'lsblk %s' shows which", path, path);
}

/* Opens a device that nothing else has claimed, or ends the program saying what has. */
int blockdev_open_unused(const char *path, int flags)
{
	int fd = open(path, flags | O_EXCL | O_CLOEXEC);

	if (fd < 0 && errno == EBUSY)
		blockdev_refuse_used(path);
	if (fd < 0)
		fail(EXIT_FAILED, "cannot open %s: %s%s", path, strerror(errno),
		     errno == EACCES ? "; run this as root" : "");
	return fd;
}

/* Has udev look at the device and its partitions again. */
void blockdev_announce(dev_t device)
{
	dev_t *partitions = list_partitions(device), *each;

	write_text(sysfs_path(device, "uevent"), "change");
	for (each = partitions; *each; each++)
		write_text(sysfs_path(*each, "uevent"), "change");
	free(partitions);
}
