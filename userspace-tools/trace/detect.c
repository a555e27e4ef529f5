// SPDX-License-Identifier: GPL-2.0-only
/* Settles the format and the columns of a text trace, or refuses it with the reason. */
#include "reader.h"

/* Too large for the stack. Files are opened one at a time, and nothing here outlasts that. */
static struct preamble preamble;
static struct sample sample;

static __noreturn void refuse_at(struct reader *reader, u64 line_number, const char *why)
{
	char text[SC_WHY_SIZE + 128];

	snprintf(text, sizeof(text), "%s; %s", why, HOW_TO_STATE);
	input_fail_at(reader->input, line_number, text);
}

static __noreturn void refuse_first_record(struct reader *reader, const char *why)
{
	refuse_at(reader, input_position(reader->input) + 1, why);
}

/* Chooses the separator with which reader->layout reads most rows, or else gives most fields. */
static int fit_separator(struct reader *reader)
{
	const char *separator;
	int score, best = -1;
	struct layout layout;

	for (separator = SEPARATORS; *separator; separator++) {
		layout = reader->layout;
		sample_take(&sample, reader->input, *separator);
		score = sample_try(&sample, &layout) * (MAX_FIELDS + 1);
		score += sample.nr_rows ? sample.lines[0].row.count : 0;
		if (score > best) {
			best = score;
			reader->separator = *separator;
		}
	}
	sample_take(&sample, reader->input, reader->separator);
	return sample_try(&sample, &reader->layout);
}

/* A title with as many fields as a record is a header of unknown names, or a broken record. */
static void check_titles(struct reader *reader, bool stated)
{
	const struct title *title = preamble.titles + preamble.nr_titles;
	struct row_copy copy;
	const struct row *row;

	while (sample.nr_rows && title-- > preamble.titles) {
		row = row_split_copy(&copy, title->text, reader->separator);
		if (row->count != sample.lines[0].row.count)
			continue;
		if (!stated || reader->header || row_count_numbers(row))
			refuse_at(reader, title->line_number,
				  "this line is a broken record, or a header of unknown names");
		reader->header = text_of("%s", title->text);
		reader->account.skipped[SKIP_TEXT]--;
		reader->account.skipped[SKIP_HEADER]++;
	}
}

/* An offset or a size of no stated unit is in bytes, if the first rows bear that out. */
static void settle_units(struct reader *reader)
{
	struct layout *layout = &reader->layout;
	const char *doubt = doubt_unstated_units(&sample, layout);
	struct column *column;

	if (doubt && !layout_is_own(layout))
		refuse_at(reader, preamble.header.line_number, doubt);
	if (doubt)
		reader_note(reader, "%s; if so, state the units with --columns", doubt);
	for (column = layout->columns; column < layout->columns + layout->count; column++)
		if (column->role == ROLE_OFFSET || column->role == ROLE_SIZE)
			column->unit = column->unit ?: 1;
	reader->format = layout_has(layout, ROLE_ID) ? &object_format : &block_format;
}

/* The columns come from the user, by --columns or by a format's name. */
static void follow_user(struct reader *reader, const char *option)
{
	fit_separator(reader);
	if (!reader->header)
		check_titles(reader, true);
	if (reader->header)
		reader_note(reader, "%s overrides the header", option);
}

static bool has_published_header(struct reader *reader, const struct format *format,
				 const struct row *header)
{
	if (!format->headings)
		return false;
	format_lay_out(format, &reader->layout);
	return layout_rearrange(&reader->layout, format->headings, header);
}

static bool is_generic(const struct format *format)
{
	return !format || format == &block_format || format == &object_format;
}

static void follow_header(struct reader *reader, const struct format *forced)
{
	const struct format * const *format;
	const struct row *header;
	char why[SC_WHY_SIZE];
	struct row_copy copy;

	reader->separator = preamble.separator;
	header = row_split_copy(&copy, reader->header, reader->separator);
	sample_take(&sample, reader->input, reader->separator);
	for (format = trace_formats; *format; format++) {
		if ((forced && forced != *format) || !has_published_header(reader, *format, header))
			continue;
		reader->format = *format;
		if (sample_try(&sample, &reader->layout) ? forced || !(*format)->doubt(&sample) :
							   !!forced)
			return;
	}
	if (!is_generic(forced)) {
		reader->format = forced;
		format_lay_out(forced, &reader->layout);
		follow_user(reader, "--format");
		return;
	}
	if (!layout_from_header(&reader->layout, header, why))
		refuse_at(reader, preamble.header.line_number, why);
	sample_try(&sample, &reader->layout);
	settle_units(reader);
	if (forced && forced != reader->format)
		input_fail(reader->input, "this is the header of format %s, not %s",
			   reader->format->name, forced->name);
}

struct candidate {
	const struct format *format;
	const char *doubt;
	char separator;
	int nr_sound;
};

/* More sound rows win; with as many, the one that is not in doubt. */
static int merit(const struct candidate *candidate)
{
	return 2 * candidate->nr_sound + !candidate->doubt;
}

