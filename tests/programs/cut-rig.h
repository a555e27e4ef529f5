/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Several cached devices on volatile disks, for cut-operations.c. Origin N is "hddN", and is
 * cached as "cachedN". The SSDs are "ssd0" and "ssd1", which are linear devices on the volatile
 * "flash0" and "flash1", so that they can grow.
 *
 * A step that returns false has met the power cut. With the power on, a failure is fatal.
 */
#ifndef SC_TESTS_PROGRAMS_CUT_RIG_H
#define SC_TESTS_PROGRAMS_CUT_RIG_H

#include <fcntl.h>
#include <libdevmapper.h>
#include <linux/fs.h>
#include <pthread.h>
#include <stdarg.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "../../metadata/format.h"
#include "../../userspace-tools/admin/mapper.h"
#include "workload.h"

#define NR_ORIGINS	4
#define NR_SSDS		2
#define ORIGIN_SECTORS	4096
#define PATIENCE	120	/* seconds */

struct origin {
	char *name, *disk;
	struct workload *load;
	u32 ssd, number;
	const char *mode;
	bool expected;		/* the next boot starts it */
	bool running;
	bool busy;		/* a thread does I/O on it */
	pthread_t thread;
};

static struct origin origins[NR_ORIGINS];
static u64 seed;

#define for_each_origin(origin) for (origin = origins; origin < origins + NR_ORIGINS; origin++)

struct flash_status {
	u32 power_is_off, held, discards;
};

static struct flash_status flash_status(void)
{
	struct dm_task *task = dm_task_create(DM_DEVICE_STATUS);
	struct flash_status status;
	uint64_t start, length;
	char *type, *text = "";

	if (dm_task_set_name(task, "flash0") && dm_task_run(task))
		dm_get_next_target(task, NULL, &start, &length, &type, &text);
	if (sscanf(text, "%u %u %u", &status.power_is_off, &status.held, &status.discards) != 3)
		fail(EXIT_FAILED, "flash0 is no volatile disk");
	dm_task_destroy(task);
	return status;
}

static bool has_power(void)
{
	return !flash_status().power_is_off;
}

static bool step(bool done, const char *name, const char *what)
{
	bool power = has_power();

	if (!done && power)
		fail(EXIT_FAILED, "%s: '%s' failed with the power on: %s", name, what,
		     mapper_error());
	return power;
}

static __printf(2, 3) bool tell(const char *name, const char *format, ...)
{
	char message[128];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(message, sizeof(message), format, arguments);
	va_end(arguments);
	return step(mapper_message(name, message), name, message);
}

static u64 figure(const struct origin *origin, const char *key)
{
	struct mapping mapping;
	u64 value;

	mapper_get(origin->name, &mapping);
	if (!*mapping_word(&mapping, key))
		fail(EXIT_FAILED, "the status has no %s", key);
	value = mapping_number(&mapping, key);
	mapper_release(&mapping);
	return value;
}

/* Returns false if the power fails first. */
#define await(condition) ({						\
	double deadline_ = seconds_now() + PATIENCE;			\
	while (has_power() && !(condition)) {				\
		if (seconds_now() > deadline_)				\
			fail(EXIT_FAILED, "never: %s", #condition);	\
		usleep(2000);						\
	}								\
	has_power();							\
})

static int open_device(const char *name, int flags)
{
	char *path = text_of("/dev/mapper/%s", name);
	int fd = open(path, flags | O_DIRECT);

	if (fd < 0)
		fail(EXIT_FAILED, "%s: %s", path, strerror(errno));
	free(path);
	return fd;
}

static bool load_table(const char *name, const char *type, u64 sectors, char *parameters)
{
	struct table table = { name, NULL, type, parameters, sectors };
	bool done = mapper_exists(name) ? mapper_replace(&table) : mapper_create(&table);

	done = step(done, name, parameters);
	free(parameters);
	return done;
}

static void resize_ssd(u32 ssd, u32 mib)
{
	char name[8];

	snprintf(name, sizeof(name), "ssd%u", ssd);
	load_table(name, "linear", sc_sectors(SZ_1M) * mib, text_of("/dev/mapper/flash%u 0", ssd));
}

static void blank_ssd(u32 ssd)
{
	int fd = open_device(ssd ? "flash1" : "flash0", O_RDWR);
	u64 range[2] = { 0, SZ_1M };

	if (ioctl(fd, BLKDISCARD, range) || fdatasync(fd))
		fail(EXIT_FAILED, "cannot blank an SSD: %s", strerror(errno));
	close(fd);
}

static struct sc_super read_super(void)
{
	struct sc_super *block = aligned_alloc(SZ_4K, SZ_4K), super;
	int fd = open_device("flash0", O_RDONLY);

	if (pread(fd, block, SZ_4K, 0) != SZ_4K)
		fail(EXIT_FAILED, "cannot read the superblock: %s", strerror(errno));
	super = *block;
	free(block);
	close(fd);
	return super;
}

