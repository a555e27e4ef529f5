/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Disks with volatile caches, as tests/devices/dm-volatile.c makes them, for a core in user space.
 * A sector holds one word: 0, a stamp that stands for data, or the number of 512 bytes of metadata.
 */
#ifndef SC_TESTS_PROGRAMS_MODEL_DISK_H
#define SC_TESTS_PROGRAMS_MODEL_DISK_H

#include "../../metadata/disk.h"
#include "../../policy/fixed.h"

#define METADATA	BIT_ULL(63)
#define MAX_RANGES	256

struct range {
	u64 start, end;
};

struct model_disk {
	u64 *seen;
	u64 *platter;		/* what a power cut would leave now */
	u64 sectors;
	struct range unflushed[MAX_RANGES], submitted[MAX_RANGES];
	u32 nr_unflushed, nr_submitted;
	bool loses_all;
	struct sc_disk for_core;
};

static u64 seed;
static u32 writes_until_cut;
static bool power = true;
static u8 (*metadata)[512];
static size_t nr_metadata, room_for_metadata;

static u32 below(u32 limit)
{
	return sc_draw(&seed) % limit;
}

static void copy_range(u64 *to, const u64 *from, struct range range)
{
	memcpy(to + range.start, from + range.start, (range.end - range.start) * sizeof(*to));
}

/* Returns false if the power is off, or fails at this write. */
static bool count_write(void)
{
	power &= !writes_until_cut || --writes_until_cut;
	return power;
}

/* With no @words, it is a discard. Its fate in a power cut is drawn at once. */
static bool disk_write(struct model_disk *disk, u64 start, u64 end, const u64 *words, bool fua)
{
	enum { LOST, KEPT, TORN } fate = disk->loses_all ? LOST : below(3);
	u64 at;

	assert(start < end && end <= disk->sectors);
	if (!power)
		return false;
	if (count_write() && fua)
		fate = KEPT;
	for (at = start; at < end; at++) {
		disk->seen[at] = words ? words[at - start] : 0;
		if (fate == KEPT || (fate == TORN && below(2)))
			disk->platter[at] = disk->seen[at];
	}
	if (disk->nr_unflushed < MAX_RANGES)
		disk->unflushed[disk->nr_unflushed++] = (struct range) { start, end };
	else
		disk->unflushed[0] = (struct range) { 0, disk->sectors };
	return power;
}

static void settle(struct model_disk *disk, u64 *to, const u64 *from)
{
	while (disk->nr_unflushed)
		copy_range(to, from, disk->unflushed[--disk->nr_unflushed]);
	disk->loses_all = !below(4);
}

static bool disk_flush(struct model_disk *disk)
{
	if (count_write())
		settle(disk, disk->platter, disk->seen);
	return power;
}

static void disk_restore(struct model_disk *disk)
{
	settle(disk, disk->seen, disk->platter);
}

static u64 keep_metadata(const u8 *bytes)
{
	if (!memchr_inv(bytes, 0, 512))
		return 0;
	if (nr_metadata == room_for_metadata) {
		room_for_metadata = 2 * room_for_metadata + SZ_1K;
		metadata = realloc(metadata, room_for_metadata * sizeof(*metadata));
		assert(metadata);
	}
	memcpy(metadata[nr_metadata], bytes, 512);
	return METADATA | nr_metadata++;
}

static void submit_metadata(struct sc_disk *for_core, enum sc_disk_op op, u64 block, u32 count,
			    void *buffer)
{
	struct model_disk *disk = container_of(for_core, struct model_disk, for_core);
	struct range range = { block * SC_BLOCK_SECTORS, (block + count) * SC_BLOCK_SECTORS };
	u64 at, *words;

	assert(block + count <= for_core->blocks);
	if (op == SC_DISK_FLUSH) {
		disk_flush(disk);
	} else if (op == SC_DISK_READ) {
		for (at = range.start; at < range.end; at++, buffer += 512)
			if (disk->seen[at] & METADATA)
				memcpy(buffer, metadata[disk->seen[at] & ~METADATA], 512);
			else
				memset(buffer, disk->seen[at] ? 0xda : 0, 512);
	} else if (count) {
		words = calloc(range.end - range.start, sizeof(*words));
		for (at = 0; at < range.end - range.start; at++)
			words[at] = keep_metadata(buffer + sc_bytes(at));
		disk_write(disk, range.start, range.end, words, false);
		assert(disk->nr_submitted < MAX_RANGES);
		disk->submitted[disk->nr_submitted++] = range;
		free(words);
	}
}

/* Writes that are in flight together become durable in no order. */
static int wait_for_metadata(struct sc_disk *for_core)
{
	struct model_disk *disk = container_of(for_core, struct model_disk, for_core);

	for (; disk->nr_submitted; disk->nr_submitted--)
		if (power)
			copy_range(disk->platter, disk->seen,
				   disk->submitted[disk->nr_submitted - 1]);
	return power ? 0 : -EIO;
}

static void disk_init(struct model_disk *disk, u64 sectors)
{
	*disk = (struct model_disk) {
		.seen = calloc(sectors, sizeof(u64)),
		.platter = calloc(sectors, sizeof(u64)),
		.sectors = sectors,
		.for_core = { SC_MIN_DEVICE_BLOCKS, submit_metadata, wait_for_metadata },
	};
	assert(disk->seen && disk->platter);
}

static void disk_destroy(struct model_disk *disk)
{
	free(disk->seen);
	free(disk->platter);
}

#endif
