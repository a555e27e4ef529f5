// SPDX-License-Identifier: GPL-2.0-only
#include <ctype.h>
#include <stdarg.h>

#include "reader.h"

void reader_note(struct reader *reader, const char *format, ...)
{
	struct account *account = &reader->account;
	va_list arguments;
	char note[512];

	va_start(arguments, format);
	vsnprintf(note, sizeof(note), format, arguments);
	va_end(arguments);
	account->notes = append_text(account->notes, &account->nr_notes, note);
}

/* Returns NULL for a file of text. */
static const struct format *detect_binary(struct reader *reader, const struct format *forced)
{
	const struct format * const *format;
	const char *kind;
	size_t size;
	const u8 *head = input_head(reader->input, &size);

	/* blktrace leaves an empty file for a CPU that did no I/O. */
	if (!size && blktrace_stem(reader->path) && (!forced || forced == &blktrace_format))
		return &blktrace_format;
	if (!size)
		input_fail(reader->input, "is empty");
	kind = foreign_kind(head, size);
	if (kind)
		input_fail(reader->input, "is %s", kind);
	for (format = trace_formats; *format; format++) {
		if (!(*format)->starts || !(*format)->starts(reader, head, size))
			continue;
		if (forced && forced != *format && !forced->starts)
			input_fail(reader->input, "is a binary %s trace, not text",
				   (*format)->name);
		if (!forced || forced == *format)
			return *format;
	}
	/* It alone has no mark to go by, so only the user can be sure. */
	if (forced == &oracle_general_format)
		return forced;
	if (forced && forced->starts)
		input_fail(reader->input, "does not start as a %s trace does", forced->name);
	if (looks_binary(head, size))
		input_fail(reader->input,
			   "is a binary file of an unknown kind; the binary formats are blktrace, vscsi and oracleGeneral");
	return NULL;
}

/* @reader is zeroed but for its path. @format and @columns are what the user said, or NULL. */
void reader_open(struct reader *reader, const struct format *format, const char *columns)
{
	if (columns && !strcmp(columns, "auto"))
		columns = NULL;
	reader->queued = &reader->own_queued;
	reader->input = input_create(reader->path);
	input_open(reader->input);
	reader->format = detect_binary(reader, columns ? &block_format : format);
	if (reader->format) {
		reader->objects = reader->format->objects;
	} else {
		input_start_text(reader->input);
		detect_text(reader, format, columns);
	}
	if (!reader->account.columns)
		reader->account.columns = text_of("%s", reader->format->columns);
}

static void free_texts(char **texts, size_t count)
{
	while (count--)
		free(texts[count]);
	free(texts);
}

void reader_close(struct reader *reader)
{
	if (reader->input)
		input_close(reader->input);
	free_texts(reader->account.ignored, reader->account.nr_ignored);
	free_texts(reader->account.notes, reader->account.nr_notes);
	free(reader->account.columns);
	free(reader->header);
}

/* Puts the next line into reader->row. GOT_REQUEST means no more than that it is there. */
enum outcome reader_next_row(struct reader *reader, char *why)
{
	char *line;

	while ((line = input_line(reader->input))) {
		if (isdigit((u8)*line) || !(is_blank(line) || is_comment(line)))
			break;
		reader->account.skipped[is_blank(line) ? SKIP_BLANK : SKIP_COMMENT]++;
	}
	if (!line)
		return GOT_END;
	if (!row_split(&reader->row, line, reader->separator))
		return sc_refuse(why, GOT_BROKEN, "a quote is not closed");
	return GOT_REQUEST;
}

/* Files that were joined repeat their header. Any other header would change the meaning. */
static bool repeats_header(const struct reader *reader)
{
	const struct row *header;
	struct row_copy copy;
	int i;

	if (!reader->header)
		return false;
	header = row_split_copy(&copy, reader->header, reader->separator);
	for (i = 0; i < header->count && i < reader->row.count; i++)
		if (!headings_match(header->fields[i], reader->row.fields[i]))
			return false;
	return header->count == reader->row.count;
}

enum outcome reader_next_delimited(struct reader *reader, struct record *record, char *why)
{
	enum outcome outcome;
	char *at;

	while ((outcome = reader_next_row(reader, why)) == GOT_REQUEST) {
		outcome = layout_read(&reader->layout, &reader->row, record, why);
		if (outcome != GOT_BROKEN || !repeats_header(reader))
			break;
		reader->account.skipped[SKIP_HEADER]++;
	}
	for (at = reader->layout.volume; reader->format->lower_case && *at; at++)
		*at = (char)tolower((u8)*at);
	return outcome;
}

bool reader_next(struct reader *reader, struct record *record)
{
	char why[SC_WHY_SIZE];

	for (;;) {
		*record = (struct record) {};
		switch (reader->format->next(reader, record, why)) {
		case GOT_REQUEST:
			return true;
		case GOT_END:
			return false;
		case GOT_OTHER:
			reader->account.skipped[SKIP_OTHER]++;
			break;
		case GOT_TEXT:
			reader->account.skipped[SKIP_TEXT]++;
			break;
		case GOT_BROKEN:
			input_fail(reader->input, "%s", why);
		}
	}
}
