// SPDX-License-Identifier: GPL-2.0-only
#include <ctype.h>

#include "formats.h"

static bool is_number(const char *text)
{
	return *text && !text[strspn(text, "0123456789")];
}

static bool are_numbers(const struct row *row, int count)
{
	int i;

	for (i = 0; i < row->count; i++)
		if (!is_number(row->fields[i]))
			return false;
	return row->count == count;
}

/* Whether @text is one of the @words, which are separated by spaces. */
static bool is_one_of(const char *text, const char *words)
{
	size_t length = strlen(text), size;

	for (; *words; words += size + !!words[size]) {
		size = strcspn(words, " ");
		if (size == length && !strncasecmp(text, words, size))
			return true;
	}
	return false;
}

/* A whole number, times @unit. */
static u64 whole_number(const struct parser *parser, const char *text, const char *what, u64 unit)
{
	bool overflow = false;
	const char *at = text;
	u64 value = 0;

	for (; *at >= '0' && *at <= '9'; at++)
		overflow |= __builtin_mul_overflow(value, 10, &value) ||
			    __builtin_add_overflow(value, *at - '0', &value);
	if (at == text || *at)
		input_fail(parser->input, "the %s is '%.40s', not a whole number in plain digits",
			   what, text);
	if (overflow || __builtin_mul_overflow(value, unit, &value))
		input_fail(parser->input, "the %s %.40s is too large", what, text);
	return value;
}

static u64 microseconds(const struct parser *parser, const char *text, u64 per_unit)
{
	char *end;
	double value;

	if (!strchr(text, '.'))
		return whole_number(parser, text, "time", per_unit);
	value = strtod(text, &end) * (double)per_unit;
	if (*end || !isdigit((u8)*text) || value > 0x1p63)
		input_fail(parser->input, "the time is '%.40s', not a number", text);
	return (u64)value;
}

static bool is_write(const struct parser *parser, const char *text, const char *reads,
		     const char *writes)
{
	if (is_one_of(text, reads))
		return false;
	if (!is_one_of(text, writes))
		input_fail(parser->input,
			   "the operation is '%.40s', not a read (%s) or a write (%s)", text, reads,
			   writes);
	return true;
}

/* Headings match whatever their case and punctuation. */
static bool is_heading(const char *text, const char *headings)
{
	char letters[32];
	size_t length = 0;

	for (; *text && length < sizeof(letters) - 1; text++)
		if (isalnum((u8)*text))
			letters[length++] = *text;
	letters[length] = '\0';
	return is_one_of(letters, headings);
}

#define BLOCK_COLUMNS	(BIT(COLUMN_TIME) | BIT(COLUMN_OP) | BIT(COLUMN_OFFSET) | BIT(COLUMN_SIZE))
#define OBJECT_COLUMNS	(BIT(COLUMN_TIME) | BIT(COLUMN_ID) | BIT(COLUMN_SIZE))

static const char * const our_headings[NR_COLUMNS] = {
	"timeus", "op", "offset", "size", "id", "tenant cgroup",
};

static void find_columns(struct parser *parser, const struct row *row, const char * const *headings)
{
	int column, i;

	for (column = 0; column < NR_COLUMNS; column++) {
		parser->columns[column] = -1;
		for (i = 0; i < row->count; i++) {
			if (!is_heading(row->fields[i], headings[column]))
				continue;
			if (parser->columns[column] >= 0)
				input_fail(parser->input, "two columns are called '%s'",
					   row->fields[i]);
			parser->columns[column] = i;
		}
	}
}

static bool has_columns(struct parser *parser, const struct row *row,
			const char * const *headings, unsigned long wanted)
{
	int column;

	find_columns(parser, row, headings);
	for (column = 0; column < NR_COLUMNS; column++)
		if ((wanted & BIT(column)) && parser->columns[column] < 0)
			return false;
	return true;
}

static const char *cell(const struct parser *parser, const struct row *row, enum column column)
{
	return parser->columns[column] < 0 ? NULL : row->fields[parser->columns[column]];
}

