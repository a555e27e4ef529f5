// SPDX-License-Identifier: GPL-2.0-only
/* fio's iologs, and its other logs, which are easily taken for traces. */
#include "reader.h"

/* From "fio version 2 iolog". 0 for any other line, and -1 for an unknown version. */
int fio_version(const struct row *row)
{
	if (row->count != 4 || !is_one_of(row->fields[0], "fio") ||
	    !is_one_of(row->fields[3], "iolog"))
		return 0;
	return is_one_of(row->fields[2], "2 3") ? *row->fields[2] - '0' : -1;
}

/* time, value, direction, block size [, offset] [, priority] */
bool fio_is_measurement_log(const struct sample *sample)
{
	const struct row *row;
	int i;

	for (i = 0; i < sample->nr_rows; i++) {
		row = &sample->lines[i].row;
		if (row->count < 4 || row->count > 6 || row_count_numbers(row) != row->count ||
		    !is_one_of(row->fields[2], "0 1 2") ||
		    strtoull(row->fields[3], NULL, 10) % SECTOR_BYTES)
			return false;
		/* fio puts a space after each comma. */
		if (row->fields[1][-1] != ' ')
			return false;
	}
	return sample->nr_rows;
}

/* [time] file action [offset length] */
static enum outcome fio_next(struct reader *reader, struct record *record, char *why)
{
	static const struct column time = { ROLE_TIME, .unit = NSEC_PER_USEC },
				   offset = { ROLE_OFFSET }, size = { ROLE_SIZE };
	enum outcome outcome = reader_next_row(reader, why);
	const struct row *row = &reader->row;
	int timed = reader->version == 3;
	char * const *fields = row->fields + timed;

	if (outcome != GOT_REQUEST)
		return outcome;
	if (reader->version < 0)
		return sc_refuse(why, GOT_BROKEN, "only versions 2 and 3 of fio's iolog are known");
	if (fio_version(row) == reader->version)
		return GOT_TEXT;
	if (row->count >= 2 + timed &&
	    is_one_of(fields[1], "add open close wait sync datasync trim"))
		return GOT_OTHER;
	if (row->count != 4 + timed || !is_one_of(fields[1], "read write"))
		return sc_refuse(why, GOT_BROKEN,
				 "a file, read or write, an offset and a length are expected");
	record->volume = fields[0];
	record->write = is_one_of(fields[1], "write");
	if ((timed && !read_time(row->fields[0], &time, &record->time_us, why)) ||
	    !read_amount(fields[2], &offset, &record->offset, why) ||
	    !read_amount(fields[3], &size, &record->bytes, why))
		return GOT_BROKEN;
	return GOT_REQUEST;
}

const struct format fio_format = { "fio", "time:us,volume,op,offset:bytes,size:bytes", fio_next };
