/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Threads that read and write overlapping ranges, and an oracle for what they may see.
 *
 * Time is a counter. A read may return a write's data unless that write had ended
 * before another began which in turn ended before the read began. After a power
 * cut the same holds of the writes that were flushed.
 */
#ifndef SC_TESTS_PROGRAMS_WORKLOAD_H
#define SC_TESTS_PROGRAMS_WORKLOAD_H

#include <sys/uio.h>

#include "../../policy/fixed.h"

#define WORDS		(512 / sizeof(u64))
#define MAX_WRITES	SZ_4M
#define MAX_SECTORS	2560
#define UNFINISHED	U32_MAX

struct sector_state {
	u64 adopted;		/* a digest of what it was last seen to hold */
	u32 floor;		/* data whose write ended before this time is out of date */
	u32 durable_floor;
	u32 zeroed, zeroing;	/* when zeroing last ended, and how many are under way */
};

struct workload {
	u64 first, sectors, seed;
	u32 unit;		/* sectors that every request is a multiple of */
	bool zeroes;		/* also discard and write zeroes */

	pthread_mutex_t lock;	/* guards the rest */
	int fd, error;
	u32 operations, now, adopted_at;
	u32 nr_writes, first_write;
	u64 stream;		/* where the next of a long run of reads starts */
	u32 *ended;		/* by write */
	struct sector_state *states;
};

static struct workload *workload_create(u64 first, u64 sectors, u64 seed)
{
	struct workload *load = allocate(1, sizeof(*load));

	*load = (struct workload) { first, sectors, seed, 1, .lock = PTHREAD_MUTEX_INITIALIZER };
	load->ended = allocate(MAX_WRITES, sizeof(*load->ended));
	load->states = allocate(sectors, sizeof(*load->states));
	return load;
}

/* Never 0 unless all is zero. */
static u64 digest(const u64 *words)
{
	u64 sum = 0;
	size_t i;

	for (i = 0; i < WORDS; i++)
		sum = sum * 0x100000001b3ULL + words[i];
	return sum;
}

static void stamp(u64 *words, u64 sector, u64 write)
{
	u64 word = sc_mix(sector << 24 ^ write);
	size_t i;

	words[0] = write;
	for (i = 1; i < WORDS; i++)
		words[i] = word + i;
}

static void check_sector(struct workload *load, u64 at, const u64 *words, u32 floor)
{
	const struct sector_state *state = &load->states[at];
	u64 write = words[0], expected[WORDS], sum;

	if (write >= load->first_write && write < load->nr_writes && load->ended[write] > floor) {
		stamp(expected, load->first + at, write);
		if (!memcmp(words, expected, sizeof(expected)))
			return;
	}
	sum = digest(words);
	if ((sum == state->adopted && load->adopted_at >= floor) ||
	    (!sum && (state->zeroing || state->zeroed > floor)))
		return;
	fail(EXIT_FAILED,
	     "wrong data in sector %llu: it starts with %llu, and the latest write is %u",
	     load->first + at, write, load->nr_writes);
}

/* Reads everything, checks it if asked to, and from now on expects exactly that. */
static void workload_adopt(struct workload *load, int fd, bool check)
{
	u64 *buffer = aligned_alloc(SZ_4K, SZ_1M), at, count, i;

	for (at = 0; at < load->sectors; at += count) {
		count = min(load->sectors - at, sc_sectors(SZ_1M));
		if (pread(fd, buffer, sc_bytes(count), sc_bytes(load->first + at)) !=
		    sc_bytes(count))
			fail(EXIT_FAILED, "cannot read sector %llu: %s", load->first + at,
			     strerror(errno));
		for (i = 0; i < count; i++) {
			if (check)
				check_sector(load, at + i, buffer + i * WORDS,
					     load->states[at + i].floor);
			load->states[at + i] = (struct sector_state) { digest(buffer + i * WORDS) };
		}
	}
	load->adopted_at = ++load->now;
	load->first_write = load->nr_writes;
	free(buffer);
}

static void workload_lose_unflushed(struct workload *load)
{
	u64 at;

	for (at = 0; at < load->sectors; at++)
		load->states[at].floor = load->states[at].durable_floor;
}

/* The operations are called with the lock, and drop it for the I/O itself. */
#define UNLOCKED(load, call) ({						\
	long result_;							\
	pthread_mutex_unlock(&(load)->lock);				\
	result_ = (call) < 0 ? errno : 0;				\
	pthread_mutex_lock(&(load)->lock);				\
	(load)->error = (load)->error ?: result_;			\
	!result_;							\
})

/* Half of the requests first try not to wait, which sends them through the cache's workers. */
static ssize_t transfer(struct workload *load, typeof(preadv2) call, u64 at, struct iovec data,
			int flags, bool hasty)
{
	off_t offset = sc_bytes(load->first + at);

	if (hasty && call(load->fd, &data, 1, offset, flags | RWF_NOWAIT) == data.iov_len)
		return data.iov_len;
	if (hasty && errno != EAGAIN && errno != EOPNOTSUPP)
		return -1;
	return call(load->fd, &data, 1, offset, flags);
}

