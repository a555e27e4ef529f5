// SPDX-License-Identifier: GPL-2.0-only
#include <glob.h>

#include "../../policy/fixed.h"
#include "source.h"

/* Traces that are written as requests complete are a little out of order. */
#define USUAL_DISORDER_US 60000000

static u64 requests_of(const struct source *source)
{
	return source->reader.account.reads + source->reader.account.writes;
}

static void add_to_account(struct source *source, const struct record *record)
{
	struct account *account = &source->reader.account;

	if (!requests_of(source) || record->time_us < account->earliest_us)
		account->earliest_us = record->time_us;
	if (sc_excess(account->latest_us, record->time_us) > USUAL_DISORDER_US &&
	    source->reader.timing == TIMES_KNOWN && !source->jumped_back) {
		reader_note(&source->reader,
			    "time goes back by over a minute at request %llu; the file's order is kept",
			    requests_of(source) + 1);
		source->jumped_back = true;
	}
	account->latest_us = max(account->latest_us, record->time_us);
	*(record->write ? &account->writes : &account->reads) += 1;
	*(record->write ? &account->written_bytes : &account->read_bytes) += record->bytes;
}

static void advance(struct traces *traces, struct source *source)
{
	struct request *request = &source->next;
	struct record record;
	int volume;

	for (;;) {
		source->ended = !reader_next(&source->reader, &record);
		if (source->ended)
			return;
		volume = names_volume(traces, source, record.volume);
		if (volume >= 0)
			break;
		source->reader.account.skipped[SKIP_VOLUME]++;
	}
	names_locate(source, &record, volume);
	add_to_account(source, &record);
	source->turn = traces->turns++;
	request->tenant = names_tenant(traces, source, record.tenant);
	request->time_us = max(request->time_us, record.time_us);
	request->write = record.write;
}

struct traces *traces_create(char * const *paths, int count, const struct trace_options *options)
{
	struct traces *traces = allocate(1, sizeof(*traces));
	struct source *source;
	int i;

	traces->sources = allocate(count, sizeof(*traces->sources));
	traces->count = count;
	if (options)
		traces->options = *options;
	for (i = 0; i < count; i++) {
		source = &traces->sources[i];
		source->reader.path = paths[i];
		source->leader = source;
		source->volumes = json_object_new_object();
		source->tenants = json_object_new_object();
		source->own_volume = -1;
		source->own_tenant = -1;
		source->first_us = U64_MAX;
	}
	return traces;
}

static size_t capture_stem(const struct source *source)
{
	return source->reader.format == &blktrace_format ? blktrace_stem(source->reader.path) : 0;
}

/* blktrace writes a file for each CPU. Together they are one trace of one disk. */
static void join_capture(struct traces *traces, struct source *source)
{
	size_t stem = capture_stem(source);
	struct source *other;

	for (other = traces->sources; stem && other < source; other++) {
		if (capture_stem(other) != stem ||
		    strncmp(other->reader.path, source->reader.path, stem) != 0)
			continue;
		source->leader = other;
		*other->reader.queued |= *source->reader.queued;
		source->reader.queued = other->reader.queued;
		return;
	}
}

static void note_missing_cpus(struct traces *traces, struct source *leader)
{
	char *pattern = text_of("%.*s[0-9]*", (int)capture_stem(leader), leader->reader.path);
	size_t given = 0;
	glob_t found;
	int i;

	for (i = 0; i < traces->count; i++)
		given += traces->sources[i].leader == leader;
	if (!glob(pattern, GLOB_NOSORT, NULL, &found) && found.gl_pathc > given)
		reader_note(&leader->reader,
			    "only %zu of this capture's %zu files were given; each has one CPU's events",
			    given, found.gl_pathc);
	globfree(&found);
	free(pattern);
}

/* Times of no unit can still be merged with others of the same published format. */
static void check_times(const struct traces *traces, const struct reader *reader)
{
	bool needed = traces->options.needs_times;
	int i;

	if (reader->timing != TIMES_WITHOUT_UNIT)
		return;
	for (i = 0; i < traces->count && traces->count > 1; i++)
		needed |= traces->sources[i].reader.format != reader->format ||
			  reader->format == &block_format || reader->format == &object_format;
	if (needed)
		input_fail_at(reader->input, 0,
			      "merging traces or limiting writes needs the unit of the times; "
			      HOW_TO_STATE);
}

