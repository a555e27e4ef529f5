// SPDX-License-Identifier: GPL-2.0-only
/* Sorts the lines at the top of a text trace into titles, a header and the first record. */
#include "reader.h"

static int count_known_headings(const struct row *row)
{
	int i, count = 0;

	for (i = 0; i < row->count; i++)
		count += column_called(row->fields[i]).role != ROLE_NONE;
	return count;
}

/* Sound or broken. A title may well have a number in it, and with spaces several. */
static bool looks_like_record(const struct row *row, char separator)
{
	int i, values = row_count_numbers(row);

	if (separator == ' ')
		return values >= 2 && values * 2 >= row->count;
	for (i = 0; i < row->count; i++)
		values += is_one_of(row->fields[i], "nan null n/a") ||
			  (row->count > 2 && is_one_of(row->fields[i], "r w read write"));
	return values >= 2 || (values && is_number(row->fields[0]));
}

static bool is_record(const char *line, const struct layout *stated)
{
	const char *separator;
	char why[SC_WHY_SIZE];
	struct row_copy copy;
	struct layout layout;
	struct record record;

	for (separator = SEPARATORS; *separator; separator++) {
		if (looks_like_record(row_split_copy(&copy, line, *separator), *separator))
			return true;
		if (!stated)
			continue;
		layout = *stated;
		if (layout_read(&layout, &copy.row, &record, why) == GOT_REQUEST)
			return true;
	}
	return false;
}

/* The first line with any content, after @skip lines. */
static const char *content_ahead(struct input *input, u32 skip)
{
	const char *line;

	do
		line = input_look_ahead(input, skip++);
	while (line && (is_blank(line) || is_comment(line)));
	return line;
}

/*
 * The separator with which @line names at least two columns, or 0. Prose can do
 * that too, so where it is a possibility, the line must also match the record below.
 */
static char header_separator(const char *line, const char *below, bool maybe_prose)
{
	const char *separator;
	struct row_copy copy;
	const struct row *row;
	int count;

	for (separator = SEPARATORS; *separator; separator++) {
		row = row_split_copy(&copy, line, *separator);
		count = row->count;
		if (row_count_numbers(row) || count_known_headings(row) < 2)
			continue;
		if (!maybe_prose && *separator != ' ')
			return *separator;
		row = row_split_copy(&copy, below ?: "", *separator);
		if (row->count == count && row_count_numbers(row))
			return *separator;
	}
	return 0;
}

static void skip_line(struct reader *reader, enum skip kind)
{
	input_line(reader->input);
	reader->account.skipped[kind]++;
}

static void take_line(struct reader *reader, struct title *title, const char *text, enum skip kind)
{
	snprintf(title->text, sizeof(title->text), "%s", text);
	skip_line(reader, kind);
	title->line_number = input_position(reader->input);
}

/* NumPy and gnuplot put the header in a comment. The last one that suits the records counts. */
static void take_comment(struct reader *reader, struct preamble *preamble, const char *line)
{
	const char *text = line + strspn(line, " \t#");
	char separator = header_separator(text, content_ahead(reader->input, 1), true);

	if (!separator) {
		skip_line(reader, SKIP_COMMENT);
		return;
	}
	preamble->separator = separator;
	take_line(reader, &preamble->header, text,
		  preamble->header.line_number ? SKIP_COMMENT : SKIP_HEADER);
}

/* Stops after a header, or before the first record. @stated is from --columns, or NULL. */
void preamble_read(struct reader *reader, struct preamble *preamble, const struct layout *stated)
{
	struct input *input = reader->input;
	struct row_copy copy;
	const char *line;
	char separator;

	preamble->nr_titles = 0;
	preamble->header.line_number = 0;
	while ((line = input_look_ahead(input, 0))) {
		if (is_blank(line) || blkparse_is_opening(line)) {
			skip_line(reader, is_blank(line) ? SKIP_BLANK : SKIP_TEXT);
			continue;
		}
		if (is_comment(line)) {
			take_comment(reader, preamble, line);
			continue;
		}
		if (fio_version(row_split_copy(&copy, line, ' ')))
			return;
		separator = header_separator(line, content_ahead(input, 1), false);
		if (separator) {
			preamble->separator = separator;
			take_line(reader, &preamble->header, line, SKIP_HEADER);
			return;
		}
		if (preamble->nr_titles == MAX_TITLES || is_record(line, stated))
			return;
		take_line(reader, &preamble->titles[preamble->nr_titles++], line, SKIP_TEXT);
	}
}
