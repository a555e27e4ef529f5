// SPDX-License-Identifier: GPL-2.0-only
/*
 * A libFuzzer target for the trace readers. The first byte chooses the options, and
 * the rest is the file. With --columns or --volumes, its first line is their value.
 */
#include <setjmp.h>
#include <sys/mman.h>
#include <unistd.h>

#include "../../metadata/format.h"
#include "../../userspace-tools/trace/source.h"

enum { WITH_FORMAT = 0x1f, WITH_COLUMNS = 0x20, WITH_VOLUMES = 0x40, TWICE = 0x80 };

static jmp_buf refused;

/* The build renames exit() to this, since refusing a file is no fault. */
void exit(int code)
{
	longjmp(refused, 1);
}

static const char *format_number(size_t number)
{
	size_t i;

	for (i = 0; trace_formats[i]; i++)
		if (i + 1 == number)
			return trace_formats[i]->name;
	return NULL;
}

/* Checks what the simulator relies on. */
static void read_all(struct traces *traces)
{
	struct request request;
	u64 last_us = 0;

	traces_start(traces);
	while (traces_next(traces, &request)) {
		assert(request.bytes && request.tenant < traces_nr_tenants(traces));
		assert(request.time_us >= last_us);
		assert(request.address < SC_MAX_ORIGIN_SECTORS);
		assert(traces_hold_objects(traces) || request.bytes % SECTOR_BYTES == 0);
		last_us = request.time_us;
	}
	traces_print(traces);
	json_object_put(traces_json(traces));
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	char path[32], *paths[] = { path, path }, *value = NULL;
	struct trace_options options = { .columns = &value, .volumes = &value };
	const u8 *end = data + size, *line_end;
	struct traces *traces;
	int file;
	u8 flags;

	if (!size)
		return 0;
	flags = *data++;
	line_end = memchr(data, '\n', end - data);
	if (line_end && (flags & (WITH_COLUMNS | WITH_VOLUMES))) {
		value = strndup((const char *)data, line_end - data);
		options.nr_columns = !!(flags & WITH_COLUMNS);
		options.nr_volumes = !options.nr_columns;
		data = line_end + 1;
	}
	options.format = format_number(flags & WITH_FORMAT);
	file = memfd_create("trace", 0);
	if (write(file, data, end - data) != end - data)
		abort();
	snprintf(path, sizeof(path), "/proc/self/fd/%d", file);

	traces = traces_create(paths, flags & TWICE ? 2 : 1, &options);
	if (!setjmp(refused))
		read_all(traces);
	traces_close(traces);
	close(file);
	free(value);
	return 0;
}