/* Finds the two formats that suit the rows best. */
static void rank_formats(struct reader *reader, struct candidate *best, struct candidate *second)
{
	const struct format * const *format;
	struct candidate next;
	const char *separator;

	for (separator = SEPARATORS; *separator; separator++) {
		sample_take(&sample, reader->input, *separator);
		for (format = trace_formats; *format; format++) {
			if (!(*format)->doubt)
				continue;
			format_lay_out(*format, &reader->layout);
			next = (struct candidate) { *format, NULL, *separator,
						    sample_try(&sample, &reader->layout) };
			if (!sample.nr_requests || next.nr_sound * 4 < sample.nr_rows)
				continue;
			next.doubt = (*format)->doubt(&sample);
			if (merit(&next) > merit(best))
				swap(next, *best);
			if (merit(&next) > merit(second) && next.format != best->format)
				*second = next;
		}
	}
}

static void recognise_by_rows(struct reader *reader)
{
	struct candidate best = {}, second = {};
	char why[SC_WHY_SIZE];

	sample_take(&sample, reader->input, ',');
	if (fio_is_measurement_log(&sample))
		input_fail_at(reader->input, 0,
			      "is a latency or bandwidth log of fio, which has no offsets unless log_offset was set; then give --columns time:ms,-,is_write,size,offset. fio's write_iolog makes a trace");
	rank_formats(reader, &best, &second);
	if (!best.format)
		refuse_first_record(reader, "this is no header or record of a known trace format");
	if (best.doubt) {
		snprintf(why, sizeof(why),
			 "the rows have the columns of format %s, but %s. Give --format %s if it is one",
			 best.format->name, best.doubt, best.format->name);
		refuse_first_record(reader, why);
	}
	if (merit(&second) == merit(&best)) {
		snprintf(why, sizeof(why), "this could be format %s or %s. Choose with --format",
			 best.format->name, second.format->name);
		refuse_first_record(reader, why);
	}
	reader->format = best.format;
	reader->separator = best.separator;
	format_lay_out(best.format, &reader->layout);
	sample_take(&sample, reader->input, best.separator);
	sample_try(&sample, &reader->layout);
	check_titles(reader, false);
	if (best.format->note)
		reader_note(reader, "%s", best.format->note);
}

/* The output of fio and of blkparse, whose lines are not all alike. */
static bool recognise_tool(struct reader *reader, const struct format *forced)
{
	sample_take(&sample, reader->input, ' ');
	reader->separator = ' ';
	reader->version = sample.nr_rows ? fio_version(&sample.lines[0].row) : 0;
	if (reader->version && (!forced || forced == &fio_format)) {
		reader->format = &fio_format;
		reader->timing = reader->version == 2 ? TIMES_ABSENT : TIMES_KNOWN;
		if (reader->version == 2)
			reader->account.columns = text_of("%s", strchr(fio_format.columns, ',') + 1);
	} else if ((!forced || forced == &blkparse_format) && blkparse_starts(reader, &sample)) {
		reader->format = &blkparse_format;
	} else if (forced && !format_is_delimited(forced)) {
		input_fail(reader->input, "does not start as a %s trace does", forced->name);
	}
	return reader->format;
}

static void give_account(struct reader *reader)
{
	struct account *account = &reader->account;
	const struct layout *layout = &reader->layout;
	struct row_copy copy;
	const struct row *header = row_split_copy(&copy, reader->header ?: "", reader->separator);
	int i;

	account->columns = layout_describe(layout);
	for (i = 0; i < header->count; i++)
		if ((i >= layout->count || !layout->columns[i].role) && *header->fields[i])
			account->ignored = append_text(account->ignored, &account->nr_ignored,
						       header->fields[i]);
	reader->objects = layout_has(layout, ROLE_ID);
	if (!reader->objects && !layout_has(layout, ROLE_OP))
		reader_note(reader, "no column gives the operation, so every request is a read");
	if (!layout_has(layout, ROLE_TIME)) {
		reader->timing = TIMES_ABSENT;
	} else if (!layout->columns[layout->at[ROLE_TIME]].unit) {
		reader->timing = TIMES_WITHOUT_UNIT;
		reader_note(reader, "the times have no stated unit, so the pauses are left out");
	}
}

void detect_text(struct reader *reader, const struct format *format, const char *columns)
{
	char why[SC_WHY_SIZE];

	if (columns && !layout_from_list(&reader->layout, columns, why))
		fail(EXIT_USAGE, "--columns: %s; 'man sizecache' lists the names", why);
	reader->layout.open_ended = true;
	preamble_read(reader, &preamble, columns ? &reader->layout : NULL);
	if (preamble.header.line_number)
		reader->header = text_of("%s", preamble.header.text);
	else if (!input_look_ahead(reader->input, 0) && preamble.nr_titles)
		refuse_at(reader, preamble.titles[0].line_number,
			  "this is no header or record of a known trace format");
	else if (!input_look_ahead(reader->input, 0))
		input_fail(reader->input, "holds no requests");

	if (columns) {
		follow_user(reader, "--columns");
		settle_units(reader);
	} else if (recognise_tool(reader, format)) {
		return;
	} else if (reader->header) {
		follow_header(reader, format);
	} else if (format) {
		reader->format = format;
		format_lay_out(format, &reader->layout);
		follow_user(reader, "--format");
	} else {
		recognise_by_rows(reader);
	}
	give_account(reader);
}
