// SPDX-License-Identifier: GPL-2.0-only
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "blockdev.h"
#include "runtime.h"

#define RUN_FOLDER "/run/sizecache"

static int cache_lock = -1;
static struct {
	int fd, depth;
} ssd_lock;

/* The name of a cache that does not exist may be anything. */
static char *path_of(const char *name, const char *ending)
{
	return text_of(RUN_FOLDER "/%.*s.%s", (int)min(strcspn(name, "/"), 128UL), name, ending);
}

/* Returns -1 if another has the lock and @how says not to wait. */
static int lock_file(const char *path, int how)
{
	int fd;

	mkdir(RUN_FOLDER, 0755);
	fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
	if (fd >= 0 && !flock(fd, how))
		return fd;
	if (fd < 0 || errno != EWOULDBLOCK)
		fail(EXIT_FAILED, "cannot lock " RUN_FOLDER ": %s; run this as root",
		     strerror(errno));
	close(fd);
	return -1;
}

int lock_devices(void)
{
	return lock_file(RUN_FOLDER "/lock", LOCK_EX);
}

/* Returns -1 if another has it. Since it does not wait, it may be called out of order. */
int try_lock_devices(void)
{
	return lock_file(RUN_FOLDER "/lock", LOCK_EX | LOCK_NB);
}

int lock_initramfs(void)
{
	return lock_file(RUN_FOLDER "/initramfs-lock", LOCK_EX);
}

static bool take_cache_lock(const char *name, int how)
{
	char *path = path_of(name, "lock");

	cache_lock = lock_file(path, how);
	free(path);
	return cache_lock >= 0;
}

void lock_cache(const char *name)
{
	take_cache_lock(name, LOCK_EX);
}

bool try_lock_cache(const char *name)
{
	return take_cache_lock(name, LOCK_EX | LOCK_NB);
}

void unlock_cache(void)
{
	close(cache_lock);
	cache_lock = -1;
}

/* Returns -1 if another has it. */
int lock_warming(const char *name)
{
	char *path = path_of(name, "warming");
	int fd = lock_file(path, LOCK_EX | LOCK_NB);

	free(path);
	return fd;
}

void lock_ssd(dev_t ssd, bool exclusive)
{
	char *path = text_of(RUN_FOLDER "/%u:%u.ssd", major(ssd), minor(ssd));

	if (!ssd_lock.depth++)
		ssd_lock.fd = lock_file(path, exclusive ? LOCK_EX : LOCK_SH);
	else if (exclusive && flock(ssd_lock.fd, LOCK_EX))
		fail(EXIT_FAILED, "cannot lock %s: %s", path, strerror(errno));
	free(path);
}

void unlock_ssd(void)
{
	if (!--ssd_lock.depth)
		close(ssd_lock.fd);
}

static int open_readings(dev_t device, int flags)
{
	char *path = text_of(RUN_FOLDER "/%u:%u.reading", major(device), minor(device));
	int fd = open(path, flags | O_RDONLY | O_CLOEXEC, 0600);

	free(path);
	return fd;
}

/* The note is a lock on the byte whose number is the time, so it cannot outlast the reader. */
int reading_begin(dev_t device)
{
	struct flock note = { .l_type = F_RDLCK, .l_start = (off_t)seconds_now(), .l_len = 1 };
	int fd;

	mkdir(RUN_FOLDER, 0755);
	fd = open_readings(device, O_CREAT);
	if (fd >= 0)
		fcntl(fd, F_OFD_SETLK, &note);
	return fd;
}

bool reading_has_lasted(dev_t device, long seconds)
{
	struct flock old = { .l_type = F_WRLCK, .l_len = (off_t)seconds_now() - seconds };
	int fd = old.l_len > 0 ? open_readings(device, 0) : -1;
	bool has = fd >= 0 && !fcntl(fd, F_OFD_GETLK, &old) && old.l_type != F_UNLCK;

	if (fd >= 0)
		close(fd);
	return has;
}

bool run_mark_exists(const char *name, const char *mark)
{
	char *path = path_of(name, mark);
	bool exists = !access(path, F_OK);

	free(path);
	return exists;
}

void run_mark_set(const char *name, const char *mark, bool set)
{
	char *path = path_of(name, mark);

	if (set)
		close(open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0644));
	else
		unlink(path);
	free(path);
}

void run_mark_write(const char *name, const char *mark, const char *text)
{
	char *path = path_of(name, mark);

	run_mark_set(name, mark, true);
	write_text(path, text);
	free(path);
}

char *run_mark_read(const char *name, const char *mark)
{
	char *path = path_of(name, mark), *text = read_text(path);

	free(path);
	return text;
}

bool in_initramfs(void)
{
	return getenv("SIZECACHE_IN_INITRAMFS") || !access("/" INITRAMFS_SIGN, F_OK);
}
