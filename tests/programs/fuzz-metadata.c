// SPDX-License-Identifier: GPL-2.0-only
/*
 * A libFuzzer target for the superblock, the table of origins, the journal's decoder and replay.
 *
 * The input is a byte of switches, patches for the superblock, and journal blocks, each after its
 * length. With VERSION_2, a byte of members, a byte of dirty ones, and patches for their entries
 * come before the journal. Checksums are made to fit, or nothing would get past them. Whatever
 * loads must then stand up to being used: the last bytes of the input also choose operations,
 * and may follow a journal block of length 0, which ends the journal.
 */
#include "../../core/core.h"
#include "../../metadata/checksum.h"

#define VERSION_2	BIT(2)
#define GROWN		BIT(3)
#define LOG_BLOCKS	32
#define GROWTH_BLOCKS	1024
#define MAX_BLOCKS	(SC_MIN_DEVICE_BLOCKS + 3 * GROWTH_BLOCKS)
#define NR_OPERATIONS	12

struct device {
	struct sc_disk disk;
	u8 *blocks[MAX_BLOCKS];		/* NULL for zeros */
	struct sc_pool *pool;
	struct sc_core *running[SC_MAX_ORIGINS];
};

static const u8 numbers[] = { 0, 1, 2, SC_MAX_ORIGINS - 1 };
static struct device fuzzed, heir;
static struct sc_knobs knobs;
static char why[SC_WHY_SIZE];

static void submit(struct sc_disk *disk, enum sc_disk_op op, u64 block, u32 count, void *buffer)
{
	u8 **stored = container_of(disk, struct device, disk)->blocks + block;

	assert(block + count <= disk->blocks);
	if (op == SC_DISK_READ)
		memset(buffer, 0, (size_t)count * SC_BLOCK_SIZE);
	for (; count--; stored++, buffer += SC_BLOCK_SIZE) {
		if (op == SC_DISK_WRITE) {
			*stored = *stored ?: malloc(SC_BLOCK_SIZE);
			memcpy(*stored, buffer, SC_BLOCK_SIZE);
		} else if (*stored) {
			memcpy(buffer, *stored, SC_BLOCK_SIZE);
		}
	}
}

static int wait_for_io(struct sc_disk *disk)
{
	return 0;
}

static u8 take(const u8 **data, const u8 *end)
{
	return *data < end ? *(*data)++ : 0;
}

static void make_table(struct sc_origin_entry *origins, const u8 **data, const u8 *end)
{
	u8 members = take(data, end), dirty = take(data, end), *entry, at;
	u32 i;

	for (i = 0; i < ARRAY_SIZE(numbers); i++)
		origins[numbers[i]].state = cpu_to_le64((members & BIT(i) ? SC_STATE_MEMBER : 0) |
							(dirty & BIT(i) ? SC_STATE_MAYBE_DIRTY : 0));
	for (i = 0; i < members >> 5; i++) {
		entry = (u8 *)&origins[numbers[take(data, end) % ARRAY_SIZE(numbers)]];
		at = take(data, end);
		entry[at] = take(data, end);
	}
}

static void make_log(const struct sc_super *super, u64 first_block, const u8 *data, const u8 *end)
{
	static u64 block[SC_BLOCK_SIZE / sizeof(u64)];
	struct sc_log_header *header = (void *)block;
	struct sc_journal journal = {};
	u32 i, size;

	journal.seed = sc_checksum(SC_CHECKSUM_SEED, super->uuid, sizeof(super->uuid));
	for (i = 1; data < end && *data && i < LOG_BLOCKS; i++, data += size) {
		size = *data++ * 4;
		size = min_t(u32, size, end - data);
		memset(block, 0, sizeof(block));
		memcpy(header + 1, data, size);
		header->sequence = cpu_to_le64(i);
		header->previous = cpu_to_le32(journal.previous);
		header->used = cpu_to_le32(sizeof(*header) + size);
		header->checksum = sc_journal_checksum(&journal, header);
		journal.previous = le32_to_cpu(header->checksum);
		submit(&fuzzed.disk, SC_DISK_WRITE, first_block + i, 1, block);
	}
}

