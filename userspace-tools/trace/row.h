/* SPDX-License-Identifier: GPL-2.0-only */
/* A line of text, cut into fields. */
#ifndef SC_TOOL_TRACE_ROW_H
#define SC_TOOL_TRACE_ROW_H

#include "input.h"

#define MAX_FIELDS	128
/* A space stands for any run of blanks. */
#define SEPARATORS	",;\t| "

struct row {
	char *fields[MAX_FIELDS];
	int count;		/* without the empty ones at the end */
	int written;		/* with them */
};

/* For a line that must stay as it is. */
struct row_copy {
	struct row row;
	char text[MAX_LINE + 1];
};

bool row_split(struct row *row, char *line, char separator);
const struct row *row_split_copy(struct row_copy *copy, const char *line, char separator);
int row_count_numbers(const struct row *row);

bool is_blank(const char *line);
bool is_comment(const char *line);
bool is_digits(const char *text);
bool is_number(const char *text);
bool is_one_of(const char *text, const char *words);

#endif
