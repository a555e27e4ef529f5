// SPDX-License-Identifier: GPL-2.0-only
/*
 * A read cannot be taken back, and keeps its process from ending. So workers do the reading, and
 * one that is stuck is left behind while another takes the remaining devices.
 */
#include <signal.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "blockdev.h"
#include "mapper.h"
#include "runtime.h"
#include "search.h"

/* Long enough for a disk that is only spinning up. */
#define PATIENCE_SECONDS	30
#define TICK_NS			250000000

enum answer { ANSWER_NONE, ANSWER_NO, ANSWER_YES };

/* Shared with the workers. */
struct board {
	atomic_size_t next;
	atomic_uchar answers[];
};

struct search {
	const dev_t *devices;
	search_test *test;
	const char *wanted;
	size_t count, nr_workers;
	pid_t *workers;
	struct board *board;
};

bool search_has_given_up_on(dev_t device)
{
	long seconds = strtol(getenv("SIZECACHE_DISK_TIMEOUT") ?: "", NULL, 10);

	return reading_has_lasted(device, seconds > 0 ? seconds : PATIENCE_SECONDS);
}

/* What the command has left to do at its exit is not for a worker that fails. */
static void leave_at_once(void)
{
	_exit(EXIT_FAILED);
}

static __noreturn void work(const struct search *search)
{
	dev_t device;
	bool passes;
	size_t i;
	int note;

	atexit(leave_at_once);
	/* It may outlive the command, so it keeps none of its locks, claims or pipes. */
	mapper_close();
	closefrom(0);
	while ((i = search->board->next++) < search->count) {
		device = search->devices[i];
		note = reading_begin(device);
		passes = !search_has_given_up_on(device) && search->test(device, search->wanted);
		search->board->answers[i] = passes ? ANSWER_YES : ANSWER_NO;
		close(note);
	}
	_exit(EXIT_OK);
}

static void add_worker(struct search *search)
{
	pid_t worker = fork();

	if (!worker)
		work(search);
	if (worker < 0)
		fail(EXIT_FAILED, "cannot search the disks: %s", strerror(errno));
	search->workers[search->nr_workers++] = worker;
}

static void reap_workers(struct search *search)
{
	size_t i = search->nr_workers;

	while (i--)
		if (waitpid(search->workers[i], NULL, WNOHANG))
			search->workers[i] = search->workers[--search->nr_workers];
}

static bool is_over(const struct search *search)
{
	size_t i;

	for (i = 0; i < search->count; i++)
		if (search->board->answers[i] == ANSWER_NONE &&
		    !search_has_given_up_on(search->devices[i]))
			return false;
	return true;
}

static void await_answers(struct search *search)
{
	size_t taken, taken_before = 0;
	sigset_t ended, mask;
	bool begun = false;

	sigemptyset(&ended);
	sigaddset(&ended, SIGCHLD);
	sigprocmask(SIG_BLOCK, &ended, &mask);
	while (!is_over(search)) {
		taken = search->board->next;
		if (begun && !search->nr_workers)
			fail(EXIT_FAILED, "the search of the disks was cut short; try again");
		if (taken == taken_before && taken < search->count &&
		    search->nr_workers < search->count)
			add_worker(search);
		taken_before = taken;
		begun = true;
		sigtimedwait(&ended, NULL, &(struct timespec) { .tv_nsec = TICK_NS });
		reap_workers(search);
	}
	sigprocmask(SIG_SETMASK, &mask, NULL);
}

static void warn_of_hang(dev_t device)
{
	char *path = blockdev_path(device);

	warn("%s does not answer, and counts as absent", path);
	free(path);
}

size_t search_devices(dev_t *devices, search_test *test, const char *wanted)
{
	struct search search = { .devices = devices, .test = test, .wanted = wanted };
	size_t i, size, kept = 0;

	while (devices[search.count])
		search.count++;
	size = sizeof(*search.board) + search.count;
	search.board = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	if (search.board == MAP_FAILED)
		fail(EXIT_FAILED, "out of memory");
	search.workers = allocate(search.count, sizeof(*search.workers));
	await_answers(&search);
	for (i = 0; i < search.count; i++) {
		if (search.board->answers[i] == ANSWER_YES)
			devices[kept++] = devices[i];
		else if (search.board->answers[i] == ANSWER_NONE)
			warn_of_hang(devices[i]);
	}
	free(search.workers);
	munmap(search.board, size);
	return kept;
}
