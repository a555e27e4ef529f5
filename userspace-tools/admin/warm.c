// SPDX-License-Identifier: GPL-2.0-only
/* sizecache warm: reads files while the module admits all that this process reads. */
#include <fcntl.h>
#include <ftw.h>
#include <mntent.h>
#include <signal.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "blockdev.h"
#include "mapper.h"
#include "runtime.h"

#define OPEN_FOLDERS	32
#define SETTLE_TRIES	20
#define POLL_US		100000

/* nftw() passes nothing on. */
static struct {
	struct mapping mapping;
	bool reading;		/* the first walk only adds up the sizes */
	u64 total, capacity, done, files;
	bool incomplete;
	dev_t known_good;	/* a filesystem that lies on the cache */
} job;

static volatile sig_atomic_t stopping;

static void on_signal(int number)
{
	stopping = true;
}

/* btrfs gives its files a device number that is no disk's. */
static dev_t mounted_device(const char *path)
{
	FILE *mounts = setmntent("/proc/self/mounts", "r");
	char *real = realpath(path, NULL);
	size_t length, longest = 0;
	struct mntent *mount;
	struct stat status;
	dev_t device = 0;

	while (real && mounts && (mount = getmntent(mounts))) {
		length = strlen(mount->mnt_dir);
		if (length < longest || !starts_with(real, mount->mnt_dir) ||
		    (length > 1 && real[length] && real[length] != '/'))
			continue;
		longest = length;
		device = *mount->mnt_fsname == '/' && !stat(mount->mnt_fsname, &status) &&
			 S_ISBLK(status.st_mode) ? status.st_rdev : 0;
	}
	if (mounts)
		endmntent(mounts);
	free(real);
	return device;
}

static bool is_on_cache(const char *path, const struct stat *status)
{
	dev_t device = status->st_dev;

	if (device == job.known_good)
		return true;
	if (!blockdev_lies_on(major(device) ? device : mounted_device(path), job.mapping.device))
		return false;
	job.known_good = device;
	return true;
}

static void complain(const char *path)
{
	warn("cannot read %s: %s", path, strerror(errno));
	job.incomplete = true;
}

static bool is_over(void)
{
	return stopping || job.done >= job.capacity;
}

/* What is in the page cache would not reach the device. */
static int open_uncached(const char *path)
{
	int flags = O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC;
	int fd = open(path, flags | O_DIRECT);

	if (fd < 0 && errno == EINVAL) {
		fd = open(path, flags);
		posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED);
	}
	return fd;
}

static void read_file(const char *path)
{
	static u8 buffer[SZ_1M] __aligned(SZ_64K);
	int fd = open_uncached(path);
	off_t at = 0, end;
	ssize_t size = 1;

	/* Holes are skipped. */
	while (fd >= 0 && size > 0 && !is_over() && (at = lseek(fd, at, SEEK_DATA)) >= 0) {
		end = lseek(fd, at, SEEK_HOLE);
		if (end <= at)
			break;
		for (at = round_down(at, SZ_4K); at < end && size > 0 && !is_over(); at += size) {
			size = pread(fd, buffer, min(round_up(end - at, SZ_4K), SZ_1M), at);
			job.done += max(size, 0);
			progress("Warming", job.done, job.total);
		}
	}
	if (fd < 0 || size < 0)
		complain(path);
	else
		job.files++;
	if (fd >= 0)
		close(fd);
}

/* Holes take no room. */
static u64 stored_bytes(const struct stat *status)
{
	return min_t(u64, status->st_size, sc_bytes(status->st_blocks));
}

static int visit(const char *path, const struct stat *status, int kind, struct FTW *place)
{
	if (kind == FTW_NS || kind == FTW_DNR) {
		if (!job.reading)
			complain(path);
		return FTW_CONTINUE;
	}
	if (kind == FTW_SL || !is_on_cache(path, status))
		return kind == FTW_D ? FTW_SKIP_SUBTREE : FTW_CONTINUE;
	if (S_ISREG(status->st_mode) && job.reading)
		read_file(path);
	else if (S_ISREG(status->st_mode))
		job.total += stored_bytes(status);
	return stopping || (job.reading && is_over()) ? FTW_STOP : FTW_CONTINUE;
}

/* A link is followed only where it is named. */
static void walk(const struct invocation *call)
{
	struct stat status;
	char *path;
	int i;

	for (i = 1; i < call->nr_operands; i++) {
		path = realpath(call->operands[i], NULL);
		if (!path || stat(path, &status))
			fail(EXIT_FAILED, "%s: %s", call->operands[i], strerror(errno));
		if (!is_on_cache(path, &status))
			fail(EXIT_FAILED, "%s is not in a filesystem on %s", call->operands[i],
			     job.mapping.name);
		if (nftw(path, visit, OPEN_FOLDERS, FTW_PHYS | FTW_ACTIONRETVAL) < 0)
			complain(path);
		free(path);
	}
}

static void check_keeps_data(const struct mapping *mapping)
{
	if (!strcmp(mapping_word(mapping, "mode"), "passthrough"))
		fail(EXIT_FAILED, "%s keeps nothing in passthrough mode", mapping->name);
	if (mapping->read_only || mapping_in_state(mapping, "failed"))
		fail(EXIT_FAILED, "%s keeps nothing, since %s", mapping->name,
		     mapping->read_only ? "it is read-only" : "its cache device has failed");
}

static void stop_admitting(void)
{
	mapper_message(job.mapping.name, "warm 0");
}

/* Data is stored a moment after it has been read. */
static u64 settled_bytes(const char *name)
{
	struct mapping mapping;
	u64 cached = 0;
	int tries;

	for (tries = 0; tries < SETTLE_TRIES && cached < job.done; tries++) {
		usleep(POLL_US);
		mapper_get(name, &mapping);
		cached = mapping_number(&mapping, "cached_bytes");
		mapper_release(&mapping);
	}
	return cached;
}

static int load_paths(const struct invocation *call)
{
	const char *name = call->operands[0];
	char message[32];
	u64 cached;

	mapper_get(name, &job.mapping);
	check_keeps_data(&job.mapping);
	if (lock_warming(name) < 0)
		fail(EXIT_FAILED, "%s is being warmed already", name);
	walk(call);
	job.capacity = mapping_number(&job.mapping, "capacity_bytes");
	if (job.total > job.capacity) {
		warn("%s does not fit in a cache of %s, so only that much is read",
		     human_size(job.total), human_size(job.capacity));
		job.total = job.capacity;
	}

	signal(SIGINT, on_signal);
	signal(SIGTERM, on_signal);
	signal(SIGHUP, on_signal);
	signal(SIGPIPE, on_signal);
	snprintf(message, sizeof(message), "warm %d", getpid());
	if (!mapper_message(name, message))
		fail(EXIT_FAILED, "cannot warm %s: %s", name, mapper_error());
	atexit(stop_admitting);
	job.reading = true;
	walk(call);
	progress_end();
	printf("Read %s in %llu file%s.\n", human_size(job.done), job.files,
	       job.files == 1 ? "" : "s");
	if (stopping)
		fail(EXIT_FAILED, "interrupted");
	cached = settled_bytes(name);
	if (cached < job.done)
		warn("%s holds only %s: its space, a partition's maximum or write_limit_mb_per_day allows no more",
		     name, human_size(cached));
	return job.incomplete ? EXIT_FAILED : EXIT_OK;
}

const struct command warm_command = {
	"warm", "NAME PATH...", "Load files and folders into a cache", 2, ANY_NUMBER, NULL,
	load_paths,
};
