/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * What the columns of a delimited trace mean. A header, --columns and the table of
 * published formats all say so in the same words.
 */
#ifndef SC_TOOL_TRACE_COLUMNS_H
#define SC_TOOL_TRACE_COLUMNS_H

#include "row.h"

#define SECTOR_BYTES	512
#define UNIT_BLOCKS	U64_MAX		/* of a size that is not stated */

/* What one line or binary record asks for. The texts last until the next is read. */
struct record {
	u64 time_us, offset, bytes;
	const char *object;	/* in place of the offset */
	const char *volume;	/* names an address space of its own; or NULL */
	const char *tenant;	/* or NULL */
	bool write;
};

enum outcome {
	GOT_REQUEST,
	GOT_OTHER,		/* a sound record that is no read or write */
	GOT_TEXT,		/* a line of the format's own that is no record */
	GOT_BROKEN,
	GOT_END,
};

enum role {
	ROLE_NONE,
	ROLE_TIME,
	ROLE_OP,
	ROLE_OFFSET,
	ROLE_SIZE,
	ROLE_ID,
	ROLE_TENANT,
	ROLE_VOLUME,		/* several of these make one name */
	ROLE_HOST,		/* in a header: part of the volume's name, if there is a volume */
	NR_ROLES
};

/* How the operation is written. */
enum op_code { OP_WORDS, OP_IS_WRITE, OP_IS_READ, OP_SCSI };

/* When several headings could have a role, the highest rank has it. */
enum rank { RANK_VAGUE, RANK_USUAL, RANK_OWN };

struct column {
	enum role role;
	enum rank rank;
	enum op_code op_code;
	u64 unit;		/* in nanoseconds or bytes; 0 if it is not stated */
	bool hex, decimal_comma;
	bool whole_sectors;	/* it is taken for bytes only as long as this holds */
};

struct layout {
	struct column columns[MAX_FIELDS];
	int count;
	int at[NR_ROLES];	/* the first column with each role, or -1 */
	bool open_ended;	/* rows may have further fields */
	bool skips_empty;	/* a blank operation or a size of 0 is no error */
	char volume[MAX_LINE + 1];
};

static inline bool layout_has(const struct layout *layout, enum role role)
{
	return layout->at[role] >= 0;
}

/* headings.c */
struct column column_called(const char *heading);
bool headings_match(const char *one, const char *other);
void column_describe(const struct column *column, FILE *out);

/* columns.c. Those that return false have written the reason into @why. */
bool layout_from_list(struct layout *layout, const char *list, char *why);
bool layout_from_header(struct layout *layout, const struct row *header, char *why);
bool layout_rearrange(struct layout *layout, const char *headings, const struct row *header);
bool layout_is_own(const struct layout *layout);
char *layout_describe(const struct layout *layout);

/* values.c */
bool read_amount(const char *text, const struct column *column, u64 *bytes, char *why);
bool read_time(const char *text, const struct column *column, u64 *time_us, char *why);
bool shows_decimal_comma(const char *text);
enum outcome read_op_word(const char *text, bool *write);
enum outcome read_scsi_op(u32 opcode, bool *write);
enum outcome layout_read(struct layout *layout, const struct row *row, struct record *record,
			 char *why);

#endif
