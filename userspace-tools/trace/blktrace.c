// SPDX-License-Identifier: GPL-2.0-only
/* The block layer's events, as blktrace stores them and as blkparse prints them. */
#include <ctype.h>
#include <linux/blktrace_api.h>

#include "reader.h"

#define MINOR_BITS	20
#define ACTION_MASK	0xff
#define NOT_DATA	(BLK_TC_NOTIFY | BLK_TC_PC | BLK_TC_DISCARD | BLK_TC_DRV_DATA)

/*
 * A cache sees a request when it is queued (Q), before the scheduler merges it.
 * A trace that was filtered may only show it issued to the driver (D).
 */
static bool counts(struct reader *reader, char action)
{
	if (action == 'Q') {
		if (reader->took_issued && !*reader->queued)
			reader_note(reader, "Q events begin later, and from there only they count");
		*reader->queued = true;
		return true;
	}
	if (action != 'D' || *reader->queued)
		return false;
	if (!reader->took_issued)
		reader_note(reader, "there are no Q events, so requests count when issued (D)");
	reader->took_issued = true;
	return true;
}

/* It prints one of these for each CPU. */
bool blkparse_is_opening(const char *line)
{
	return !strncmp(line, "Input file ", 11) && strstr(line, " added");
}

/* major,minor cpu sequence time pid action flags [sector + length] ... */
static bool is_event(const struct row *row)
{
	const char *comma = row->count >= 6 ? strchr(row->fields[0], ',') : NULL;

	return comma && isdigit((u8)*row->fields[0]) && is_digits(comma + 1) &&
	       is_digits(row->fields[1]) && is_digits(row->fields[2]) &&
	       isalpha((u8)*row->fields[5]) && strlen(row->fields[5]) <= 2;
}

bool blkparse_starts(struct reader *reader, const struct sample *sample)
{
	const struct row *row;
	int i, events = 0;

	for (i = 0; i < sample->nr_rows; i++) {
		row = &sample->lines[i].row;
		if (!is_event(row))
			continue;
		events++;
		*reader->queued |= is_one_of(row->fields[5], "Q");
	}
	return events && (is_event(&sample->lines[0].row) || events * 2 > sample->nr_rows);
}

/* Each line of the closing summary starts with a label, as "Reads Queued:" or "CPU0 (8,0):". */
static bool is_summary(const struct row *row)
{
	int i;

	if (!row->count || !isalpha((u8)*row->fields[0]))
		return false;
	for (i = 0; i < min(row->count, 3); i++)
		if (strchr(row->fields[i], ':'))
			return true;
	return row->count > 1 && is_one_of(row->fields[0], "Input") &&
	       is_one_of(row->fields[1], "file");
}

static enum outcome blkparse_next(struct reader *reader, struct record *record, char *why)
{
	static const struct column time = { ROLE_TIME, .unit = NSEC_PER_SEC },
				   offset = { ROLE_OFFSET, .unit = SECTOR_BYTES },
				   size = { ROLE_SIZE, .unit = SECTOR_BYTES };
	enum outcome outcome = reader_next_row(reader, why);
	const struct row *row = &reader->row;
	char * const *fields = row->fields;

	if (outcome != GOT_REQUEST)
		return outcome;
	if (is_summary(row))
		return GOT_TEXT;
	if (!is_event(row))
		return sc_refuse(why, GOT_BROKEN, "this is not an event as blkparse prints it");
	if (!is_one_of(fields[5], "Q D"))
		return GOT_OTHER;
	if (row->count >= 7 && (strpbrk(fields[6], "Dd") || !strpbrk(fields[6], "RWrw")))
		return GOT_OTHER;
	/* A flush or a SCSI command has its process or its bytes where the range would be. */
	if ((row->count >= 8 && strspn(fields[7], "[(")) ||
	    (row->count >= 9 && strspn(fields[8], "[(")))
		return GOT_OTHER;
	if (row->count < 10 || strcmp(fields[8], "+") != 0)
		return sc_refuse(why, GOT_BROKEN, "the event has no 'sector + length'");
	if (!read_time(fields[3], &time, &record->time_us, why) ||
	    !read_amount(fields[7], &offset, &record->offset, why) ||
	    !read_amount(fields[9], &size, &record->bytes, why))
		return GOT_BROKEN;
	record->volume = fields[0];
	record->write = strpbrk(fields[6], "Ww");
	return record->bytes && counts(reader, (char)toupper((u8)*fields[5])) ? GOT_REQUEST :
										GOT_OTHER;
}

