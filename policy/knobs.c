// SPDX-License-Identifier: GPL-2.0-only
#include "knobs.h"
#include "admission.h"
#include "insertion.h"

#define WORD_OF(value, ...) ({						\
	static const char * const words[] = { __VA_ARGS__ };		\
	(value) < ARRAY_SIZE(words) ? words[value] : NULL;		\
})

const char *sc_mode_word(u32 mode)
{
	return WORD_OF(mode, "writethrough", "writearound", "writeback", "passthrough");
}

static const char *partitioning_word(u32 value)
{
	return WORD_OF(value, "elap", "static", "off");
}

static const char *cost_word(u32 value)
{
	return WORD_OF(value, "hdd", "measured", "misses", "bytes", "auto");
}

static const char *switch_word(u32 value)
{
	return WORD_OF(value, "off", "on");
}

#define NUMBER(member, initial, min, max) \
	{ #member, offsetof(struct sc_knobs, member), initial, min, max, NULL }
#define CHOICE(member, initial, word) \
	{ #member, offsetof(struct sc_knobs, member), initial, 0, 0, word }

const struct sc_knob sc_knob_table[SC_NR_KNOBS] = {
	CHOICE(mode, SC_WRITETHROUGH, sc_mode_word),
	CHOICE(admission, 0, sc_admission_word),
	CHOICE(insertion, 0, sc_insertion_word),
	CHOICE(partitioning, SC_PARTITION_ELAP, partitioning_word),
	CHOICE(cost, SC_COST_AUTO, cost_word),
	NUMBER(q_min_ppm, 100000, 1, 1000000),
	NUMBER(fetch_max_kb, 1024, 0, SC_FETCH_LIMIT_KB),
	NUMBER(probation_percent, 10, 0, 90),
	CHOICE(adaptive, true, switch_word),
	CHOICE(checksums, true, switch_word),
	NUMBER(cgroup_depth, 2, 0, 16),
	NUMBER(memory_limit_mb, SC_AUTO, 4, SZ_16M),
	NUMBER(hdd_seek_us, 3700, 0, 1000000),
	NUMBER(hdd_rotation_us, 3000, 0, 1000000),
	NUMBER(hdd_overhead_us, 500, 0, 1000000),
	NUMBER(hdd_bandwidth_mb_s, 157, 1, 100000),
	NUMBER(ascip_start_bytes, SZ_1M, 1, SZ_1G),
	NUMBER(ascip_step_bytes, SC_AUTO, 0, SZ_1G),
	NUMBER(adaptsize_interval, 50000, 1000, 100000000),
	NUMBER(adaptsize_fixed_bytes, SC_AUTO, 1, SZ_2G),
	NUMBER(elap_interval, SC_AUTO, 1, 100000000),
	NUMBER(elap_granule_kb, SC_AUTO, 1, SZ_1G),
	NUMBER(elap_epsilon_milli, SC_AUTO, 0, 1000000000),
	NUMBER(write_limit_mb_per_day, 0, 0, SZ_1G),
	NUMBER(dirty_percent, 50, 1, 75),
	NUMBER(writeback_idle_ms, 5000, 0, 86400000),
	NUMBER(retire_seconds, 30, 0, 86400),
	CHOICE(trim, true, switch_word),
};

/* These are the SSD's, so all origins that share it have one value. */
static const size_t shared_offsets[] = {
	offsetof(struct sc_knobs, partitioning),
	offsetof(struct sc_knobs, memory_limit_mb),
	offsetof(struct sc_knobs, elap_interval),
	offsetof(struct sc_knobs, elap_granule_kb),
	offsetof(struct sc_knobs, elap_epsilon_milli),
	offsetof(struct sc_knobs, write_limit_mb_per_day),
	offsetof(struct sc_knobs, trim),
};

bool sc_knob_is_shared(const struct sc_knob *knob)
{
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(shared_offsets); i++)
		if (knob->offset == shared_offsets[i])
			return true;
	return false;
}

void sc_knobs_copy_shared(struct sc_knobs *to, const struct sc_knobs *from)
{
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(shared_offsets); i++)
		WRITE_ONCE(*(u32 *)((char *)to + shared_offsets[i]),
			   *(const u32 *)((const char *)from + shared_offsets[i]));
}