static void read_common(struct parser *parser, const struct row *row, struct record *record)
{
	record->time_us = microseconds(parser, cell(parser, row, COLUMN_TIME), 1);
	record->bytes = whole_number(parser, cell(parser, row, COLUMN_SIZE), "size", 1);
	record->tenant = cell(parser, row, COLUMN_TENANT);
}

static bool is_block_header(struct parser *parser, const struct row *row)
{
	return has_columns(parser, row, our_headings, BLOCK_COLUMNS);
}

static bool is_block_data(struct parser *parser, const struct row *row)
{
	memcpy(parser->columns, (int[NR_COLUMNS]) { 0, 1, 2, 3, -1, -1 }, sizeof(parser->columns));
	return row->count == 4 && is_number(row->fields[0]) &&
	       is_one_of(row->fields[1], "R W read write");
}

static bool read_block(struct parser *parser, const struct row *row, struct record *record)
{
	read_common(parser, row, record);
	record->write = is_write(parser, cell(parser, row, COLUMN_OP), "R read", "W write");
	record->offset = whole_number(parser, cell(parser, row, COLUMN_OFFSET), "offset", 1);
	return true;
}

static bool is_object_header(struct parser *parser, const struct row *row)
{
	return has_columns(parser, row, our_headings, OBJECT_COLUMNS) &&
	       parser->columns[COLUMN_OFFSET] < 0;
}

static bool read_object(struct parser *parser, const struct row *row, struct record *record)
{
	read_common(parser, row, record);
	record->object = cell(parser, row, COLUMN_ID);
	if (!*record->object)
		input_fail(parser->input, "the id is empty");
	return true;
}

static bool is_webcachesim(struct parser *parser, const struct row *row)
{
	memcpy(parser->columns, (int[NR_COLUMNS]) { 0, -1, -1, 2, 1, -1 }, sizeof(parser->columns));
	return are_numbers(row, 3);
}

static bool is_msr(struct parser *parser, const struct row *row)
{
	return row->count == 7 && is_number(row->fields[0]) &&
	       is_one_of(row->fields[3], "read write");
}

static bool read_msr(struct parser *parser, const struct row *row, struct record *record)
{
	char volume[128], *at;

	record->time_us = whole_number(parser, row->fields[0], "time", 1) / 10;
	record->write = is_write(parser, row->fields[3], "Read", "Write");
	record->offset = whole_number(parser, row->fields[4], "offset", 1);
	record->bytes = whole_number(parser, row->fields[5], "size", 1);
	snprintf(volume, sizeof(volume), "%.100s_%llu", row->fields[1],
		 whole_number(parser, row->fields[2], "disk", 1));
	for (at = volume; *at; at++)
		*at = (char)tolower((u8)*at);
	record->volume = memcpy(parser->name, volume, sizeof(volume));
	record->tenant = record->volume;
	return true;
}

static bool is_arc(struct parser *parser, const struct row *row)
{
	return are_numbers(row, 4);
}

static bool read_arc(struct parser *parser, const struct row *row, struct record *record)
{
	record->offset = whole_number(parser, row->fields[0], "first sector", 512);
	record->bytes = whole_number(parser, row->fields[1], "length", 512);
	return true;
}

#define SCSI_READS	"28 08 88 a8"
#define SCSI_WRITES	"2a 0a 8a aa"

static bool is_cloudphysics_header(struct parser *parser, const struct row *row)
{
	static const char * const headings[NR_COLUMNS] = { "time", "op", "lbn", "size", "-", "-" };

	return has_columns(parser, row, headings, BLOCK_COLUMNS);
}

static bool is_cloudphysics(struct parser *parser, const struct row *row)
{
	memcpy(parser->columns, (int[NR_COLUMNS]) { 1, 2, 4, 3, -1, -1 }, sizeof(parser->columns));
	return row->count == 5 && is_number(row->fields[0]) && strlen(row->fields[3]) > 1 &&
	       is_one_of(row->fields[2], SCSI_READS " " SCSI_WRITES);
}

static bool read_cloudphysics(struct parser *parser, const struct row *row, struct record *record)
{
	read_common(parser, row, record);
	record->write = is_write(parser, cell(parser, row, COLUMN_OP), SCSI_READS, SCSI_WRITES);
	record->offset = whole_number(parser, cell(parser, row, COLUMN_OFFSET), "lbn", 512);
	return true;
}

