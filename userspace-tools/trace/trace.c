// SPDX-License-Identifier: GPL-2.0-only
#include "../../policy/fixed.h"
#include "formats.h"
#include "trace.h"

#define NAME_SLOTS	(4UL * MAX_VOLUMES)
#define MAX_BLOCK_BYTES	SZ_1G

/* Numbers names in the order in which they appear. */
struct names {
	u32 count;
	char *texts[MAX_VOLUMES];
	struct {
		u64 hash;
		u32 number;	/* plus one; 0 in a free slot */
	} slots[NAME_SLOTS];
};

struct source {
	struct parser parser;
	const char *path;
	bool ended;
	u64 first_us, count;
	u64 turn;		/* traces with equal times take turns */
	int own_tenant, own_volume;	/* for records that name none; -1 until needed */
	struct request next;
};

struct traces {
	struct source *sources;
	int count;
	u64 turns;
	struct names tenants, volumes;
};

static u64 hash_text(u64 hash, const char *text)
{
	for (; *text; text++)
		hash = (hash ^ (u8)*text) * 0x100000001b3ULL;
	return sc_mix(hash);
}

/* The same name in two traces is two things. */
static int number_of(struct traces *traces, struct source *source, struct names *names,
		     const char *name, u32 limit)
{
	u64 hash = hash_text(sc_mix(source - traces->sources + 1), name ?: "");
	u32 slot = hash % NAME_SLOTS;

	for (; names->slots[slot].number; slot = (slot + 1) % NAME_SLOTS)
		if (names->slots[slot].hash == hash)
			return (int)names->slots[slot].number - 1;
	if (names->count == limit)
		input_fail(source->parser.input, "more than %u %s", limit,
			   names == &traces->tenants ? "tenants" : "files or volumes");
	if (name && traces->count > 1)
		names->texts[names->count] = text_of("%s:%s", source->path, name);
	else
		names->texts[names->count] = text_of("%s", name ?: source->path);
	names->slots[slot].hash = hash;
	names->slots[slot].number = ++names->count;
	return (int)names->count - 1;
}

/* Small numbers stand for themselves, and other ids for their hash. */
static u64 object_number(const char *id)
{
	const char *at = id;
	u64 value = 0;

	for (; *at >= '0' && *at <= '9' && at - id < 12; at++)
		value = value * 10 + (*at - '0');
	if (!*at && (*id != '0' || !id[1]))
		return value;
	return hash_text(0, id) >> (65 - VOLUME_BITS) | BIT_ULL(VOLUME_BITS - 1);
}

/* A block request is widened to whole sectors. */
static void locate(struct source *source, const struct record *record)
{
	u64 limit = record->object ? U32_MAX : MAX_BLOCK_BYTES;
	struct request *request = &source->next;

	if (!record->bytes || record->bytes > limit)
		input_fail(source->parser.input, "the size is %llu, not from 1 to %llu bytes",
			   record->bytes, limit);
	if (record->object) {
		request->address = object_number(record->object);
		request->bytes = record->bytes;
		return;
	}
	if (record->offset >= sc_bytes(BIT_ULL(VOLUME_BITS - 1)))
		input_fail(source->parser.input, "the offset %llu is beyond 4 PiB", record->offset);
	request->address = sc_sectors(record->offset);
	request->bytes = round_up(record->offset % 512 + record->bytes, 512);
}

static void advance(struct traces *traces, struct source *source)
{
	struct request *request = &source->next;
	struct record record;
	u64 volume;

	source->ended = !parser_next(&source->parser, &record);
	if (source->ended && !source->count)
		input_fail(source->parser.input, "holds no reads or writes");
	if (source->ended)
		return;
	if (!source->count++)
		source->first_us = record.time_us;
	source->turn = traces->turns++;
	if (!record.tenant && source->own_tenant < 0)
		source->own_tenant = number_of(traces, source, &traces->tenants, NULL, MAX_TENANTS);
	if (!record.volume && source->own_volume < 0)
		source->own_volume = number_of(traces, source, &traces->volumes, NULL, MAX_VOLUMES);

	locate(source, &record);
	volume = record.volume ? number_of(traces, source, &traces->volumes, record.volume,
					   MAX_VOLUMES) : source->own_volume;
	request->address |= volume << VOLUME_BITS;
	request->tenant = record.tenant ? number_of(traces, source, &traces->tenants, record.tenant,
						    MAX_TENANTS) : source->own_tenant;
	request->time_us = max(request->time_us, sc_excess(record.time_us, source->first_us));
	request->write = record.write;
}

struct traces *traces_open(char * const *paths, int count, const char *format)
{
	struct traces *traces = allocate(1, sizeof(*traces));
	struct source *source;
	int i, from_stdin = 0;

	traces->sources = allocate(count, sizeof(*traces->sources));
	traces->count = count;
	for (i = 0; i < count; i++) {
		from_stdin += !strcmp(paths[i], "-");
		if (from_stdin > 1)
			fail(EXIT_USAGE, "standard input can be read only once");
		source = &traces->sources[i];
		source->path = paths[i];
		source->own_tenant = -1;
		source->own_volume = -1;
		parser_start(&source->parser, paths[i], format);
		if (source->parser.format->objects != traces_hold_objects(traces))
			fail(EXIT_FAILED,
			     "%s and %s: a block trace and an object trace cannot share a cache",
			     paths[0], paths[i]);
		advance(traces, source);
	}
	return traces;
}

void traces_close(struct traces *traces)
{
	u32 i;

	for (i = 0; i < (u32)traces->count; i++) {
		input_close(traces->sources[i].parser.input);
		free(traces->sources[i].parser.first_heading);
	}
	for (i = 0; i < MAX_VOLUMES; i++) {
		free(traces->tenants.texts[i]);
		free(traces->volumes.texts[i]);
	}
	free(traces->sources);
	free(traces);
}

bool traces_next(struct traces *traces, struct request *request)
{
	struct source *source, *first = NULL;

	for (source = traces->sources; source < traces->sources + traces->count; source++)
		if (!source->ended &&
		    (!first || source->next.time_us < first->next.time_us ||
		     (source->next.time_us == first->next.time_us && source->turn < first->turn)))
			first = source;
	if (!first)
		return false;
	*request = first->next;
	advance(traces, first);
	return true;
}

bool traces_hold_objects(const struct traces *traces)
{
	return traces->sources[0].parser.format->objects;
}

u32 traces_nr_tenants(const struct traces *traces)
{
	return traces->tenants.count;
}

const char *traces_tenant_name(const struct traces *traces, u32 tenant)
{
	return traces->tenants.texts[tenant];
}

void traces_progress(const struct traces *traces, u64 *done, u64 *total)
{
	u64 part, whole;
	bool known = true;
	int i;

	*done = 0;
	*total = 0;
	for (i = 0; i < traces->count; i++) {
		input_progress(traces->sources[i].parser.input, &part, &whole);
		*done += part;
		*total += whole;
		known &= !!whole;
	}
	if (!known)
		*total = 0;
}
