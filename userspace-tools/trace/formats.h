/* SPDX-License-Identifier: GPL-2.0-only */
/* How the lines of each trace format are recognised and read. */
#ifndef SC_TOOL_TRACE_FORMATS_H
#define SC_TOOL_TRACE_FORMATS_H

#include "input.h"

#define MAX_FIELDS 32

struct row {
	char *fields[MAX_FIELDS];
	int count;
};

/* What one line asks for. The texts last until the next line is read. */
struct record {
	u64 time_us, offset, bytes;
	const char *object;	/* in place of the offset */
	const char *volume;	/* names an address space of its own; or NULL */
	const char *tenant;	/* or NULL */
	bool write;
};

enum column {
	COLUMN_TIME,
	COLUMN_OP,
	COLUMN_OFFSET,
	COLUMN_SIZE,
	COLUMN_ID,
	COLUMN_TENANT,
	NR_COLUMNS
};

struct parser {
	struct input *input;
	const struct format *format;
	char separator;		/* a space stands for any run of blanks */
	int nr_fields;		/* that each row must have; 0 if it varies */
	int columns[NR_COLUMNS];	/* where the header puts each, or -1 */
	char *first_heading;
	struct row row;
	bool row_pending;	/* detection has read it, and it is data */
	char name[MAX_LINE + 1];
};

struct format {
	const char *name;
	bool objects;
	bool free_form;		/* its rows differ in length */
	/* Each says whether a row is the format's header, or could be its data. */
	bool (*is_header)(struct parser *parser, const struct row *row);
	bool (*is_data)(struct parser *parser, const struct row *row);
	/* Returns false for a row that is no read or write. */
	bool (*read)(struct parser *parser, const struct row *row, struct record *record);
};

extern const struct format trace_formats[];	/* ends with an empty one */

/* parser.c */
void parser_start(struct parser *parser, const char *path, const char *format);
bool parser_next(struct parser *parser, struct record *record);

#endif
