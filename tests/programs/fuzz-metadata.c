// SPDX-License-Identifier: GPL-2.0-only
/*
 * A libFuzzer target for the superblock, the journal's decoder and replay.
 *
 * The input is a byte of switches, patches for the superblock, and journal
 * blocks, each after its length. Checksums are made to fit, or nothing would
 * get past them. Whatever loads must then stand up to being used.
 */
#include "../../core/core.h"
#include "../../metadata/checksum.h"

#define STORED_BLOCKS 64

static u8 device[STORED_BLOCKS][SC_BLOCK_SIZE];

static void submit(struct sc_disk *disk, enum sc_disk_op op, u64 block, u32 count, void *buffer)
{
	assert(block + count <= disk->blocks);
	if (op != SC_DISK_READ)
		return;
	memset(buffer, 0, (size_t)count * SC_BLOCK_SIZE);
	if (block < STORED_BLOCKS)
		memcpy(buffer, device[block],
		       min_t(u64, count, STORED_BLOCKS - block) * SC_BLOCK_SIZE);
}

static int wait_for_io(struct sc_disk *disk)
{
	return 0;
}

static void make_device(const u8 *data, const u8 *end)
{
	struct sc_super *super = (void *)device[0];
	struct sc_origin_entry origins[SC_MAX_ORIGINS] = {};
	struct sc_super_copies copies = { super, origins };
	struct sc_journal journal = {};
	struct sc_log_header *header;
	u8 switches = *data++, uuid[16] = {};
	u32 i, size;

	memset(device, 0, sizeof(device));
	sc_super_lay_out(super, SC_MIN_DEVICE_BLOCKS, uuid);
	super->state = cpu_to_le64(SC_STATE_RUNNING);
	origins->state = cpu_to_le64(switches & SC_STATE_MAYBE_DIRTY);
	for (i = 0; i < switches >> 5 && end - data >= 2; i++, data += 2)
		device[0][data[0]] = data[1];
	sc_super_seal(&copies);

	journal.seed = sc_checksum(SC_CHECKSUM_SEED, super->uuid, sizeof(super->uuid));
	for (i = 1; data < end && i < STORED_BLOCKS - 32; i++, data += size) {
		size = *data++ * 4;
		size = min_t(u32, size, end - data);
		header = (void *)device[32 + i];
		memcpy(header + 1, data, size);
		header->sequence = cpu_to_le64(i);
		header->previous = cpu_to_le32(journal.previous);
		header->used = cpu_to_le32(sizeof(*header) + size);
		header->checksum = sc_journal_checksum(&journal, header);
		journal.previous = le32_to_cpu(header->checksum);
	}
}

/* Every block must come back exactly once. */
static void use(struct sc_core *core)
{
	struct sc_write wipe = { .end = SC_MAX_ORIGIN_SECTORS };
	struct sc_outcome outcome = {};
	struct sc_origin_id origin = {};

	sc_core_start(core, &origin, 0);
	sc_core_upkeep(core, 0);
	sc_write_plan(core, &wipe);
	assert(!sc_write_prepare(core, &wipe, true) && !sc_write_supersede(core, &wipe, true));
	sc_write_end(core, &wipe, &outcome, NULL);
	assert(!sc_origin_flush(core));
	assert(!core->index.nr_extents && !core->pool->commons.partitions.cached_bytes);
	assert(!sc_total_of(&core->totals, SC_CLEAN, SC_STRANDED).bytes);
	assert(sc_space_unused(&core->pool->space) == core->pool->space.blocks);
	sc_core_stop(core, &origin);
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	struct sc_disk disk = { SC_MIN_DEVICE_BLOCKS, submit, wait_for_io };
	struct sc_pool_setup setup = { .disk = &disk, .ram_bytes = SZ_1G };
	char why[SC_WHY_SIZE];
	struct sc_knobs knobs;
	struct sc_pool *pool;
	struct sc_core *core;

	if (!size)
		return 0;
	make_device(data, data + size);
	sc_knobs_init(&knobs);
	if (!sc_pool_open(&pool, &setup, &knobs, why) &&
	    !sc_core_open(&core, pool, &(struct sc_setup) {}, &knobs, why))
		use(core);
	sc_pool_close(pool);
	return 0;
}