void sc_knob_store(struct sc_knobs *knobs, const struct sc_knob *knob, u32 value)
{
	*(u32 *)((char *)knobs + knob->offset) = value;
}

void sc_knobs_init(struct sc_knobs *knobs)
{
	unsigned int i;

	for (i = 0; i < SC_NR_KNOBS; i++)
		sc_knob_store(knobs, &sc_knob_table[i], sc_knob_table[i].initial);
}

/* Whether the administrator has said what the origin is like. */
bool sc_knobs_describe_hdd(const struct sc_knobs *knobs)
{
	struct sc_knobs initial;

	sc_knobs_init(&initial);
	return knobs->hdd_seek_us != initial.hdd_seek_us ||
	       knobs->hdd_rotation_us != initial.hdd_rotation_us ||
	       knobs->hdd_overhead_us != initial.hdd_overhead_us ||
	       knobs->hdd_bandwidth_mb_s != initial.hdd_bandwidth_mb_s;
}

const struct sc_knob *sc_knob_find(const char *name)
{
	unsigned int i;

	for (i = 0; i < SC_NR_KNOBS; i++)
		if (!strcmp(sc_knob_table[i].name, name))
			return &sc_knob_table[i];
	return NULL;
}

static int parse_word(const struct sc_knob *knob, const char *text, u32 *value, char *why)
{
	int length;
	u32 i;

	for (*value = 0; knob->word(*value); ++*value)
		if (!strcmp(knob->word(*value), text))
			return 0;

	length = snprintf(why, SC_WHY_SIZE, "%s cannot be '%.32s'; it takes", knob->name, text);
	for (i = 0; knob->word(i) && length < SC_WHY_SIZE; i++)
		length += snprintf(why + length, SC_WHY_SIZE - length, "%s %s", i ? "," : "",
				   knob->word(i));
	return -EINVAL;
}

static int parse_number(const struct sc_knob *knob, const char *text, u32 *value, char *why)
{
	bool takes_auto = knob->initial == SC_AUTO;

	*value = SC_AUTO;
	if (takes_auto && !strcmp(text, "auto"))
		return 0;
	if (!kstrtou32(text, 10, value) && *value >= knob->min && *value <= knob->max)
		return 0;
	return sc_refuse(why, -EINVAL, "%s cannot be '%.32s'; it takes %sa number from %u to %u",
			 knob->name, text, takes_auto ? "auto or " : "", knob->min, knob->max);
}

/* Changes nothing if it fails. */
int sc_knob_set(struct sc_knobs *knobs, const char *name, const char *text, char *why)
{
	const struct sc_knob *knob = sc_knob_find(name);
	u32 value;
	int r;

	if (!knob)
		return sc_refuse(why, -EINVAL, "no knob is called '%.48s'", name);
	r = (knob->word ? parse_word : parse_number)(knob, text, &value, why);
	if (!r)
		sc_knob_store(knobs, knob, value);
	return r;
}

/* The value as sc_knob_set() takes it. @text is SC_KNOB_TEXT_SIZE bytes of scratch space. */
const char *sc_knob_text(const struct sc_knobs *knobs, const struct sc_knob *knob, char *text)
{
	u32 value = sc_knob_value(knobs, knob);

	if (knob->word)
		return knob->word(value);
	if (value == SC_AUTO)
		return "auto";
	snprintf(text, SC_KNOB_TEXT_SIZE, "%u", value);
	return text;
}

/*
 * The arguments of a table: their count, the mode, and the knobs that are not at their defaults.
 * The count includes so many @more words, which the caller adds.
 */
void sc_knobs_text(const struct sc_knobs *knobs, unsigned int more, char *out, size_t size)
{
	const struct sc_knob *knob, *end = sc_knob_table + SC_NR_KNOBS;
	char text[SC_KNOB_TEXT_SIZE];
	unsigned int count = 1 + more;
	size_t length;

	for (knob = sc_knob_table + 1; knob < end; knob++)
		count += 2 * (sc_knob_value(knobs, knob) != knob->initial);
	length = snprintf(out, size, "%u %s", count, sc_mode_word(knobs->mode));
	for (knob = sc_knob_table + 1; knob < end && length < size; knob++)
		if (sc_knob_value(knobs, knob) != knob->initial)
			length += snprintf(out + length, size - length, " %s %s", knob->name,
					   sc_knob_text(knobs, knob, text));
}
