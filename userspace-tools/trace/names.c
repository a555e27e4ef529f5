// SPDX-License-Identifier: GPL-2.0-only
/*
 * Numbers the volumes and tenants, and lays the volumes out on the one disk that
 * is simulated. The same name in two traces is two things.
 */
#include <ctype.h>

#include "../../policy/fixed.h"
#include "source.h"

#define MAX_BLOCK_BYTES	SZ_1G
/*
 * The disk has room for this many ranges of VOLUME_BITS. A volume uses the lower
 * half of its range, so further volumes get smaller ranges in the upper halves.
 */
#define LARGE_VOLUMES	4096
#define SMALL_BITS	39
#define MAX_VOLUMES	(LARGE_VOLUMES << (VOLUME_BITS - 1 - SMALL_BITS))
#define MAX_LISTED	8

static bool look_up(json_object *names, const char *name, int *number)
{
	json_object *value;

	if (!json_object_object_get_ex(names, name, &value))
		return false;
	*number = json_object_get_int(value);
	return true;
}

/* A comma would end the name in --volumes, so the device 8,16 is chosen as 8:16. */
static bool is_called(const char *name, const char *chosen)
{
	for (; *name; name++, chosen++)
		if (tolower((u8)*name) != tolower((u8)*chosen) && (*name != ',' || *chosen != ':'))
			return false;
	return !*chosen;
}

static bool is_chosen(const struct trace_options *options, const char *name)
{
	size_t i;

	for (i = 0; i < options->nr_volumes; i++)
		if (is_called(name, options->volumes[i]))
			return true;
	return !options->nr_volumes;
}

static int new_volume(struct traces *traces, struct source *source)
{
	if (traces->nr_volumes == MAX_VOLUMES)
		input_fail(source->reader.input, "more than %d volumes; choose some with --volumes",
			   MAX_VOLUMES);
	source->reader.account.nr_volumes++;
	return (int)traces->nr_volumes++;
}

/* Returns -1 for a volume that --volumes leaves out. @name may be NULL. */
int names_volume(struct traces *traces, struct source *source, const char *name)
{
	struct source *leader = source->leader;
	int number;

	if (!name) {
		if (leader->own_volume < 0)
			leader->own_volume = new_volume(traces, source);
		return leader->own_volume;
	}
	if (!look_up(leader->volumes, name, &number)) {
		number = is_chosen(&traces->options, name) ? new_volume(traces, source) : -1;
		json_object_object_add(leader->volumes, name, json_object_new_int(number));
	}
	return number;
}

static int new_tenant(struct traces *traces, struct source *source, const char *name)
{
	const char *path = source->leader->reader.path;
	char **text;

	if (traces->nr_tenants == MAX_TENANTS)
		return MAX_TENANTS - 1;
	text = &traces->tenant_names[traces->nr_tenants++];
	if (traces->nr_tenants == MAX_TENANTS) {
		*text = text_of("(others)");
		reader_note(&source->reader, "tenants after the first %d share one partition",
			    MAX_TENANTS - 1);
	} else if (name && traces->count > 1) {
		*text = text_of("%s:%s", path, name);
	} else {
		*text = text_of("%s", name ?: path);
	}
	return (int)traces->nr_tenants - 1;
}

u16 names_tenant(struct traces *traces, struct source *source, const char *name)
{
	struct source *leader = source->leader;
	int number;

	if (!name) {
		if (leader->own_tenant < 0)
			leader->own_tenant = new_tenant(traces, source, NULL);
		return leader->own_tenant;
	}
	if (look_up(leader->tenants, name, &number))
		return number;
	number = new_tenant(traces, source, name);
	if (number < MAX_TENANTS - 1)
		json_object_object_add(leader->tenants, name, json_object_new_int(number));
	return number;
}

static void check_volume_was_seen(const struct traces *traces, const char *chosen)
{
	char seen[MAX_LISTED * 48] = "";
	struct lh_entry *entry;
	int i, count = 0;
	const char *name;

	for (i = 0; i < traces->count; i++) {
		lh_foreach(json_object_get_object(traces->sources[i].volumes), entry) {
			name = lh_entry_k(entry);
			if (is_called(name, chosen))
				return;
			if (count++ < MAX_LISTED)
				snprintf(seen + strlen(seen), sizeof(seen) - strlen(seen), " %.40s",
					 name);
		}
	}
	fail(EXIT_USAGE, "--volumes: no volume is called '%s'; %s%s%s", chosen,
	     count ? "there are:" : "the traces name none", seen, count > MAX_LISTED ? " ..." : "");
}

/* Call it after the last record. */
void names_check_chosen(const struct traces *traces)
{
	size_t i;

	for (i = 0; i < traces->options.nr_volumes; i++)
		check_volume_was_seen(traces, traces->options.volumes[i]);
}

/* Small numbers stand for themselves, and other ids for their hash. */
static u64 object_number(const char *id, u64 salt)
{
	u64 value = 0, hash = salt;
	const char *at = id;

	for (; *at >= '0' && *at <= '9' && at - id < 12; at++)
		value = value * 10 + (*at - '0');
	if (!*at && (*id != '0' || !id[1]) && !salt)
		return value;
	for (at = id; *at; at++)
		hash = (hash ^ (u8)*at) * 0x100000001b3ULL;
	return sc_mix(hash) >> (65 - VOLUME_BITS) | BIT_ULL(VOLUME_BITS - 1);
}

/* Gives source->next its address and size. A block request is widened to whole sectors. */
void names_locate(struct source *source, const struct record *record, u32 volume)
{
	u64 limit = record->object ? U32_MAX : MAX_BLOCK_BYTES, layer = volume / LARGE_VOLUMES;
	u64 room = sc_bytes(BIT_ULL(layer ? SMALL_BITS - 1 : VOLUME_BITS - 1));
	struct request *request = &source->next;

	if (!record->bytes || record->bytes > limit)
		input_fail(source->reader.input, "the size is %llu, not from 1 to %llu bytes",
			   record->bytes, limit);
	request->address = (u64)(volume % LARGE_VOLUMES) << VOLUME_BITS;
	if (record->object) {
		request->address |= object_number(record->object, layer ? sc_mix(layer) : 0);
		request->bytes = record->bytes;
		return;
	}
	if (record->offset >= room)
		input_fail(source->reader.input, "the offset %llu is beyond %s", record->offset,
			   human_size(room));
	if (layer)
		request->address |= BIT_ULL(VOLUME_BITS - 1) | layer << SMALL_BITS;
	request->address |= sc_sectors(record->offset);
	request->bytes = round_up(record->offset % SECTOR_BYTES + record->bytes, SECTOR_BYTES);
}