static bool is_tencent(struct parser *parser, const struct row *row)
{
	return are_numbers(row, 5) && is_one_of(row->fields[3], "0 1");
}

static bool read_tencent(struct parser *parser, const struct row *row, struct record *record)
{
	record->time_us = microseconds(parser, row->fields[0], 1000000);
	record->offset = whole_number(parser, row->fields[1], "first sector", 512);
	record->bytes = whole_number(parser, row->fields[2], "length", 512);
	record->write = is_write(parser, row->fields[3], "0", "1");
	record->volume = row->fields[4];
	record->tenant = record->volume;
	return true;
}

static bool is_fio_header(struct parser *parser, const struct row *row)
{
	if (row->count != 4 || !is_one_of(row->fields[0], "fio") ||
	    !is_one_of(row->fields[3], "iolog"))
		return false;
	if (!is_one_of(row->fields[2], "2 3"))
		input_fail(parser->input, "only versions 2 and 3 of fio's iolog are known");
	parser->columns[COLUMN_TIME] = *row->fields[2] == '3' ? 0 : -1;
	return true;
}

/* [time] file action [offset length] */
static bool read_fio(struct parser *parser, const struct row *row, struct record *record)
{
	int timed = parser->columns[COLUMN_TIME] == 0;
	char * const *fields = row->fields + timed;

	if (row->count >= 2 + timed &&
	    is_one_of(fields[1], "add open close wait sync datasync trim"))
		return false;
	if (row->count != 4 + timed)
		input_fail(parser->input, "a file, an action, an offset and a length are expected");
	record->time_us = timed ? microseconds(parser, row->fields[0], 1) : 0;
	record->volume = fields[0];
	record->write = is_write(parser, fields[1], "read", "write");
	record->offset = whole_number(parser, fields[2], "offset", 1);
	record->bytes = whole_number(parser, fields[3], "length", 1);
	return true;
}

/* major,minor cpu sequence time pid action flags [sector + length] ... */
static bool is_blkparse(struct parser *parser, const struct row *row)
{
	const char *comma = row->count >= 6 ? strchr(row->fields[0], ',') : NULL;

	return comma && isdigit((u8)*row->fields[0]) && is_number(comma + 1) &&
	       is_number(row->fields[1]) && is_number(row->fields[2]);
}

/* A request counts when it is queued. The summary at the end starts with words. */
static bool read_blkparse(struct parser *parser, const struct row *row, struct record *record)
{
	char * const *fields = row->fields;

	if (!isdigit((u8)*fields[0]))
		return false;
	if (!is_blkparse(parser, row))
		input_fail(parser->input, "this is not an event as blkparse prints it");
	if (row->count < 8 || !is_one_of(fields[5], "Q") || strpbrk(fields[6], "Dd") ||
	    !strpbrk(fields[6], "RWrw") || *fields[7] == '[')
		return false;
	if (row->count < 10 || strcmp(fields[8], "+") != 0)
		input_fail(parser->input, "'sector + length' is expected after '%s'", fields[6]);
	record->time_us = microseconds(parser, fields[3], 1000000);
	record->volume = fields[0];
	record->write = strpbrk(fields[6], "Ww");
	record->offset = whole_number(parser, fields[7], "first sector", 512);
	record->bytes = whole_number(parser, fields[9], "length", 512);
	return record->bytes;
}

const struct format trace_formats[] = {
	{ "block", false, false, is_block_header, is_block_data, read_block },
	{ "object", true, false, is_object_header, NULL, read_object },
	{ "msr", false, false, NULL, is_msr, read_msr },
	{ "arc", false, false, NULL, is_arc, read_arc },
	{ "cloudphysics", false, false, is_cloudphysics_header, is_cloudphysics,
	  read_cloudphysics },
	{ "tencent", false, false, NULL, is_tencent, read_tencent },
	{ "webcachesim", true, false, NULL, is_webcachesim, read_object },
	{ "fio", false, true, is_fio_header, NULL, read_fio },
	{ "blkparse", false, true, NULL, is_blkparse, read_blkparse },
	{}
};