/* Starts the origin or reloads it. With @replaces, it moves from the first SSD to its own. */
static bool load_cache(struct origin *origin, bool replaces)
{
	origin->running = true;
	return load_table(origin->name, "sizecache", ORIGIN_SECTORS,
			  text_of("/dev/mapper/%s /dev/mapper/ssd%u %u %s admission all writeback_idle_ms 86400000 share %u%s",
				  origin->disk, origin->ssd, replaces ? 9 : 7, origin->mode,
				  origin->number, replaces ? " replaces /dev/mapper/ssd0" : ""));
}

static bool start(struct origin *origin, const char *mode)
{
	origin->mode = mode;
	origin->expected = true;
	return load_cache(origin, false);
}

static bool stop(struct origin *origin)
{
	if (origin->running && mapper_exists(origin->name) && !mapper_remove(origin->name))
		fail(EXIT_FAILED, "cannot remove %s: %s", origin->name, mapper_error());
	origin->running = false;
	return has_power();
}

static bool drain(struct origin *origin)
{
	return tell(origin->name, "drain") && await(!figure(origin, "dirty_bytes"));
}

/* Setting a knob withdraws the superblock's warning at once, where the tuner takes a second. */
static bool leave_writeback(struct origin *origin, const char *mode)
{
	return tell(origin->name, "mode %s", mode) && drain(origin) &&
	       await(tell(origin->name, "mode %s", mode) && !figure(origin, "maybe_dirty"));
}

static bool end_io(struct origin *origin)
{
	close(origin->load->fd);
	if (origin->load->error && has_power())
		fail(EXIT_FAILED, "%s: I/O failed with the power on: %s", origin->name,
		     strerror(origin->load->error));
	return has_power();
}

static bool run_io(struct origin *origin, u32 operations)
{
	if (origin->busy)
		return has_power();
	workload_run(origin->load, open_device(origin->name, O_RDWR), 1, operations);
	return end_io(origin);
}

enum sweeping { READS = 1, FLUSHES = 2, SMALL = 4 };

/* Writes, or reads. It goes backwards, so that the cache does not take it for a stream. */
static bool sweep(struct origin *origin, u64 from, u64 to, enum sweeping how)
{
	u32 piece = sc_sectors(how & SMALL ? SZ_4K * 2 : SZ_64K);
	struct workload *load = origin->load;
	u64 *buffer;

	if (origin->busy)
		return has_power();
	buffer = aligned_alloc(SZ_4K, SZ_64K);
	load->fd = open_device(origin->name, O_RDWR);
	load->error = 0;
	pthread_mutex_lock(&load->lock);
	for (; from < to && !load->error; to -= piece) {
		if (how & READS)
			read_range(load, to - piece, piece, buffer);
		else
			write_range(load, to - piece, piece, buffer, false);
	}
	if ((how & FLUSHES) && !load->error)
		flush(load);
	pthread_mutex_unlock(&load->lock);
	free(buffer);
	return end_io(origin);
}

static void *keep_busy(void *argument)
{
	struct origin *origin = argument;
	int fd = open_device(origin->name, O_RDWR);

	while (workload_run(origin->load, fd, 1, 4) &&
	       __atomic_load_n(&origin->busy, __ATOMIC_RELAXED))
		continue;
	return NULL;
}

static void set_busy(struct origin *origin, bool busy)
{
	if (__atomic_exchange_n(&origin->busy, busy, __ATOMIC_RELAXED) == busy)
		return;
	if (busy) {
		pthread_create(&origin->thread, NULL, keep_busy, origin);
	} else {
		pthread_join(origin->thread, NULL);
		end_io(origin);
	}
}

/* From now on, exactly what @name holds is expected of the origin. */
static void adopt(struct origin *origin, const char *name, bool check)
{
	int fd = open_device(name, O_RDONLY);

	workload_adopt(origin->load, fd, check);
	close(fd);
}

/* Ends what is left running once the power has failed, and brings the power back. */
static void reboot(void)
{
	struct origin *origin;

	tell("flash0", "free_discards");
	for_each_origin(origin) {
		set_busy(origin, false);
		stop(origin);
	}
	tell("flash0", "restore");
	tell("flash1", "restore");
	for_each_origin(origin) {
		tell(origin->disk, "restore");
		workload_lose_unflushed(origin->load);
	}
}

static void set_up_origins(void)
{
	struct origin *origin;

	for_each_origin(origin) {
		origin->name = text_of("cached%td", origin - origins);
		origin->disk = text_of("hdd%td", origin - origins);
		origin->load = workload_create(0, ORIGIN_SECTORS, sc_draw(&seed));
		/* So that no origin's data can pass for another's. */
		origin->load->nr_writes = MAX_WRITES / NR_ORIGINS * (origin - origins);
		adopt(origin, origin->disk, false);
	}
}

#endif
