// SPDX-License-Identifier: GPL-2.0-only
/* sizecache top: a live table of the partitions. */
#include <poll.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

#include "latency.h"
#include "partitions.h"
#include "sharing.h"

#define HEADING_LINES	5
#define NUMBERS_WIDTH	48

static struct termios original;
static volatile sig_atomic_t quitting;

static void restore_terminal(void)
{
	fputs("\033[?25h\033[?1049l", stdout);
	fflush(stdout);
	tcsetattr(STDIN_FILENO, TCSAFLUSH, &original);
}

/* A change of size only has to end the wait. */
static void on_signal(int number)
{
	quitting |= number != SIGWINCH;
}

static void take_terminal(void)
{
	static const int signals[] = { SIGINT, SIGTERM, SIGHUP, SIGWINCH };
	struct sigaction action = { .sa_handler = on_signal };
	struct termios raw;
	size_t i;

	if (!isatty(STDOUT_FILENO) || tcgetattr(STDIN_FILENO, &original))
		fail(EXIT_USAGE, "top needs a terminal; scripts can use 'sizecache status --json'");
	for (i = 0; i < ARRAY_SIZE(signals); i++)
		sigaction(signals[i], &action, NULL);
	raw = original;
	raw.c_lflag &= ~(ICANON | ECHO);
	raw.c_cc[VSUSP] = _POSIX_VDISABLE;
	tcsetattr(STDIN_FILENO, TCSAFLUSH, &raw);
	fputs("\033[?1049h\033[?25l", stdout);
}

static u64 gained(const struct partition_list *before, const struct partition_row *row,
		  enum partition_figure figure)
{
	const struct partition_row *old;

	for (old = before->rows; old < before->rows + before->count; old++)
		if (old->number == row->number && old->figures[figure] <= row->figures[figure])
			return row->figures[figure] - old->figures[figure];
	return 0;
}

static void put_line(int line, int width, char *text)
{
	printf("\033[%d;1H\033[K%.*s", line, width, text);
	free(text);
}

/* Empty unless the cache device is shared. */
static char *sharing_text(const struct mapping *mapping)
{
	u64 cached = 0, dirty = 0, absent = 0, others;
	struct sharer_list sharers;
	const struct sharer *row;

	sharing_read(mapping, false, &sharers);
	others = sharers.count;
	for (row = sharers.rows; row < sharers.rows + sharers.count; row++) {
		absent += !row->present;
		cached += row->cached_bytes;
		dirty += row->dirty_bytes;
	}
	sharing_free(&sharers);
	return !others ? allocate(1, 1) :
	       text_of("shared with %llu more (%llu absent): %s cached, %s dirty", others, absent,
		       human_size(cached), human_size(dirty));
}

/* Frees @latency. */
static void draw(const struct mapping *mapping, const struct partition_list *now,
		 const struct partition_list *before, double seconds, char *latency)
{
	struct winsize size = {};
	const struct partition_row *row;
	int line = HEADING_LINES, room, cut;
	u64 hits, misses;

	if (ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) || !size.ws_col)
		size = (struct winsize) { .ws_row = 24, .ws_col = 80 };
	put_line(1, size.ws_col,
		 text_of("%s: %s, %s of %s cached, %s dirty. q quits.", mapping->name,
			 mapping_word(mapping, "mode"),
			 human_size(mapping_number(mapping, "cached_bytes")),
			 human_size(mapping_number(mapping, "capacity_bytes")),
			 human_size(mapping_number(mapping, "dirty_bytes"))));
	put_line(2, size.ws_col, latency);
	put_line(3, size.ws_col, sharing_text(mapping));
	put_line(4, size.ws_col, text_of("%10s %10s %8s %8s %6s  %s", "CACHED", "TARGET", "HITS/S",
					 "MISSES/S", "HITS", "CGROUP"));
	room = max(size.ws_col - NUMBERS_WIDTH, 8);
	for (row = now->rows; row < now->rows + now->count && line <= size.ws_row; row++) {
		hits = gained(before, row, FIGURE_HITS);
		misses = gained(before, row, FIGURE_MISSES);
		/* The end of a long path says more than its start. */
		cut = (int)strlen(row->cgroup) > room ? (int)strlen(row->cgroup) - room + 3 : 0;
		put_line(line++, size.ws_col,
			 text_of("%10s %10s %8.0f %8.0f %5.1f%%  %s%s",
				 human_size(row->figures[FIGURE_CACHED]),
				 human_size(row->figures[FIGURE_TARGET]), (double)hits / seconds,
				 (double)misses / seconds,
				 percent(row->figures[FIGURE_HITS],
					 row->figures[FIGURE_HITS] + row->figures[FIGURE_MISSES]),
				 cut ? "..." : "", row->cgroup + cut));
	}
	if (line <= size.ws_row)
		printf("\033[%d;1H\033[J", line);
	fflush(stdout);
}

static const char *only_cache(void)
{
	const char *found = NULL;
	struct mapping mapping;
	char **name;

	for (name = mapper_names(); *name; name++) {
		if (!mapper_find(*name, &mapping))
			continue;
		mapper_release(&mapping);
		if (found)
			fail(EXIT_USAGE, "several caches are running; name one");
		found = *name;
	}
	if (!found)
		fail(EXIT_FAILED, "no cache is running; see 'sizecache list'");
	return found;
}

static int top(const struct invocation *call)
{
	const char *name = call->nr_operands ? call->operands[0] : only_cache();
	int wait_ms = (int)clamp_t(u64, option_number(call, "interval", 1), 1, 3600) * 1000;
	struct pollfd keyboard = { .fd = STDIN_FILENO, .events = POLLIN };
	struct partition_list now, before = {};
	struct read_times times, earlier = {};
	struct mapping mapping;
	double then = 0;
	char key;

	mapper_get(name, &mapping);
	take_terminal();
	do {
		now = partitions_read(&mapping);
		times = read_times_of(&mapping);
		draw(&mapping, &now, &before, seconds_now() - then, latency_text(&times, &earlier));
		earlier = times;
		then = seconds_now();
		partitions_free(&before);
		before = now;
		mapper_release(&mapping);
		if (poll(&keyboard, 1, wait_ms) > 0 &&
		    (read(STDIN_FILENO, &key, 1) != 1 || key == 'q'))
			quitting = true;
	} while (!quitting && mapper_find(name, &mapping));
	restore_terminal();
	partitions_free(&before);
	if (!quitting)
		fail(EXIT_FAILED, "%s has been stopped", name);
	return EXIT_OK;
}

const struct command top_command = {
	"top", "[NAME]", "Watch each cgroup's use of a cache", 0, 1,
	(const struct option_spec[]) {
		{ "interval", "SECONDS", "the time between updates (default 1)" },
		{}
	},
	top,
};
