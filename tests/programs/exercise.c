// SPDX-License-Identifier: GPL-2.0-only
/*
 * Does I/O on a block device and checks every sector that it reads.
 *
 *   exercise noise DEVICE                 fills it with data that differs at each call
 *   exercise compare A B                  fails at the first difference
 *   exercise mix DEVICE OPERATIONS SEED [FIRST-SECTOR [SECTORS]]
 *   exercise meddle DEVICE ROUNDS         changes its buffer during direct I/O
 *   exercise cuts COUNT SEED MODE...      cuts the power under a cache, again and again
 */
#include <fcntl.h>
#include <linux/fs.h>
#include <pthread.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

#include "../../userspace-tools/admin/assemble.h"
#include "workload.h"

static int open_direct(const char *path, int flags)
{
	int fd = open(path, flags | O_DIRECT);

	if (fd < 0)
		fd = open(path, flags);
	if (fd < 0)
		fail(EXIT_FAILED, "%s: %s", path, strerror(errno));
	return fd;
}

static void noise(const char *path)
{
	u64 *buffer = aligned_alloc(SZ_4K, SZ_1M), word = sc_mix(seconds_now() * 1e9);
	int fd = open_direct(path, O_WRONLY);
	off_t at, size = lseek(fd, 0, SEEK_END);
	size_t i;

	for (at = 0; at < size; at += SZ_1M) {
		for (i = 0; i < SZ_1M / sizeof(word); i++)
			buffer[i] = word += 0x9e3779b97f4a7c15ULL;
		if (pwrite(fd, buffer, min(size - at, SZ_1M), at) < 0)
			fail(EXIT_FAILED, "%s: %s", path, strerror(errno));
	}
	fsync(fd);
}

static void compare(const char *path_a, const char *path_b)
{
	u8 *a = aligned_alloc(SZ_4K, SZ_1M), *b = aligned_alloc(SZ_4K, SZ_1M);
	int fd_a = open_direct(path_a, O_RDONLY), fd_b = open_direct(path_b, O_RDONLY);
	ssize_t size, i;
	off_t at;

	for (at = 0; (size = pread(fd_a, a, SZ_1M, at)); at += size) {
		if (size < 0 || pread(fd_b, b, SZ_1M, at) != size)
			fail(EXIT_FAILED, "cannot read both at byte %lld", (long long)at);
		if (!memcmp(a, b, size))
			continue;
		for (i = 0; a[i] == b[i];)
			i++;
		fail(EXIT_FAILED, "%s and %s differ in sector %llu", path_a, path_b,
		     sc_sectors(at + i));
	}
}

static bool meddling = true;

static void *meddler(void *buffer)
{
	u64 seed = 0;

	while (__atomic_load_n(&meddling, __ATOMIC_RELAXED))
		((u32 *)buffer)[sc_draw(&seed) % (SZ_64K / 4)] = seed;
	return NULL;
}

/* Reads each stretch twice, as a miss and as a hit, and writes every other one. */
static void meddle(const char *path, int rounds)
{
	void *buffer = aligned_alloc(SZ_4K, SZ_64K);
	int i, fd = open_direct(path, O_RDWR);
	pthread_t thread;
	off_t at;

	pthread_create(&thread, NULL, meddler, buffer);
	for (i = 0, at = 0; i < rounds; i++, at += SZ_64K)
		if (pread(fd, buffer, SZ_64K, at) < 0 || pread(fd, buffer, SZ_64K, at) < 0 ||
		    (i % 2 && pwrite(fd, buffer, SZ_64K, at) < 0))
			fail(EXIT_FAILED, "%s: %s", path, strerror(errno));
	__atomic_store_n(&meddling, false, __ATOMIC_RELAXED);
	pthread_join(thread, NULL);
}

static void mix(int argc, char **argv)
{
	int fd = open_direct(argv[2], O_RDWR), sector_size;
	u64 first = argc > 5 ? strtoull(argv[5], NULL, 0) : 0;
	u64 sectors = argc > 6 ? strtoull(argv[6], NULL, 0) :
				 sc_sectors(lseek(fd, 0, SEEK_END)) - first;
	struct workload *load = workload_create(first, sectors, strtoull(argv[4], NULL, 0));

	ioctl(fd, BLKSSZGET, &sector_size);
	load->unit = sector_size / 512;
	load->zeroes = true;
	workload_adopt(load, fd, false);
	if (!workload_run(load, fd, 8, strtoul(argv[3], NULL, 0)))
		fail(EXIT_FAILED, "%s: I/O failed: %s", argv[2], strerror(load->error));
	workload_adopt(load, fd, true);
}

