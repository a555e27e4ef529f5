// SPDX-License-Identifier: GPL-2.0-only
/* Reads the fields of a row as its layout says. */
#include <ctype.h>

#include "columns.h"

#define DIGITS		"0123456789"
#define MAX_DECIMALS	12

/* Returns what follows the digits, or NULL if they overflow. */
static const char *read_digits(const char *at, int base, u64 *value)
{
	int digit;

	for (*value = 0;; at++) {
		digit = *at >= '0' && *at <= '9' ? *at - '0' : base == 16 ? hex_to_bin(*at) : -1;
		if (digit < 0)
			return at;
		if (__builtin_mul_overflow(*value, base, value) ||
		    __builtin_add_overflow(*value, digit, value))
			return NULL;
	}
}

static const char *read_whole(const char *text, const struct column *column, u64 *value)
{
	bool marked = text[0] == '0' && tolower((u8)text[1]) == 'x' && isxdigit((u8)text[2]);

	return read_digits(marked ? text + 2 : text, marked || column->hex ? 16 : 10, value);
}

/* 1,234 and 4.096 are also how thousands are written. */
static bool might_be_thousands(const char *text)
{
	size_t whole = strspn(text, DIGITS);

	return *text != '0' && whole <= 3 && text[whole] && strspn(text + whole + 1, DIGITS) == 3;
}

bool shows_decimal_comma(const char *text)
{
	const char *comma = text + strspn(text, DIGITS);

	return comma > text && *comma == ',' && is_digits(comma + 1) && !might_be_thousands(text);
}

static char decimal_mark(const struct column *column)
{
	return column->decimal_comma ? ',' : '.';
}

/* The bytes in the decimals at @at, as of 0.5 KiB. Returns false unless they are whole. */
static bool read_fraction(const char *at, u64 unit, u64 *bytes)
{
	size_t i, length = strlen(at);
	__uint128_t product;
	u64 scale = 1;

	if (!is_digits(at) || length > MAX_DECIMALS)
		return false;
	for (i = 0; i < length; i++)
		scale *= 10;
	product = (__uint128_t)strtoull(at, NULL, 10) * unit;
	*bytes = (u64)(product / scale);
	return product % scale == 0;
}

/* An offset or a size. */
bool read_amount(const char *text, const struct column *column, u64 *bytes, char *why)
{
	const char *what = column->role == ROLE_SIZE ? "size" : "offset";
	const char *rest = read_whole(text, column, bytes);
	u64 unit = column->unit ?: 1, fraction = 0;

	if (rest && rest > text && *rest == decimal_mark(column) &&
	    (unit > SECTOR_BYTES || !might_be_thousands(text)) &&
	    read_fraction(rest + 1, unit, &fraction))
		rest = "";
	if (rest && isxdigit((u8)*rest) && !text[strspn(text, DIGITS "abcdefABCDEF")])
		return sc_refuse(why, false,
				 "the %s is '%.40s'; if it is hexadecimal, give --columns with %s:hex",
				 what, text, what);
	if (rest && (rest == text || *rest))
		return sc_refuse(why, false, "the %s is '%.40s', not a whole number in plain digits",
				 what, text);
	if (!rest || __builtin_mul_overflow(*bytes, unit, bytes) ||
	    __builtin_add_overflow(*bytes, fraction, bytes))
		return sc_refuse(why, false, "the %s %.40s is too large", what, text);
	if (column->whole_sectors && *bytes % SECTOR_BYTES)
		return sc_refuse(why, false,
				 "the %s %.40s may not be in bytes; give --columns with %s:bytes or %s:sectors",
				 what, text, what, what);
	return true;
}

static bool read_decimal(const char *text, const struct column *column, long double *value)
{
	char number[64], *mark, *end;

	if (column->hex || !isdigit((u8)*text) || strlen(text) >= sizeof(number) ||
	    text[strspn(text, column->decimal_comma ? DIGITS ",eE+-" : DIGITS ".eE+-")])
		return false;
	snprintf(number, sizeof(number), "%s", text);
	mark = strchr(number, ',');
	if (mark)
		*mark = '.';
	*value = strtold(number, &end);
	return !*end;
}

/* A time of no stated unit is passed on as it is. */
bool read_time(const char *text, const struct column *column, u64 *time_us, char *why)
{
	long double value;
	u64 unit = column->unit ?: NSEC_PER_USEC, whole;
	const char *rest = read_whole(text, column, &whole);

	if (rest && rest > text && !*rest)
		value = whole;
	else if (rest && *rest == ',' && !column->decimal_comma && is_digits(rest + 1))
		return sc_refuse(why, false,
				 "the time is '%.40s'; if that is a decimal comma, give --columns with the unit and :comma, as in time:ms:comma",
				 text);
	else if (!read_decimal(text, column, &value))
		return sc_refuse(why, false, "the time is '%.40s', not a number%s", text,
				 strchr(text, ':') ? "; --columns can skip a column of dates" : "");
	/* Half a nanosecond more, since 0.000001 has no exact binary form. */
	value = (value * unit + 0.5L) / NSEC_PER_USEC;
	if (value > 0x1p63L)
		return sc_refuse(why, false, "the time %.40s is too large", text);
	*time_us = (u64)value;
	return true;
}

