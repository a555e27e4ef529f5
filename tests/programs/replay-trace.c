// SPDX-License-Identifier: GPL-2.0-only
/*
 * replay-trace TRACE DEVICE: sends a block trace of one volume at its own pace, as the
 * simulator does, and prints the latencies. fio would count the pauses as latency.
 * It writes zeros.
 */
#include <fcntl.h>
#include <linux/aio_abi.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "../../userspace-tools/simulate/replay.h"

#define LARGEST_BYTES SZ_16M

static struct latencies all, reads;
static aio_context_t context;
static u32 in_flight;

static u64 now_ns(void)
{
	return (u64)(seconds_now() * NSEC_PER_SEC);
}

/* Reading the trace must not take time from the replay. */
static struct request *load(char *path, size_t *count)
{
	struct traces *traces = traces_open(&path, 1, NULL);
	struct request request, *requests;
	size_t bytes;
	FILE *out = open_memstream((char **)&requests, &bytes);

	while (traces_next(traces, &request)) {
		if (traces_hold_objects(traces) || request.address >> VOLUME_BITS ||
		    request.bytes > LARGEST_BYTES)
			fail(EXIT_FAILED, "%s is not a block trace of one volume", path);
		fwrite(&request, sizeof(request), 1, out);
	}
	fclose(out);
	*count = bytes / sizeof(request);
	return requests;
}

/* A request's data says when it was sent, and in its lowest bit whether it is a write. */
static void reap(u64 wait_ns)
{
	struct timespec wait = { wait_ns / NSEC_PER_SEC, wait_ns % NSEC_PER_SEC };
	struct io_event event;

	if (syscall(SYS_io_getevents, context, 1, 1, &event, &wait) != 1)
		return;
	if (event.res <= 0)
		fail(EXIT_FAILED, "a request failed: %s", strerror(-event.res));
	latencies_add(&all, now_ns() - event.data / 2);
	if (!(event.data & 1))
		latencies_add(&reads, now_ns() - event.data / 2);
	in_flight--;
}

static void wait_until(u64 due_ns, u32 depth)
{
	while (in_flight >= depth || now_ns() < due_ns)
		reap(in_flight >= depth ? NSEC_PER_SEC : sc_excess(due_ns, now_ns()));
}

static void submit(int fd, const struct request *request, char *buffers)
{
	struct iocb command = {
		.aio_data = now_ns() * 2 + request->write,
		.aio_fildes = fd,
		.aio_lio_opcode = request->write ? IOCB_CMD_PWRITE : IOCB_CMD_PREAD,
		.aio_buf = (uintptr_t)(buffers + (size_t)request->write * LARGEST_BYTES),
		.aio_nbytes = request->bytes,
		.aio_offset = sc_bytes(request->address),
	}, *list = &command;

	if (syscall(SYS_io_submit, context, 1, &list) != 1)
		fail(EXIT_FAILED, "cannot send a request: %s", strerror(errno));
	in_flight++;
}

int main(int argc, char **argv)
{
	/* The device has only zeros, so all reads can share a buffer. */
	char *buffers = mmap(NULL, 2 * LARGEST_BYTES, PROT_READ | PROT_WRITE,
			     MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
	struct request *requests, *request;
	u64 sent_ns = 0, sent_us = 0;
	size_t count;
	int fd;

	if (argc != 3)
		fail(EXIT_USAGE, "the usage is at the top of the source");
	requests = load(argv[1], &count);
	fd = open(argv[2], O_RDWR | O_DIRECT);
	if (fd < 0 || syscall(SYS_io_setup, REPLAY_DEPTH, &context))
		fail(EXIT_FAILED, "cannot use %s: %s", argv[2], strerror(errno));
	for (request = requests; request < requests + count; request++) {
		wait_until(sent_ns + replay_pause_ns(sent_us, request),
			   replay_is_paced(request) ? REPLAY_DEPTH : 1);
		sent_us = request->time_us;
		sent_ns = now_ns();
		submit(fd, request, buffers);
	}
	wait_until(0, 1);
	printf("{\"mean_ms\": %f, \"read_p99_ms\": %f}\n", latencies_mean_ms(&all),
	       latencies_p99_ms(&reads));
	return 0;
}