static void tell(const char *name, char *message)
{
	if (!mapper_message(name, message))
		fail(EXIT_FAILED, "%s: %s: %s", name, message, mapper_error());
	free(message);
}

static bool activate(u64 sectors, const char *mode, u64 *seed)
{
	char *parameters =
		text_of("/dev/mapper/hdd /dev/mapper/ssd 7 %s admission all writeback_idle_ms %u checksums %s",
			mode, sc_draw(seed) % 2 * 5000, sc_draw(seed) % 2 ? "on" : "off");
	struct table table = { "cached", NULL, "sizecache", parameters, sectors };
	bool done = mapper_create(&table);

	free(parameters);
	return done;
}

static void deactivate(void)
{
	if (mapper_exists("cached") && !mapper_remove("cached"))
		fail(EXIT_FAILED, "cannot remove the cache: %s", mapper_error());
}

static u64 figure(const char *key)
{
	struct mapping mapping;
	u64 value;

	mapper_get("cached", &mapping);
	value = mapping_number(&mapping, key);
	mapper_release(&mapping);
	return value;
}

/* The cache must show all that was flushed, and no clean byte that the origin has not. */
static u64 recover_and_check(struct workload *load, const char *mode, u64 *seed)
{
	u64 cached;
	int fd;

	tell("hdd", text_of("restore"));
	tell("ssd", text_of("restore"));
	if (!activate(load->sectors, mode, seed))
		fail(EXIT_FAILED, "the cache does not start: %s", mapper_error());
	cached = figure("cached_bytes");
	/* Checking should not change what is cached. */
	tell("cached", text_of("admission adaptsize_threshold"));
	tell("cached", text_of("adaptsize_fixed_bytes 1"));
	fd = open_direct("/dev/mapper/cached", O_RDONLY);
	workload_lose_unflushed(load);
	workload_adopt(load, fd, true);
	close(fd);
	if (figure("checksum_errors") || figure("cache_errors") || figure("lost_bytes"))
		fail(EXIT_FAILED, "the journal maps data that the SSD does not have");

	if (strcmp(mode, "writeback") != 0 || sc_draw(seed) % 4 == 0) {
		tell("cached", text_of("drain"));
		while (figure("dirty_bytes"))
			usleep(1000);
		fd = open_direct("/dev/mapper/hdd", O_RDONLY);
		workload_adopt(load, fd, true);
		close(fd);
	}
	tell("cached", text_of("admission all"));
	return cached;
}

/* Each round picks up where the last was cut, so recoveries build on each other. */
static void cut_power(u32 count, u64 seed, char **modes, u32 nr_modes)
{
	int fd = open_direct("/dev/mapper/hdd", O_RDONLY);
	struct workload *load = workload_create(0, sc_sectors(lseek(fd, 0, SEEK_END)), seed);
	u32 round, warm = 0;
	const char *mode;

	workload_adopt(load, fd, false);
	close(fd);
	for (round = 0; round <= count; round++) {
		mode = modes[sc_draw(&seed) % nr_modes];
		warm += !!recover_and_check(load, mode, &seed);
		/* A small share makes for evictions. */
		tell("cached", text_of("partition / max_bytes %llu", sc_bytes(load->sectors) / 2));
		tell("ssd", text_of("cut %u %u", round % 8 ? 1 + round % 97 : 1 + round % 23,
				    sc_draw(&seed)));
		/* Sometimes the cut falls in a stop or a start. */
		if (round % 8 == 0) {
			deactivate();
			if (!activate(load->sectors, mode, &seed)) {
				deactivate();
				continue;
			}
		}
		fd = open_direct("/dev/mapper/cached", O_RDWR);
		if (workload_run(load, fd, 1 + round % 3, 100000))
			fail(EXIT_FAILED, "the power never failed");
		close(fd);
		deactivate();
	}
	printf("%u cuts, and the cache was warm after %u\n", count, warm);
	if (warm < count / 2)
		fail(EXIT_FAILED, "a cold cache proves nothing");
}

int main(int argc, char **argv)
{
	if (argc == 3 && !strcmp(argv[1], "noise"))
		noise(argv[2]);
	else if (argc == 4 && !strcmp(argv[1], "compare"))
		compare(argv[2], argv[3]);
	else if (argc == 4 && !strcmp(argv[1], "meddle"))
		meddle(argv[2], atoi(argv[3]));
	else if (argc >= 5 && !strcmp(argv[1], "mix"))
		mix(argc, argv);
	else if (argc >= 5 && !strcmp(argv[1], "cuts"))
		cut_power(atoi(argv[2]), atoi(argv[3]), argv + 4, argc - 4);
	else
		fail(EXIT_USAGE, "the usage is at the top of the source");
	return 0;
}