const struct format blkparse_format = {
	"blkparse", "volume,-,-,time:s,-,-,op,offset:sectors,-,size:sectors", blkparse_next,
};

/* For NAME.blktrace.CPU, with or without .gz or the like, the length before CPU. Otherwise 0. */
size_t blktrace_stem(const char *path)
{
	const char *name = strrchr(path, '/') ?: path, *mark = strstr(name, ".blktrace.");

	if (!mark)
		return 0;
	mark += strlen(".blktrace.");
	return isdigit((u8)*mark) ? mark - path : 0;
}

/* Events are in the byte order of the machine that was traced. Returns false without the magic. */
static bool decode(const u8 *bytes, bool big_endian, struct blk_io_trace *event)
{
	memcpy(event, bytes, sizeof(*event));
	event->magic = big_endian ? be32toh(event->magic) : le32toh(event->magic);
	event->time = big_endian ? be64toh(event->time) : le64toh(event->time);
	event->sector = big_endian ? be64toh(event->sector) : le64toh(event->sector);
	event->bytes = big_endian ? be32toh(event->bytes) : le32toh(event->bytes);
	event->action = big_endian ? be32toh(event->action) : le32toh(event->action);
	event->device = big_endian ? be32toh(event->device) : le32toh(event->device);
	event->pdu_len = big_endian ? be16toh(event->pdu_len) : le16toh(event->pdu_len);
	return event->magic == (BLK_IO_TRACE_MAGIC | BLK_IO_TRACE_VERSION);
}

/* The letter that blkparse would print, if this is a read or a write being queued or issued. */
static char action_of(const struct blk_io_trace *event)
{
	u32 action = event->action & ACTION_MASK;

	if ((event->action & BLK_TC_ACT(NOT_DATA)) || !event->bytes)
		return 0;
	if (action == __BLK_TA_QUEUE)
		return 'Q';
	return action == __BLK_TA_ISSUE ? 'D' : 0;
}

static bool blktrace_starts(struct reader *reader, const u8 *head, size_t size)
{
	struct blk_io_trace event;
	size_t at;

	reader->big_endian = head[0] == BLK_IO_TRACE_MAGIC >> 24;
	for (at = 0; at + sizeof(event) <= size && decode(head + at, reader->big_endian, &event);
	     at += sizeof(event) + event.pdu_len)
		*reader->queued |= action_of(&event) == 'Q';
	return at;
}

static enum outcome blktrace_next(struct reader *reader, struct record *record, char *why)
{
	u64 position = input_position(reader->input);
	struct blk_io_trace event;
	const u8 *bytes = input_bytes(reader->input, sizeof(event));

	if (bytes && !decode(bytes, reader->big_endian, &event))
		return sc_refuse(why, GOT_BROKEN, "there is no blktrace event at byte %llu",
				 position);
	if (!bytes || !input_bytes(reader->input, event.pdu_len)) {
		/* That is how a capture ends when it is killed, or fills its disk. */
		if (bytes || input_rest(reader->input))
			reader_note(reader, "the last event is cut short, and left out");
		return GOT_END;
	}
	if (!counts(reader, action_of(&event)))
		return GOT_OTHER;
	if (__builtin_mul_overflow(event.sector, SECTOR_BYTES, &record->offset))
		return sc_refuse(why, GOT_BROKEN, "the sector at byte %llu is too large", position);
	snprintf(reader->name, sizeof(reader->name), "%u,%u", event.device >> MINOR_BITS,
		 event.device & ((1U << MINOR_BITS) - 1));
	record->volume = reader->name;
	record->time_us = event.time / NSEC_PER_USEC;
	record->bytes = event.bytes;
	record->write = event.action & BLK_TC_ACT(BLK_TC_WRITE);
	return GOT_REQUEST;
}

const struct format blktrace_format = {
	"blktrace", "time:ns,offset:sectors,size:bytes,op,volume", blktrace_next, blktrace_starts,
};
