// SPDX-License-Identifier: GPL-2.0-only
/* Puts a layout together from a list of names or from a header, and checks that it is whole. */
#include "columns.h"

static void index_roles(struct layout *layout)
{
	int i;

	for (i = 0; i < NR_ROLES; i++)
		layout->at[i] = -1;
	for (i = layout->count; i--;)
		layout->at[layout->columns[i].role] = i;
}

static void drop_role(struct layout *layout, enum role role)
{
	int i;

	for (i = 0; i < layout->count; i++)
		if (layout->columns[i].role == role)
			layout->columns[i] = (struct column) {};
	index_roles(layout);
}

/* Leaves @role to the column of the highest rank. */
static bool settle_rivals(struct layout *layout, enum role role, const struct row *names, char *why)
{
	struct column *columns = layout->columns;
	int i, best = layout->at[role];

	for (i = 0; i < layout->count; i++)
		if (columns[i].role == role && columns[i].rank > columns[best].rank)
			best = i;
	for (i = 0; i < layout->count; i++) {
		if (columns[i].role != role || i == best)
			continue;
		if (columns[i].rank == columns[best].rank)
			return sc_refuse(why, false,
					 "two columns, '%.40s' and '%.40s', mean the same",
					 names->fields[best], names->fields[i]);
		columns[i] = (struct column) {};
	}
	index_roles(layout);
	return true;
}

static bool settle_all_rivals(struct layout *layout, const struct row *names, char *why)
{
	enum role role;

	index_roles(layout);
	for (role = ROLE_TIME; role < ROLE_VOLUME; role++)
		if (!settle_rivals(layout, role, names, why))
			return false;
	return true;
}

/* Blocks have a known size only beside an LBA, which counts the same blocks. */
static bool check_whole(struct layout *layout, const struct row *names, char *why)
{
	struct column *columns = layout->columns;
	int i, offset = layout->at[ROLE_OFFSET], size = layout->at[ROLE_SIZE];

	if (offset < 0 && !layout_has(layout, ROLE_ID))
		return sc_refuse(why, false, "no column is known to give the offset, or an id");
	if (size < 0)
		return sc_refuse(why, false, "no column is known to give the size");
	if (offset >= 0 && columns[offset].unit == SECTOR_BYTES &&
	    columns[size].unit == UNIT_BLOCKS)
		columns[size].unit = SECTOR_BYTES;
	for (i = 0; i < layout->count; i++)
		if (columns[i].unit == UNIT_BLOCKS)
			return sc_refuse(why, false,
					 "'%.40s' does not say how large a block is, as %s:4096 would",
					 names->fields[i], i == size ? "size" : "offset");
	return true;
}

bool layout_from_list(struct layout *layout, const char *list, char *why)
{
	struct row_copy copy;
	const struct row *names = row_split_copy(&copy, list, ',');
	struct column *column;
	int i;

	*layout = (struct layout) { .count = names->count };
	for (i = 0; i < names->count; i++) {
		column = &layout->columns[i];
		*column = column_called(names->fields[i]);
		if (!column->role && *names->fields[i] && strcmp(names->fields[i], "-") != 0)
			return sc_refuse(why, false, "'%.40s' is no column, or has an unknown unit",
					 names->fields[i]);
		/* Each was asked for, so none may give way to another. */
		column->rank = RANK_USUAL;
	}
	if (!settle_all_rivals(layout, names, why))
		return false;
	if (layout_has(layout, ROLE_ID) &&
	    (layout_has(layout, ROLE_OFFSET) || layout_has(layout, ROLE_OP)))
		return sc_refuse(why, false, "a trace of ids has no offset and no operation");
	return check_whole(layout, names, why);
}

/* Whether a block trace means the same without the column that has this heading. */
static bool can_ignore(const struct layout *layout, const char *heading, char *why)
{
	struct column column = column_called(heading);
	bool sectors = layout->columns[layout->at[ROLE_OFFSET]].unit == SECTOR_BYTES ||
		       layout->columns[layout->at[ROLE_SIZE]].unit == SECTOR_BYTES;

	if (column.role == ROLE_ID && column.rank != RANK_OWN && !layout_is_own(layout))
		return sc_refuse(why, false,
				 "the offsets may be within each '%.40s', which is then a volume",
				 heading);
	if (sectors && (headings_match(heading, "sector size") ||
			headings_match(heading, "block size")))
		return sc_refuse(why, false, "'%.40s' suggests that a sector may not be 512 bytes",
				 heading);
	if (*heading && !layout_has(layout, ROLE_OP))
		return sc_refuse(why, false,
				 "no column is known to give the operation, but '%.40s' might",
				 heading);
	return true;
}

bool layout_from_header(struct layout *layout, const struct row *header, char *why)
{
	int i;

	*layout = (struct layout) { .count = header->count };
	for (i = 0; i < header->count; i++)
		layout->columns[i] = column_called(header->fields[i]);
	index_roles(layout);
	if (layout_has(layout, ROLE_OFFSET))
		drop_role(layout, ROLE_ID);
	if (!layout_has(layout, ROLE_VOLUME))
		drop_role(layout, ROLE_HOST);
	if (!layout_has(layout, ROLE_OFFSET) && layout_is_own(layout))
		drop_role(layout, ROLE_OP);
	if (!settle_all_rivals(layout, header, why) || !check_whole(layout, header, why))
		return false;

	if (layout_has(layout, ROLE_ID) && layout_has(layout, ROLE_OP))
		return sc_refuse(why, false,
				 "there is an operation, but no column is known to give the offset");
	for (i = 0; layout_has(layout, ROLE_OFFSET) && i < header->count; i++)
		if (!layout->columns[i].role && !can_ignore(layout, header->fields[i], why))
			return false;
	return true;
}

/*
 * Moves each column to where @header has its heading. @headings has one for each
 * column, or "-" for a column that need not be there. Returns false if one is missing.
 */
bool layout_rearrange(struct layout *layout, const char *headings, const struct row *header)
{
	struct column moved[MAX_FIELDS] = {};
	struct row_copy copy;
	const struct row *wanted = row_split_copy(&copy, headings, ',');
	int from, to, found;

	for (from = 0; from < wanted->count; from++) {
		if (!strcmp(wanted->fields[from], "-"))
			continue;
		found = 0;
		for (to = 0; to < header->count; to++) {
			if (headings_match(wanted->fields[from], header->fields[to])) {
				moved[to] = layout->columns[from];
				found++;
			}
		}
		if (found != 1)
			return false;
	}
	memcpy(layout->columns, moved, sizeof(moved));
	layout->count = header->count;
	index_roles(layout);
	return true;
}

static bool has_own_name(const struct layout *layout, enum role role)
{
	int i;

	for (i = 0; i < layout->count; i++)
		if (layout->columns[i].role == role && layout->columns[i].rank == RANK_OWN)
			return true;
	return false;
}

/* Whether it has the names that "sizecache record" writes, which are documented as bytes. */
bool layout_is_own(const struct layout *layout)
{
	return has_own_name(layout, ROLE_TIME) && has_own_name(layout, ROLE_SIZE) &&
	       (has_own_name(layout, ROLE_OFFSET) || has_own_name(layout, ROLE_ID));
}

/* As --columns takes it. */
char *layout_describe(const struct layout *layout)
{
	char *text = NULL;
	size_t size;
	FILE *out = open_memstream(&text, &size);
	int i;

	for (i = 0; out && i < layout->count; i++) {
		if (i)
			fputc(',', out);
		column_describe(&layout->columns[i], out);
	}
	if (!out || fclose(out))
		fail(EXIT_FAILED, "out of memory");
	return text;
}
