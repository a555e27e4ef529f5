// SPDX-License-Identifier: GPL-2.0-only
/* Cuts lines into fields, and finds out which format they are in. */
#include <ctype.h>

#include "formats.h"

#define MAX_TITLE_LINES 20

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
	*out = '\0';
	return at + 1;
}

/* Empty fields at the end do not count. Returns false if a quote is left open. */
static bool split(char *at, char separator, struct row *row)
{
	char *field, *end;
	bool last = false;
	int count = 0;

	row->count = 0;
	while (!last && count < MAX_FIELDS) {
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
		row->fields[count++] = field;
		if (*field)
			row->count = count;
	}
	return true;
}

static bool is_noise(const char *line)
{
	line += strspn(line, " \t");
	return *line == '#' || !line[strspn(line, " \t,;|\"\x1a")];
}

static char *next_line(struct parser *parser)
{
	char *line;

	do
		line = input_line(parser->input);
	while (line && !isdigit((u8)*line) && is_noise(line));
	return line;
}

static bool try_format(struct parser *parser, const struct format *format)
{
	struct row *row = &parser->row;
	bool header = format->is_header && format->is_header(parser, row);

	if (!header && !(format->is_data && format->is_data(parser, row)))
		return false;
	parser->format = format;
	parser->nr_fields = format->free_form ? 0 : row->count;
	parser->row_pending = !header;
	parser->first_heading = header ? text_of("%s", row->fields[0]) : NULL;
	return true;
}

static bool recognise(struct parser *parser, const char *line, const struct format *forced)
{
	const struct format *format;
	const char *separator;

	for (separator = ",;\t| "; *separator; separator++) {
		parser->separator = *separator;
		snprintf(parser->name, sizeof(parser->name), "%s", line);
		if (!split(parser->name, *separator, &parser->row))
			continue;
		for (format = trace_formats; format->name; format++)
			if ((!forced || format == forced) && try_format(parser, format))
				return true;
	}
	return false;
}

static const struct format *format_called(const char *name)
{
	const struct format *format;
	char names[256] = "";

	for (format = trace_formats; format->name; format++) {
		if (!strcasecmp(format->name, name))
			return format;
		snprintf(names + strlen(names), sizeof(names) - strlen(names), " %s", format->name);
	}
	fail(EXIT_USAGE, "no trace format is called '%s'; there are:%s", name, names);
}

/* Lines of words above the header are titles. One that starts as a number is bad data. */
void parser_start(struct parser *parser, const char *path, const char *format)
{
	const struct format *forced = format ? format_called(format) : NULL;
	const char *line;
	int titles;

	parser->input = input_open(path);
	for (titles = 0; (line = next_line(parser)); titles++) {
		if (recognise(parser, line, forced))
			return;
		line += strspn(line, " \t\"");
		if (titles == MAX_TITLE_LINES || strspn(line, "0123456789.-,;| \t") > 5 ||
		    (isdigit((u8)*line) && strchr(",;|\t", line[strspn(line, "0123456789")])))
			break;
	}
	if (!line && !titles)
		input_fail(parser->input, "holds no requests");
	input_fail(parser->input,
		   "this is no header or record of %s%s; a CSV starts with time_us,op,offset,size or time_us,id,size",
		   forced ? "format " : "a known trace format", forced ? forced->name : "");
}

/* Files that were joined repeat their header. */
static bool repeats_header(const struct parser *parser, const struct row *row)
{
	int i;

	if (!parser->first_heading || isdigit((u8)*row->fields[0]) ||
	    strcasecmp(row->fields[0], parser->first_heading) != 0)
		return false;
	for (i = 1; i < row->count && !parser->format->free_form; i++)
		if (isdigit((u8)*row->fields[i]))
			return false;
	return true;
}

static bool next_row(struct parser *parser)
{
	struct row *row = &parser->row;
	char *line;

	if (parser->row_pending) {
		parser->row_pending = false;
		return true;
	}
	do {
		line = next_line(parser);
		if (!line)
			return false;
		if (!split(line, parser->separator, row))
			input_fail(parser->input, "a quote is not closed");
	} while (!row->count || repeats_header(parser, row));

	/* The tenant may be left empty. */
	if (row->count + 1 == parser->nr_fields && parser->first_heading &&
	    parser->columns[COLUMN_TENANT] == row->count)
		row->fields[row->count++] = "";
	if (parser->nr_fields && row->count != parser->nr_fields)
		input_fail(parser->input, "%d fields, where this %s trace has %d", row->count,
			   parser->format->name, parser->nr_fields);
	return true;
}

bool parser_next(struct parser *parser, struct record *record)
{
	while (next_row(parser)) {
		*record = (struct record) {};
		if (parser->format->read(parser, &parser->row, record))
			return true;
	}
	return false;
}