static void make_device(const u8 *data, const u8 *end)
{
	u64 block[SC_BLOCK_SIZE / sizeof(u64)] = {}, journal_block;
	struct sc_origin_entry origins[SC_MAX_ORIGINS] = {};
	struct sc_super *super = (void *)block;
	struct sc_super_copies copies = { super, origins };
	u8 switches = *data++, uuid[16] = {};
	u32 i;

	sc_super_lay_out(super, fuzzed.disk.blocks, uuid);
	if (switches & VERSION_2)
		super->version = cpu_to_le32(SC_FORMAT_VERSION);
	if (switches & GROWN) {
		fuzzed.disk.blocks += GROWTH_BLOCKS;
		assert(sc_super_grow(super, fuzzed.disk.blocks));
	}
	journal_block = le64_to_cpu(super->journal_block);
	super->state = cpu_to_le64(SC_STATE_RUNNING);
	origins->state = cpu_to_le64(switches & SC_STATE_MAYBE_DIRTY);
	for (i = 0; i < switches >> 5 && end - data >= 2; i++, data += 2)
		((u8 *)block)[data[0]] = data[1];
	if (switches & VERSION_2)
		make_table(origins, &data, end);
	sc_super_seal(&copies);
	submit(&fuzzed.disk, SC_DISK_WRITE, 0, 1, block);
	submit(&fuzzed.disk, SC_DISK_WRITE, 1, SC_ORIGIN_TABLE_BLOCKS, origins);
	make_log(super, journal_block, data, end);
}

static int load(struct device *device)
{
	struct sc_pool_setup setup = { .disk = &device->disk, .ram_bytes = SZ_1G };

	sc_pool_close(device->pool);
	return sc_pool_open(&device->pool, &setup, &knobs, why);
}

static const struct sc_origin_id any_origin = { .sectors = 1 };

static struct sc_core *start(struct device *device, u8 number)
{
	struct sc_setup setup = { .number = number, .may_join = true };
	struct sc_core **core = &device->running[number];

	if (!*core) {
		assert(!sc_core_open(core, device->pool, &setup, &knobs, why));
		sc_core_start(*core, &any_origin, 0);
		assert(sc_core_health(*core).member && !sc_core_health(*core).failed);
	}
	return *core;
}

static void stop(struct device *device, u8 number)
{
	if (!device->running[number])
		return;
	sc_core_stop(device->running[number], &any_origin);
	sc_core_close(device->running[number]);
	device->running[number] = NULL;
}

static struct sc_member describe(u8 number)
{
	struct sc_member member = {};

	sc_pool_describe_member(fuzzed.pool, number, &member);
	return member;
}

static void forget(u8 number, bool even_dirty)
{
	struct sc_member before = describe(number);
	int r = sc_pool_forget(fuzzed.pool, number, even_dirty, why);

	assert(r || !(before.open || (before.dirty_bytes && !even_dirty)));
	assert(describe(number).cached_bytes == (r ? before.cached_bytes : 0));
}

/* No extent may lie in a run that is discarded. */
static void trim(void)
{
	struct sc_extent *extent;
	struct sc_trim run = {};
	struct sc_core *core;
	u32 i;

	while (sc_trim_begin(fuzzed.pool, &run)) {
		assert(run.slot + run.count <= fuzzed.pool->space.blocks);
		sc_for_each_core(core, fuzzed.pool, i)
			sc_for_each_extent(extent, &core->index, 0, U64_MAX)
				assert(extent->slot >= run.slot + run.count ||
				       extent->slot + sc_extent_blocks(extent) <= run.slot);
		sc_trim_end(fuzzed.pool, &run, true);
	}
}

