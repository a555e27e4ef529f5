// SPDX-License-Identifier: GPL-2.0-only
/*
 * Judges a layout by the first rows of a file. Rows of numbers fit many layouts,
 * so each doubt_ function asks whether they also make sense in its own.
 */
#include "reader.h"

#define LARGEST_USUAL_REQUEST	SZ_32M
#define MOST_DEVICES		SZ_64K

void sample_take(struct sample *sample, struct input *input, char separator)
{
	const char *line;
	u32 skip = 0;

	sample->nr_rows = 0;
	while (sample->nr_rows < MAX_SAMPLE && (line = input_look_ahead(input, skip++)))
		if (!is_blank(line) && !is_comment(line))
			row_split_copy(&sample->lines[sample->nr_rows++], line, separator);
}

static void find_decimal_commas(const struct sample *sample, struct layout *layout)
{
	const struct row *row;
	struct column *column;
	int i, field;

	for (i = 0; i < sample->nr_rows; i++) {
		row = &sample->lines[i].row;
		for (field = 0; field < min(row->count, layout->count); field++) {
			column = &layout->columns[field];
			if (column->role == ROLE_TIME || column->role == ROLE_OFFSET ||
			    column->role == ROLE_SIZE)
				column->decimal_comma |= shows_decimal_comma(row->fields[field]);
		}
	}
}

/* Returns how many rows are sound. Marks the columns of @layout that show a decimal comma. */
int sample_try(struct sample *sample, struct layout *layout)
{
	char why[SC_WHY_SIZE];
	enum outcome outcome;
	int i;

	find_decimal_commas(sample, layout);
	sample->nr_sound = 0;
	sample->nr_requests = 0;
	for (i = 0; i < sample->nr_rows; i++) {
		outcome = layout_read(layout, &sample->lines[i].row,
				      &sample->requests[sample->nr_requests], why);
		sample->nr_sound += outcome != GOT_BROKEN;
		sample->nr_requests += outcome == GOT_REQUEST;
	}
	return sample->nr_sound;
}

/* How many of the requests have each trait. */
struct traits {
	int count;
	int tiny, huge;
	int odd_offsets, odd_sizes;	/* no multiple of 512 */
	int round;			/* both are multiples of 512 sectors */
	int earlier;			/* than the request before */
};

static struct traits traits_of(const struct sample *sample)
{
	const u64 round = (u64)SECTOR_BYTES * SECTOR_BYTES;
	struct traits traits = { sample->nr_requests };
	const struct record *request;
	int i;

	for (i = 0; i < sample->nr_requests; i++) {
		request = &sample->requests[i];
		traits.tiny += request->bytes < SECTOR_BYTES;
		traits.huge += request->bytes > LARGEST_USUAL_REQUEST;
		traits.odd_offsets += request->offset % SECTOR_BYTES != 0;
		traits.odd_sizes += request->bytes % SECTOR_BYTES != 0;
		traits.round += request->offset % round == 0 && request->bytes % round == 0;
		traits.earlier += i && request->time_us < request[-1].time_us;
	}
	return traits;
}

static bool are_most(int some, int all)
{
	return some * 2 > all;
}

static const char *doubt_byte_sizes(const struct traits *traits)
{
	return are_most(traits->tiny, traits->count) ?
	       "most sizes are below 512, so they may not be bytes" : NULL;
}

static const char *doubt_byte_offsets(const struct traits *traits)
{
	return !traits->odd_sizes && are_most(traits->odd_offsets, traits->count) ?
	       "most offsets are no multiple of 512, so they may not be bytes" : NULL;
}

const char *doubt_bytes(const struct sample *sample)
{
	struct traits traits = traits_of(sample);

	return doubt_byte_sizes(&traits) ?: doubt_byte_offsets(&traits);
}

/* Whether most requests would start where the last ended, if the sizes were in @unit. */
static bool would_be_sequential(const struct sample *sample, u64 unit)
{
	const struct record *requests = sample->requests;
	int i, count = 0;

	for (i = 1; i < sample->nr_requests; i++)
		count += requests[i].offset == requests[i - 1].offset + requests[i - 1].bytes * unit;
	return sample->nr_requests >= LEAST_EVIDENCE && are_most(count, sample->nr_requests);
}

/*
 * For a header or --columns. Beside a column in sectors or KiB, one of no unit may
 * well be in the same, so it must be whole sectors in every row to pass for bytes.
 */
const char *doubt_unstated_units(const struct sample *sample, struct layout *layout)
{
	struct traits traits = traits_of(sample);
	struct column *offset, *size;

	if (!layout_has(layout, ROLE_OFFSET))
		return NULL;
	offset = &layout->columns[layout->at[ROLE_OFFSET]];
	size = &layout->columns[layout->at[ROLE_SIZE]];
	offset->whole_sectors = !offset->unit && size->unit > 1;
	size->whole_sectors = !size->unit && offset->unit > 1;
	if (size->whole_sectors && would_be_sequential(sample, offset->unit))
		return "the sizes are the steps between the offsets, so they may not be bytes";
	return (size->unit ? NULL : doubt_byte_sizes(&traits)) ?:
	       (offset->unit ? NULL : doubt_byte_offsets(&traits));
}

