// SPDX-License-Identifier: GPL-2.0-only
/*
 * send-io DEVICE read|write [KEY=VALUE]...: sends a row of requests, and fails if one does.
 * It starts in a small part of the time that fio takes in a guest. It writes zeros.
 *
 *   at=0 size=4K count=1  the first request, and how many there are
 *   stride=SIZE           from the start of one to the start of the next
 *   shuffle=1             sends them out of order
 *   depth=1               how many are in flight
 *   class=N               the I/O priority class: 1 is real time, 2 best effort and 3 idle
 *   fua=1                 each write has FUA
 *   fsync=N               a flush after every N requests
 *   buffered=1            through the page cache
 */
#include <fcntl.h>
#include <linux/aio_abi.h>
#include <linux/ioprio.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "../../policy/fixed.h"
#include "../../userspace-tools/cli.h"

static u64 at, size = SZ_4K, count = 1, stride, shuffle, depth = 1, class, fua, fsync_every,
	   buffered;

static const struct {
	const char *key;
	u64 *value;
} options[] = {
	{ "at", &at }, { "size", &size }, { "count", &count }, { "stride", &stride },
	{ "shuffle", &shuffle }, { "depth", &depth }, { "class", &class }, { "fua", &fua },
	{ "fsync", &fsync_every }, { "buffered", &buffered },
};

static void parse_option(char *word)
{
	const char *key = strsep(&word, "=");
	size_t i;

	for (i = 0; word && i < ARRAY_SIZE(options); i++) {
		if (strcmp(key, options[i].key))
			continue;
		*options[i].value = strcmp(word, "0") ? parse_size(word, key) : 0;
		return;
	}
	fail(EXIT_USAGE, "'%s' is not among the options at the top of the source", key);
}

static u64 *plan_offsets(void)
{
	u64 *offsets = allocate(count, sizeof(*offsets)), seed = 1, i, place;

	for (i = 0; i < count; i++) {
		place = shuffle ? sc_draw(&seed) % (i + 1) : i;
		offsets[i] = offsets[place];
		offsets[place] = at + i * (stride ?: size);
	}
	return offsets;
}

static void check(long result, const char *what)
{
	if (result < 0)
		fail(EXIT_FAILED, "%s: %s", what, strerror(errno));
}

static void reap(aio_context_t context)
{
	struct io_event event;

	check(syscall(SYS_io_getevents, context, 1, 1, &event, NULL), "io_getevents");
	if (event.res != size)
		fail(EXIT_FAILED, "at byte %llu: %s", (u64)event.data,
		     event.res < 0 ? strerror(-event.res) : "the device ends");
}

static void send_all(struct iocb *request)
{
	u64 *offsets = plan_offsets(), sent = 0, done = 0;
	aio_context_t context = 0;

	check(syscall(SYS_io_setup, depth, &context), "io_setup");
	while (done < count) {
		for (; sent < count && sent - done < depth; sent++) {
			request->aio_offset = offsets[sent];
			request->aio_data = offsets[sent];
			check(syscall(SYS_io_submit, context, 1, &request), "io_submit");
		}
		reap(context);
		done++;
		if (fsync_every && done % fsync_every == 0)
			check(fdatasync(request->aio_fildes), "fdatasync");
	}
	free(offsets);
}

int main(int argc, char **argv)
{
	bool writes = argc >= 3 && !strcmp(argv[2], "write");
	void *buffer;
	int i, fd;

	if (argc < 3 || (!writes && strcmp(argv[2], "read")))
		fail(EXIT_USAGE, "the usage is at the top of the source");
	for (i = 3; i < argc; i++)
		parse_option(argv[i]);
	fd = open(argv[1], (writes ? O_WRONLY : O_RDONLY) | (buffered ? 0 : O_DIRECT) |
			   (fua ? O_DSYNC : 0));
	check(fd, argv[1]);
	if (class)
		check(syscall(SYS_ioprio_set, IOPRIO_WHO_PROCESS, 0, IOPRIO_PRIO_VALUE(class, 0)),
		      "ioprio_set");
	buffer = memset(aligned_alloc(SZ_4K, round_up(size, SZ_4K)), 0, size);
	send_all(&(struct iocb) {
		.aio_fildes = fd,
		.aio_lio_opcode = writes ? IOCB_CMD_PWRITE : IOCB_CMD_PREAD,
		.aio_buf = (uintptr_t)buffer,
		.aio_nbytes = size,
	});
	return 0;
}