/* A word, or the letters of blktrace: an optional F for a flush, the operation, and flags. */
enum outcome read_op_word(const char *text, bool *write)
{
	const char *op = text + (toupper((u8)text[0]) == 'F' && text[1]);

	*write = toupper((u8)*op) == 'W';
	if (*op && strchr("RWDNFrwdnf", *op) && !op[1 + strspn(op + 1, "FASMfasm")])
		return *write || toupper((u8)*op) == 'R' ? GOT_REQUEST : GOT_OTHER;
	if (is_one_of(text, "read write rd wr"))
		return GOT_REQUEST;
	return is_one_of(text, "discard trim unmap flush sync datasync") ? GOT_OTHER : GOT_BROKEN;
}

enum outcome read_scsi_op(u32 opcode, bool *write)
{
	/* The top three bits give the command's length: 6, 10, 16 or 12 bytes. */
	u32 group = opcode >> 5, command = opcode & 0x1f;

	*write = command == 0x0a;
	if (group != 0 && group != 1 && group != 4 && group != 5)
		return GOT_OTHER;
	return *write || command == 0x08 ? GOT_REQUEST : GOT_OTHER;
}

static enum outcome read_op(const char *text, enum op_code code, bool *write, char *why)
{
	const char *expected = "a read (R) or a write (W)", *rest;
	enum outcome outcome = GOT_BROKEN;
	bool yes;
	u64 opcode;

	if (code == OP_WORDS) {
		outcome = read_op_word(text, write);
		if (is_number(text))
			expected = "R or W; for numbers, give --columns with is_write, is_read or scsi_op";
	} else if (code == OP_SCSI) {
		rest = read_whole(text, &(struct column) { .hex = true }, &opcode);
		if (rest && rest > text && !*rest && opcode <= 0xff)
			outcome = read_scsi_op(opcode, write);
		expected = "a SCSI opcode in hexadecimal";
	} else {
		yes = is_one_of(text, "1 1.0 true yes t y");
		if (yes || is_one_of(text, "0 0.0 false no f n"))
			outcome = GOT_REQUEST;
		*write = yes == (code == OP_IS_WRITE);
		expected = "0 or 1";
	}
	if (outcome == GOT_BROKEN)
		snprintf(why, SC_WHY_SIZE, "the operation is '%.40s', not %s", text, expected);
	return outcome;
}

/* The parts and their separators came from one line, so they fit. */
static bool add_to_volume(struct layout *layout, const char *text, struct record *record, char *why)
{
	char *end = layout->volume;

	if (!*text)
		return sc_refuse(why, false, "the volume is empty");
	if (record->volume)
		end = stpcpy(end + strlen(end), "_");
	memcpy(end, text, strlen(text) + 1);
	record->volume = layout->volume;
	return true;
}

static bool read_field(struct layout *layout, const struct column *column, const char *text,
		       struct record *record, char *why)
{
	switch (column->role) {
	case ROLE_TIME:
		return read_time(text, column, &record->time_us, why);
	case ROLE_OFFSET:
		return read_amount(text, column, &record->offset, why);
	case ROLE_SIZE:
		return read_amount(text, column, &record->bytes, why);
	case ROLE_ID:
		record->object = text;
		return *text || sc_refuse(why, false, "the id is empty");
	case ROLE_TENANT:
		record->tenant = text;
		return true;
	case ROLE_VOLUME:
	case ROLE_HOST:
		return add_to_volume(layout, text, record, why);
	default:
		return true;
	}
}

enum outcome layout_read(struct layout *layout, const struct row *row, struct record *record,
			 char *why)
{
	/* A tenant at the end may be left out. */
	int i, least = layout->count - (layout->at[ROLE_TENANT] == layout->count - 1);
	int op = layout->at[ROLE_OP];
	enum outcome outcome = GOT_REQUEST;

	*record = (struct record) {};
	if (row->written < least || (row->count > layout->count && !layout->open_ended))
		return sc_refuse(why, GOT_BROKEN, "%d fields, where this trace has %d", row->count,
				 layout->count);
	if (op >= 0 && layout->skips_empty && !*row->fields[op])
		return GOT_OTHER;
	if (op >= 0)
		outcome = read_op(row->fields[op], layout->columns[op].op_code, &record->write,
				  why);
	/* A flush need not have an offset or a size. */
	if (outcome != GOT_REQUEST)
		return outcome;
	for (i = 0; i < layout->count; i++)
		if (!read_field(layout, &layout->columns[i], i < row->written ? row->fields[i] : "",
				record, why))
			return GOT_BROKEN;
	record->tenant = record->tenant ?: record->volume;
	if (record->bytes)
		return GOT_REQUEST;
	return layout->skips_empty ? GOT_OTHER : sc_refuse(why, GOT_BROKEN, "the size is 0");
}