static void read_range(struct workload *load, u64 at, u32 count, u64 *buffer)
{
	struct iovec data = { buffer, sc_bytes(count) };
	bool hasty = load->operations % 2;
	u32 i, floors[MAX_SECTORS];

	for (i = 0; i < count; i++)
		floors[i] = load->states[at + i].floor;
	if (UNLOCKED(load, transfer(load, preadv2, at, data, 0, hasty)))
		for (i = 0; i < count; i++)
			check_sector(load, at + i, buffer + i * WORDS, floors[i]);
}

static void write_range(struct workload *load, u64 at, u32 count, u64 *buffer, bool fua)
{
	struct iovec data = { buffer, sc_bytes(count) };
	u32 i, write = load->nr_writes++, began = ++load->now;
	struct sector_state *state = load->states + at;
	bool hasty = load->operations % 2;

	assert(write < MAX_WRITES);
	load->ended[write] = UNFINISHED;
	for (i = 0; i < count; i++)
		stamp(buffer + i * WORDS, load->first + at + i, write);
	if (!UNLOCKED(load, transfer(load, pwritev2, at, data, fua ? RWF_DSYNC : 0, hasty)))
		return;
	load->ended[write] = ++load->now;
	for (i = 0; i < count; i++, state++) {
		state->floor = max(state->floor, began);
		if (fua)
			state->durable_floor = max(state->durable_floor, began);
	}
}

/* The tests' disks read as zeros where they take a discard. */
static int zero_out(int fd, u64 *range, bool discard)
{
	int r = discard ? ioctl(fd, BLKDISCARD, range) : 0;

	return !discard || (r && errno == EOPNOTSUPP) ? ioctl(fd, BLKZEROOUT, range) : r;
}

static void zero_range(struct workload *load, u64 at, u32 count, bool discard)
{
	u64 range[2] = { sc_bytes(load->first + at), sc_bytes(count) };
	u32 i, began = ++load->now;

	for (i = 0; i < count; i++)
		load->states[at + i].zeroing++;
	UNLOCKED(load, zero_out(load->fd, range, discard));
	load->now++;
	for (i = 0; i < count; i++) {
		load->states[at + i].zeroing--;
		load->states[at + i].zeroed = load->now;
		load->states[at + i].floor = max(load->states[at + i].floor, began);
	}
}

static void flush(struct workload *load)
{
	u32 *floors = allocate(load->zeroes ? 0 : load->sectors, sizeof(*floors));
	u64 at, count = load->zeroes ? 0 : load->sectors;

	/* Loads that zero are never cut, so they skip the bookkeeping. */
	for (at = 0; at < count; at++)
		floors[at] = load->states[at].floor;
	if (UNLOCKED(load, fdatasync(load->fd)))
		for (at = 0; at < count; at++)
			load->states[at].durable_floor =
				max(load->states[at].durable_floor, floors[at]);
	free(floors);
}

static void operate(struct workload *load, u64 *buffer)
{
	u32 kind = sc_draw(&load->seed) % 100, shape = sc_draw(&load->seed);
	/* Half of the requests crowd into one place, and half are whole blocks. */
	u64 span = shape & 1 ? min(load->sectors, 1024ULL) : load->sectors;
	u32 unit = shape & 2 || kind >= 98 ? SC_BLOCK_SECTORS : load->unit;
	u32 longest = shape % 256 < 4 ? MAX_SECTORS : shape & 4 ? 160 : 16;
	u64 at = round_down(load->sectors - span + sc_draw(&load->seed) % span, unit);
	u32 count = round_up(1 + sc_draw(&load->seed) % longest, unit);

	if (kind < 20) {
		at = load->stream % load->sectors;
		count = round_up(1 + sc_draw(&load->seed) % 256, load->unit);
	}
	count = min_t(u64, count, load->sectors - at);
	if (kind < 20)
		load->stream = at + count;
	if (kind < 50)
		read_range(load, at, count, buffer);
	else if (kind < 56)
		flush(load);
	else if (kind < 95 || !load->zeroes)
		write_range(load, at, count, buffer, kind < 62);
	else
		zero_range(load, at, count,
			   kind >= 98 && !((load->first | count) % SC_BLOCK_SECTORS));
}

static void *work(void *argument)
{
	u64 *buffer = aligned_alloc(SZ_4K, sc_bytes(MAX_SECTORS));
	struct workload *load = argument;

	pthread_mutex_lock(&load->lock);
	while (load->operations && !load->error) {
		load->operations--;
		operate(load, buffer);
	}
	pthread_mutex_unlock(&load->lock);
	free(buffer);
	return NULL;
}

/* Returns false, with load->error set, as soon as any I/O has failed. */
static bool workload_run(struct workload *load, int fd, u32 nr_threads, u32 operations)
{
	pthread_t threads[16];
	u32 i;

	load->fd = fd;
	load->error = 0;
	load->operations = operations;
	for (i = 0; i < nr_threads; i++)
		pthread_create(&threads[i], NULL, work, load);
	for (i = 0; i < nr_threads; i++)
		pthread_join(threads[i], NULL);
	return !load->error;
}

#endif
