// SPDX-License-Identifier: GPL-2.0-only
#include <ctype.h>

#include "row.h"

static bool is_padding(char c, char separator)
{
	return c == ' ' || (c == '\t' && separator != '\t');
}

/* Takes the quotes off the field at @at, in place. Returns what follows it, or NULL. */
static char *unquote(char *at)
{
	char *out = at;

	for (at++; *at != '"' || at[1] == '"'; at++) {
		if (!*at)
			return NULL;
		at += *at == '"';
		*out++ = *at;
	}
	/* What follows the quote joins the field, so that "1"2 does not pass for 1. */
	memmove(out, at + 1, strlen(at + 1) + 1);
	return out;
}

/* Cuts up @line in place. Returns false if a quote is left open. */
bool row_split(struct row *row, char *line, char separator)
{
	char *at = line, *field, *end;
	bool last = false;

	row->count = 0;
	row->written = 0;
	while (!last && row->written < MAX_FIELDS) {
		while (is_padding(*at, separator))
			at++;
		field = at;
		if (*at == '"')
			at = unquote(at);
		if (!at)
			return false;
		while (*at && *at != separator && !(separator == ' ' && *at == '\t'))
			at++;
		last = !*at;
		for (end = at++; end > field && is_padding(end[-1], separator);)
			end--;
		*end = '\0';
		row->fields[row->written++] = field;
		if (*field)
			row->count = row->written;
	}
	if (separator == ' ')
		row->written = row->count;
	return true;
}

/* A line with an open quote gives a row of no fields. */
const struct row *row_split_copy(struct row_copy *copy, const char *line, char separator)
{
	snprintf(copy->text, sizeof(copy->text), "%s", line);
	if (!row_split(&copy->row, copy->text, separator)) {
		copy->row.count = 0;
		copy->row.written = 0;
	}
	return &copy->row;
}

int row_count_numbers(const struct row *row)
{
	int i, count = 0;

	for (i = 0; i < row->count; i++)
		count += is_number(row->fields[i]);
	return count;
}

/* A spreadsheet's empty row has separators, and DOS ends a file with ^Z. */
bool is_blank(const char *line)
{
	return !line[strspn(line, SEPARATORS "\"\x1a")];
}

/* A spreadsheet writes #DIV/0!, #N/A and the like in place of a number. */
bool is_comment(const char *line)
{
	char cell[16];

	line += strspn(line, " \t");
	if (*line != '#')
		return false;
	snprintf(cell, sizeof(cell), "%.*s", (int)strcspn(line, SEPARATORS), line);
	return !is_one_of(cell, "#DIV/0! #N/A #NAME? #NULL! #NUM! #REF! #VALUE!");
}

bool is_digits(const char *text)
{
	return *text && !text[strspn(text, "0123456789")];
}

/* In any notation, whether or not a trace may use it. */
bool is_number(const char *text)
{
	text += *text == '-' || *text == '+';
	if (!strncasecmp(text, "0x", 2))
		return isxdigit((u8)text[2]);
	if (!isdigit((u8)*text))
		return false;
	text += strspn(text, "0123456789.,");
	if (tolower((u8)*text) != 'e')
		return !*text;
	return is_digits(text + 1 + (text[1] == '-' || text[1] == '+'));
}

/* Whether @text is one of the @words, which are separated by spaces. Case does not matter. */
bool is_one_of(const char *text, const char *words)
{
	size_t length = strlen(text), size;

	for (; *words; words += size + !!words[size]) {
		size = strcspn(words, " ");
		if (size == length && !strncasecmp(text, words, size))
			return true;
	}
	return false;
}
