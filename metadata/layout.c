// SPDX-License-Identifier: GPL-2.0-only
/* Where the journal and the data lie on a cache device. */
#include "super.h"

#define FIRST_JOURNAL_BLOCK (SC_SUPER_COPIES * SC_SUPER_SPACING)
#define MAX_SEQUENCE	BIT_ULL(60)
#define MIN_GROWTH	(SZ_1M / SC_BLOCK_SIZE)

static u32 partition_budget(u64 blocks)
{
	return min_t(u64, SZ_64K + blocks / 4, SZ_2M);
}

/* The bytes of partition records that the journal has room for. */
u32 sc_super_partition_budget(const struct sc_super *super)
{
	return partition_budget(le64_to_cpu(super->data_blocks));
}

/* Two checkpoints of the fullest cache, and the changes made meanwhile: see core/checkpoint.c. */
static u64 journal_blocks_for(u64 blocks)
{
	u64 checkpoint = blocks * (sizeof(struct sc_range_record) + 2 * sizeof(__le32)) +
		    partition_budget(blocks);

	return round_up(4 * checkpoint / SC_BLOCK_SIZE + 128, 16);
}

/* Fills in the superblock of an empty cache. @super must be a zeroed block. */
void sc_super_lay_out(struct sc_super *super, u64 device_blocks, const u8 *uuid)
{
	u64 blocks = min_t(u64, device_blocks, SC_MAX_DATA_BLOCKS);
	u64 data_block = FIRST_JOURNAL_BLOCK + journal_blocks_for(blocks);

	memcpy(super->magic, SC_MAGIC, sizeof(super->magic));
	memcpy(super->uuid, uuid, sizeof(super->uuid));
	super->version = cpu_to_le32(SC_FIRST_VERSION);
	super->journal_block = cpu_to_le64(FIRST_JOURNAL_BLOCK);
	super->journal_blocks = cpu_to_le64(data_block - FIRST_JOURNAL_BLOCK);
	super->data_block = cpu_to_le64(data_block);
	super->data_blocks = cpu_to_le64(blocks - data_block);
	super->log_start = cpu_to_le64(1);
	super->log_end = cpu_to_le64(1);
}

/* How much of the device the cache has been laid out over. */
u64 sc_super_device_blocks(const struct sc_super *super)
{
	return max(le64_to_cpu(super->data_block) + le64_to_cpu(super->data_blocks),
		   le64_to_cpu(super->journal_block) + le64_to_cpu(super->journal_blocks));
}

/*
 * Lays the cache out over a device that has grown, or returns false if that gains too little.
 * More data needs a longer journal. The data stays where it is, so the journal goes behind it,
 * into space that is all new: the old layout must stay whole until the new one is durable.
 */
bool sc_super_grow(struct sc_super *super, u64 device_blocks)
{
	u64 blocks = min_t(u64, device_blocks, SC_MAX_DATA_BLOCKS);
	u64 ring = max(journal_blocks_for(blocks), le64_to_cpu(super->journal_blocks));

	if (blocks < sc_super_device_blocks(super) + ring + MIN_GROWTH)
		return false;
	super->version = cpu_to_le32(SC_FORMAT_VERSION);
	super->journal_block = cpu_to_le64(blocks - ring);
	super->journal_blocks = cpu_to_le64(ring);
	super->data_blocks = cpu_to_le64(blocks - ring - le64_to_cpu(super->data_block));
	return true;
}

static bool areas_are_sound(const struct sc_super *super)
{
	u64 journal = le64_to_cpu(super->journal_block), ring = le64_to_cpu(super->journal_blocks);
	u64 data = le64_to_cpu(super->data_block), blocks = le64_to_cpu(super->data_blocks);

	if (blocks > SC_MAX_DATA_BLOCKS || blocks < SC_MIN_DEVICE_BLOCKS / 2 ||
	    max(data, max(journal, ring)) > U32_MAX || min(data, journal) < FIRST_JOURNAL_BLOCK ||
	    ring < journal_blocks_for(blocks))
		return false;
	return journal + ring <= data || (sc_super_has_table(super) && journal >= data + blocks);
}

int sc_super_check_layout(const struct sc_super *super, u64 device_blocks, char *why)
{
	u64 start = le64_to_cpu(super->log_start), end = le64_to_cpu(super->log_end);
	u64 used = le64_to_cpu(super->used_blocks);

	if (!areas_are_sound(super) || used > le64_to_cpu(super->data_blocks) ||
	    (used && used < SC_MIN_DEVICE_BLOCKS / 2) || !start || start > end ||
	    end > MAX_SEQUENCE || end - start > le64_to_cpu(super->journal_blocks))
		return sc_refuse(why, -EUCLEAN, "the cache device's superblock contradicts itself");
	if (sc_super_device_blocks(super) > device_blocks)
		return sc_refuse(why, -EUCLEAN,
				 "the cache device has shrunk from %llu to %llu bytes",
				 sc_super_device_blocks(super) * SC_BLOCK_SIZE,
				 device_blocks * SC_BLOCK_SIZE);
	return 0;
}