static void hand_over(u8 number)
{
	struct sc_core *donor = start(&fuzzed, number), *core;
	struct sc_segment segment;
	struct sc_store store;
	int r, partition = 0;

	if (sc_core_health(donor).maybe_dirty)
		return;
	sc_core_stop(donor, &any_origin);
	assert(!sc_core_leave(donor) && (heir.pool || !load(&heir)));
	core = start(&heir, number);
	while (partition >= 0) {
		r = sc_handover_begin(donor, partition, core, 0, &store, &segment);
		if (r == -ENODATA)
			partition = sc_core_next_partition(donor, partition + 1);
		if (r)
			continue;
		sc_segment_unpin(donor, &segment);
		while (!sc_store_reserve(core, &store, true))
			assert(!sc_store_publish(core, &store, true, true));
		sc_store_end(core, &store);
	}
	assert(!donor->index.nr_extents);
	stop(&heir, number);
	sc_core_close(donor);
	fuzzed.running[number] = NULL;
}

/* What the core has written must load, with the same dirty data for each origin. */
static void restart(void)
{
	u64 dirty[SC_MAX_ORIGINS];
	u32 i;

	for (i = 0; i < SC_MAX_ORIGINS; i++) {
		stop(&fuzzed, i);
		dirty[i] = describe(i).dirty_bytes;
	}
	assert(!load(&fuzzed));
	for (i = 0; i < SC_MAX_ORIGINS; i++)
		assert(!describe(i).dirty_bytes == !dirty[i]);
}

static void wipe(struct sc_core *core)
{
	struct sc_write write = { .end = SC_MAX_ORIGIN_SECTORS };
	struct sc_outcome outcome = {};

	sc_write_plan(core, &write);
	assert(!sc_write_prepare(core, &write, true) && !sc_write_supersede(core, &write, true));
	sc_write_end(core, &write, &outcome, NULL);
	assert(!sc_origin_flush(core));
	assert(!core->index.nr_extents);
	assert(!sc_total_of(&core->totals, SC_CLEAN, SC_STRANDED).bytes);
}

static void operate(u8 choice)
{
	u8 number = numbers[choice % ARRAY_SIZE(numbers)];

	switch (choice / ARRAY_SIZE(numbers) % 16) {
	case 1:
		sc_core_upkeep(start(&fuzzed, number), 0);
		sc_pool_upkeep(fuzzed.pool, 0);
		sc_pool_catch_up(fuzzed.pool);
		break;
	case 2:
		stop(&fuzzed, number);
		break;
	case 3:
	case 4:
		forget(number, choice & 4);
		break;
	case 5:
		start(&fuzzed, number);
		fuzzed.disk.blocks = min_t(u64, fuzzed.disk.blocks + GROWTH_BLOCKS, MAX_BLOCKS);
		assert(!sc_pool_grow(fuzzed.pool, fuzzed.disk.blocks, why));
		break;
	case 6:
		trim();
		break;
	case 7:
		hand_over(number);
		break;
	case 8:
		assert(!sc_core_invalidate(start(&fuzzed, number)));
		break;
	case 9:
		restart();
		break;
	}
}

/* Every block must come back exactly once. */
static void use(const u8 *choices, size_t count)
{
	struct sc_member member;
	u32 i;

	while (count--)
		operate(*choices++);
	for (i = 0; i < SC_MAX_ORIGINS; i++)
		if (!i || sc_pool_describe_member(fuzzed.pool, i, &member))
			wipe(start(&fuzzed, i));
	assert(!fuzzed.pool->commons.partitions.cached_bytes);
	assert(sc_space_unused(&fuzzed.pool->space) == fuzzed.pool->space.blocks);
	for (i = 0; i < SC_MAX_ORIGINS; i++)
		stop(&fuzzed, i);
}

static void make_blank(struct device *device)
{
	u32 i;

	sc_pool_close(device->pool);
	for (i = 0; i < device->disk.blocks; i++)
		if (device->blocks[i])
			free(device->blocks[i]);
	memset(device, 0, sizeof(*device));
	device->disk = (struct sc_disk) { SC_MIN_DEVICE_BLOCKS, submit, wait_for_io };
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	size_t count = min_t(size_t, size, NR_OPERATIONS);

	if (!size)
		return 0;
	sc_knobs_init(&knobs);
	make_blank(&fuzzed);
	make_blank(&heir);
	make_device(data, data + size);
	if (!load(&fuzzed))
		use(data + size - count, count);
	return 0;
}
