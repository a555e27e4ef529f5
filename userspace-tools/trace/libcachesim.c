// SPDX-License-Identifier: GPL-2.0-only
/* The binary formats that libCacheSim's traces come in. Both are little-endian. */
#include "reader.h"

/* Where the fields are in a record of VMware's vscsiStats, by version. */
static const struct vscsi_shape {
	u8 size, opcode, version, length;
} vscsi_shapes[] = {
	[1] = { 32, 12, 15, 4 },
	[2] = { 40, 0, 3, 8 },
};

enum { VSCSI_SECTOR = 16, VSCSI_TIME = 24 };

/* The next request for the same object is given by its number, or as never. */
enum { ORACLE_TIME = 0, ORACLE_ID = 4, ORACLE_BYTES = 12, ORACLE_NEXT = 16, ORACLE_SIZE = 24 };

#define MOST_REQUESTS BIT_ULL(36)

static u64 little_endian(const u8 *bytes, size_t size)
{
	u64 value = 0;

	memcpy(&value, bytes, size);
	return le64toh(value);
}

static enum outcome end_of_records(const struct reader *reader, char *why)
{
	if (!input_rest(reader->input))
		return GOT_END;
	return sc_refuse(why, GOT_BROKEN, "the %s record at byte %llu is cut short",
			 reader->format->name, input_position(reader->input));
}

static bool is_vscsi(const u8 *bytes, int version)
{
	const struct vscsi_shape *shape = &vscsi_shapes[version];

	return bytes[shape->version] == version && !bytes[shape->opcode + 1];
}

static bool vscsi_starts(struct reader *reader, const u8 *head, size_t size)
{
	size_t i, count, step;
	int version;

	for (version = 1; version < (int)ARRAY_SIZE(vscsi_shapes); version++) {
		step = vscsi_shapes[version].size;
		count = min_t(size_t, size / step, LEAST_EVIDENCE);
		for (i = 0; i < count && is_vscsi(head + i * step, version);)
			i++;
		if (count && i == count) {
			reader->version = version;
			return true;
		}
	}
	return false;
}

static enum outcome vscsi_next(struct reader *reader, struct record *record, char *why)
{
	const struct vscsi_shape *shape = &vscsi_shapes[reader->version];
	u64 position = input_position(reader->input);
	const u8 *bytes = input_bytes(reader->input, shape->size);

	if (!bytes)
		return end_of_records(reader, why);
	if (!is_vscsi(bytes, reader->version))
		return sc_refuse(why, GOT_BROKEN, "there is no vscsi record at byte %llu",
				 position);
	record->time_us = little_endian(bytes + VSCSI_TIME, 8);
	record->bytes = little_endian(bytes + shape->length, 4);
	if (read_scsi_op(bytes[shape->opcode], &record->write) != GOT_REQUEST || !record->bytes)
		return GOT_OTHER;
	if (__builtin_mul_overflow(little_endian(bytes + VSCSI_SECTOR, 8), SECTOR_BYTES,
				   &record->offset))
		return sc_refuse(why, GOT_BROKEN, "the sector at byte %llu is too large", position);
	return GOT_REQUEST;
}

const struct format vscsi_format = {
	"vscsi", "size:bytes,scsi_op,offset:sectors,time:us", vscsi_next, vscsi_starts,
};

/* There is no magic number, but next requests must lie ahead and times be roughly in order. */
static bool oracle_general_starts(struct reader *reader, const u8 *head, size_t size)
{
	size_t i, earlier = 0, count = min_t(size_t, size / ORACLE_SIZE, MAX_SAMPLE);
	u64 next, time, last_time = 0;

	for (i = 0; i < count; i++, head += ORACLE_SIZE) {
		next = little_endian(head + ORACLE_NEXT, 8);
		if (next != U64_MAX && next != INT64_MAX && (next <= i || next > MOST_REQUESTS))
			return false;
		time = little_endian(head + ORACLE_TIME, 4);
		earlier += time < last_time;
		last_time = time;
	}
	return earlier * 4 < count;
}

static enum outcome oracle_general_next(struct reader *reader, struct record *record, char *why)
{
	const u8 *bytes = input_bytes(reader->input, ORACLE_SIZE);

	if (!bytes)
		return end_of_records(reader, why);
	snprintf(reader->name, sizeof(reader->name), "%llu", little_endian(bytes + ORACLE_ID, 8));
	record->object = reader->name;
	record->time_us = little_endian(bytes + ORACLE_TIME, 4) * (NSEC_PER_SEC / NSEC_PER_USEC);
	record->bytes = little_endian(bytes + ORACLE_BYTES, 4);
	return record->bytes ? GOT_REQUEST : GOT_OTHER;
}

const struct format oracle_general_format = {
	"oracleGeneral", "time:s,id,size:bytes", oracle_general_next, oracle_general_starts,
	.objects = true,
};