/* Traces are roughly in order, and any other column falls half of the time. */
static const char *doubt_times(const struct sample *sample)
{
	struct traits traits = traits_of(sample);

	return traits.count >= LEAST_EVIDENCE && traits.earlier * 3 > traits.count ?
	       "the times are not in order" : NULL;
}

static const char *doubt_sectors(const struct sample *sample)
{
	struct traits traits = traits_of(sample);

	if (traits.huge * 10 > traits.count)
		return "many requests would be over 32 MiB";
	if (traits.round == traits.count)
		return "its sectors are all multiples of 512, as bytes would be";
	return NULL;
}

/* A field of the sample as a number; 0 if it is missing. */
static u64 number_at(const struct sample *sample, int line, int field)
{
	const struct row *row = &sample->lines[line].row;

	return field < row->count ? strtoull(row->fields[field], NULL, 10) : 0;
}

static int count_rises(const struct sample *sample, int field)
{
	int i, count = 0;

	for (i = 1; i < sample->nr_rows; i++)
		count += number_at(sample, i, field) > number_at(sample, i - 1, field);
	return count;
}

static u64 largest_in(const struct sample *sample, int field)
{
	u64 largest = 0;
	int i;

	for (i = 0; i < sample->nr_rows; i++)
		largest = max(largest, number_at(sample, i, field));
	return largest;
}

static const char *doubt_numbers(const struct sample *sample)
{
	int i, count = 0;

	for (i = 0; i < sample->nr_rows; i++)
		count += row_count_numbers(&sample->lines[i].row) == sample->lines[i].row.count;
	return are_most(count, sample->nr_rows) ? doubt_times(sample) :
						  "not all fields are numbers";
}

/* Some of the ARC paper's traces number every request 0. */
const char *doubt_arc(const struct sample *sample)
{
	if (largest_in(sample, 2))
		return "the third column is not 0";
	if (largest_in(sample, 3) && count_rises(sample, 3) < (sample->nr_rows - 1) * 9 / 10)
		return "the fourth column does not count the requests";
	return doubt_numbers(sample) ?: doubt_sectors(sample);
}

/* Any small number would pass for some SCSI command. */
const char *doubt_cloudphysics(const struct sample *sample)
{
	struct traits traits = traits_of(sample);

	if (!are_most(sample->nr_requests, sample->nr_sound))
		return "most opcodes are no read or write";
	return doubt_byte_sizes(&traits) ?: doubt_times(sample);
}

const char *doubt_tencent(const struct sample *sample)
{
	return doubt_numbers(sample) ?: doubt_sectors(sample);
}

/* The same columns, with the time first, are a block trace and its tenants. */
static const char *doubt_time_comes_last(const struct sample *sample)
{
	if (count_rises(sample, 0) > count_rises(sample, 4) &&
	    count_rises(sample, 0) * 3 > (sample->nr_rows - 1) * 2)
		return "the first column looks more like the time than the fifth";
	return doubt_times(sample);
}

const char *doubt_alibaba(const struct sample *sample)
{
	return doubt_time_comes_last(sample) ?: doubt_bytes(sample);
}

const char *doubt_spc(const struct sample *sample)
{
	struct traits traits = traits_of(sample);

	return doubt_time_comes_last(sample) ?: doubt_byte_sizes(&traits) ?: doubt_sectors(sample);
}

const char *doubt_fiu(const struct sample *sample)
{
	return doubt_times(sample) ?: doubt_sectors(sample);
}

static bool has_fractional_times(const struct sample *sample)
{
	int i;

	for (i = 0; i < sample->nr_rows; i++)
		if (sample->lines[i].row.count && strpbrk(sample->lines[i].row.fields[0], ".,"))
			return true;
	return false;
}

static const char *doubt_simulator_input(const struct sample *sample)
{
	if (largest_in(sample, 1) >= MOST_DEVICES)
		return "the second column is too large for a device's number";
	return doubt_numbers(sample) ?: doubt_sectors(sample);
}

const char *doubt_disksim(const struct sample *sample)
{
	return doubt_simulator_input(sample) ?:
	       has_fractional_times(sample) ? NULL : "the times are whole";
}

const char *doubt_mqsim(const struct sample *sample)
{
	return has_fractional_times(sample) ? "the times have decimals" :
					      doubt_simulator_input(sample);
}

/* Three numbers may also be a time, a place on a disk and a length. */
const char *doubt_webcachesim(const struct sample *sample)
{
	int i, aligned = 0, adjoining = 0, count = sample->nr_rows;
	u64 id, size, step;

	for (i = 0; i < count; i++) {
		id = number_at(sample, i, 1);
		size = number_at(sample, i, 2);
		step = i + 1 < count ? number_at(sample, i + 1, 1) - id : 0;
		aligned += id % SC_BLOCK_SECTORS == 0 && size % SC_BLOCK_SECTORS == 0;
		adjoining += step > 1 && (step == size || step * SECTOR_BYTES == size);
	}
	if (count >= LEAST_EVIDENCE &&
	    ((aligned == count && largest_in(sample, 1)) || adjoining * 10 > count))
		return "the ids look like places on a disk";
	return doubt_numbers(sample);
}