static void open_sources(struct traces *traces)
{
	const struct trace_options *options = &traces->options;
	const struct format *format = options->format ? format_called(options->format) : NULL;
	struct reader *reader;
	int i, from_stdin = 0;

	if (options->nr_columns && format)
		fail(EXIT_USAGE, "choose one of --format and --columns");
	if (options->nr_columns > 1 && options->nr_columns != (size_t)traces->count)
		fail(EXIT_USAGE, "give --columns once, or once for each trace");
	for (i = 0; i < traces->count; i++) {
		reader = &traces->sources[i].reader;
		from_stdin += !strcmp(reader->path, "-");
		if (from_stdin > 1)
			fail(EXIT_USAGE, "standard input can be read only once");
		reader_open(reader, format,
			    options->nr_columns ? options->columns[i % options->nr_columns] : NULL);
		if (reader->objects != traces_hold_objects(traces))
			fail(EXIT_FAILED,
			     "%s and %s: a block trace and an object trace cannot share a cache",
			     traces->sources[0].reader.path, reader->path);
		join_capture(traces, &traces->sources[i]);
	}
}

void traces_start(struct traces *traces)
{
	struct source *source, *end = traces->sources + traces->count;

	open_sources(traces);
	for (source = traces->sources; source < end; source++) {
		check_times(traces, &source->reader);
		advance(traces, source);
		if (!source->ended)
			source->leader->first_us = min(source->leader->first_us,
						       source->next.time_us);
	}
	for (source = traces->sources; source < end; source++) {
		if (source->leader != source)
			continue;
		/* Every request has a volume, even one that --volumes leaves out. */
		if (source->own_volume < 0 && !json_object_object_length(source->volumes))
			input_fail(source->reader.input, "holds no reads or writes");
		if (capture_stem(source))
			note_missing_cpus(traces, source);
	}
}

struct traces *traces_open(char * const *paths, int count, const struct trace_options *options)
{
	struct traces *traces = traces_create(paths, count, options);

	traces_start(traces);
	return traces;
}

void traces_close(struct traces *traces)
{
	u32 i;

	for (i = 0; i < (u32)traces->count; i++) {
		reader_close(&traces->sources[i].reader);
		json_object_put(traces->sources[i].volumes);
		json_object_put(traces->sources[i].tenants);
	}
	for (i = 0; i < traces->nr_tenants; i++)
		free(traces->tenant_names[i]);
	free(traces->sources);
	free(traces);
}

static u64 next_time(const struct source *source)
{
	return source->next.time_us - source->leader->first_us;
}

bool traces_next(struct traces *traces, struct request *request)
{
	struct source *source, *first = NULL;

	for (source = traces->sources; source < traces->sources + traces->count; source++)
		if (!source->ended &&
		    (!first || next_time(source) < next_time(first) ||
		     (next_time(source) == next_time(first) && source->turn < first->turn)))
			first = source;
	if (!first) {
		names_check_chosen(traces);
		return false;
	}
	*request = first->next;
	request->time_us = next_time(first);
	request->timed = first->reader.timing == TIMES_KNOWN;
	advance(traces, first);
	return true;
}

bool traces_hold_objects(const struct traces *traces)
{
	return traces->sources[0].reader.objects;
}

u32 traces_nr_tenants(const struct traces *traces)
{
	return traces->nr_tenants;
}

const char *traces_tenant_name(const struct traces *traces, u32 tenant)
{
	return traces->tenant_names[tenant];
}

void traces_progress(const struct traces *traces, u64 *done, u64 *total)
{
	u64 part, whole;
	bool known = true;
	int i;

	*done = 0;
	*total = 0;
	for (i = 0; i < traces->count; i++) {
		input_progress(traces->sources[i].reader.input, &part, &whole);
		*done += part;
		*total += whole;
		known &= whole || traces->sources[i].ended;
	}
	if (!known)
		*total = 0;
}
