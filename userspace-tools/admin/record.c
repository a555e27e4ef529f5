// SPDX-License-Identifier: GPL-2.0-only
/* sizecache record: writes the module's request events as a trace, through a tracefs instance. */
#include <fcntl.h>
#include <signal.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "../../policy/partition.h"
#include "blockdev.h"
#include "mapper.h"

#define TRACEFS		"/sys/kernel/tracing"
#define EVENT		"events/sizecache/sizecache_request/"
#define NAME_MAX_AGE_S	5	/* a partition's number may be given to another */

struct recorder {
	struct mapping mapping;
	FILE *out;
	double first_s;
	u64 count, lost;
	struct {
		char *cgroup;
		double read_at;
	} names[SC_MAX_PARTITIONS];
	/* A request whose remaining pieces are still to come. */
	struct piece {
		double time_s;
		u64 partition, write, sector, sectors;
	} open;
};

static char *instance;
static volatile sig_atomic_t stopping;

static void on_signal(int number)
{
	stopping = true;
}

static void remove_instance(void)
{
	rmdir(instance);
}

static void set_file(const char *file, const char *text)
{
	char *path = text_of("%s/%s", instance, file);

	if (!write_text(path, text))
		fail(EXIT_FAILED, "cannot write %s: %s", path, strerror(errno));
	free(path);
}

static int start_tracing(dev_t device)
{
	char *text = text_of("minor == %u", minor(device));
	int fd;

	if (access(TRACEFS "/instances", F_OK))
		mount("tracefs", TRACEFS, "tracefs", 0, NULL);
	instance = text_of(TRACEFS "/instances/sizecache-%d", getpid());
	if (mkdir(instance, 0700))
		fail(EXIT_FAILED, "cannot use " TRACEFS ": %s", strerror(errno));
	atexit(remove_instance);
	set_file("buffer_size_kb", "8192");
	set_file("trace_clock", "mono");
	set_file(EVENT "filter", text);
	set_file(EVENT "enable", "1");
	free(text);
	text = text_of("%s/trace_pipe", instance);
	fd = open(text, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	if (fd < 0)
		fail(EXIT_FAILED, "cannot open %s: %s", text, strerror(errno));
	free(text);
	return fd;
}

/* A new partition takes a moment to appear in sysfs. */
static const char *cgroup_of(struct recorder *recorder, u64 number)
{
	__auto_type name = &recorder->names[number % SC_MAX_PARTITIONS];
	char *file, *cgroup = NULL;
	int tries;

	if (name->cgroup && seconds_now() - name->read_at < NAME_MAX_AGE_S)
		return name->cgroup;
	file = text_of("sizecache/partitions/%llu/cgroup", number);
	for (tries = 0;
	     tries < 50 && !(cgroup = blockdev_attribute(recorder->mapping.device, file)); tries++)
		usleep(10000);
	free(file);
	if (cgroup || !name->cgroup) {
		free(name->cgroup);
		name->cgroup = cgroup ?: text_of("/");
	}
	name->read_at = seconds_now();
	return name->cgroup;
}

static void close_request(struct recorder *recorder)
{
	struct piece *open = &recorder->open;

	if (!open->sectors)
		return;
	if (!recorder->count++)
		recorder->first_s = open->time_s;
	fprintf(recorder->out, "%.0f,%c,%llu,%llu,\"%s\"\n",
		max(open->time_s - recorder->first_s, 0.0) * 1e6, open->write ? 'W' : 'R',
		sc_bytes(open->sector), sc_bytes(open->sectors),
		cgroup_of(recorder, open->partition));
	open->sectors = 0;
}

static u64 field(const char *event, const char *key)
{
	const char *at = strstr(event, key);

	return at ? strtoull(at + strlen(key), NULL, 10) : 0;
}

/* task-pid [cpu] flags seconds: sizecache_request: key=value ... */
static void take_line(struct recorder *recorder, const char *line)
{
	const char *event = strstr(line, ": sizecache_request: "), *time = event;
	struct piece piece, *open = &recorder->open;

	if (!event) {
		recorder->lost += field(line, "[LOST ");
		return;
	}
	while (time > line && time[-1] != ' ')
		time--;
	piece = (struct piece) {
		strtod(time, NULL), field(event, " partition="), field(event, " write="),
		field(event, " sector="), field(event, " sectors="),
	};
	if (open->sectors && !piece.write && piece.sector == open->sector + open->sectors) {
		open->sectors += piece.sectors;
	} else {
		close_request(recorder);
		*open = piece;
	}
	if (!field(event, " more="))
		close_request(recorder);
}

/* The pipe hands out whole lines. Returns false if it has none now. */
static bool take_events(struct recorder *recorder, int fd)
{
	static char text[SZ_64K];
	ssize_t size = read(fd, text, sizeof(text) - 1);
	char *rest = text, *line;

	text[max(size, 0)] = '\0';
	while ((line = strsep(&rest, "\n")))
		take_line(recorder, line);
	return size > 0;
}

static int record(const struct invocation *call)
{
	static struct recorder recorder;
	const char *path = call->nr_operands > 1 ? call->operands[1] : option_value(call, "output");
	u64 seconds = option_number(call, "seconds", 0);
	double deadline;
	int fd;

	if (call->nr_operands > 1 && option_given(call, "output"))
		fail(EXIT_USAGE, "name the file once, as an operand or with --output");
	mapper_get(call->operands[0], &recorder.mapping);
	recorder.out = path && strcmp(path, "-") != 0 ? fopen(path, "wxe") : stdout;
	if (!recorder.out)
		fail(EXIT_FAILED, "cannot create %s: %s", path, strerror(errno));
	signal(SIGINT, on_signal);
	signal(SIGTERM, on_signal);
	signal(SIGHUP, on_signal);
	signal(SIGPIPE, on_signal);
	fd = start_tracing(recorder.mapping.device);
	fputs("time_us,op,offset,size,tenant\n", recorder.out);
	fflush(recorder.out);
	warn("recording %s; Ctrl-C stops", call->operands[0]);

	deadline = seconds_now() + (double)seconds;
	while (!stopping && !ferror(recorder.out) && (!seconds || seconds_now() < deadline))
		if (!take_events(&recorder, fd))
			usleep(50000);
	set_file(EVENT "enable", "0");
	while (take_events(&recorder, fd))
		;
	close_request(&recorder);
	close(fd);
	if (fflush(recorder.out) || ferror(recorder.out))
		fail(EXIT_FAILED, "cannot write the trace: %s", strerror(errno));
	warn("recorded %llu requests", recorder.count);
	if (recorder.lost)
		fail(EXIT_FAILED, "%llu more came too fast, and are missing", recorder.lost);
	return EXIT_OK;
}

const struct command record_command = {
	"record", "NAME [FILE]", "Capture a cache's requests as a trace for simulate", 1, 2,
	(const struct option_spec[]) {
		{ "output", "FILE", "the new file to write, in place of standard output" },
		{ "seconds", "N", "stop after this long, and not only at Ctrl-C" },
		{}
	},
	record,
};
