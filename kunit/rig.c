// SPDX-License-Identifier: GPL-2.0-only
#include "../core/store.h"
#include "../metadata/checksum.h"
#include "rig.h"

#define METADATA_BLOCKS 512

static void submit(struct sc_disk *disk, enum sc_disk_op op, u64 block, u32 count, void *buffer)
{
	struct rig *rig = container_of(disk, struct rig, disk);
	u8 *place = rig->metadata + block * SC_BLOCK_SIZE;

	if (op == SC_DISK_FLUSH)
		rig->ssd_flushes++;
	else if (!rig->ssd_is_dead && !WARN_ON(block + count > METADATA_BLOCKS))
		memcpy(op == SC_DISK_READ ? buffer : place, op == SC_DISK_READ ? place : buffer,
		       count * SC_BLOCK_SIZE);
}

static int wait_for_io(struct sc_disk *disk)
{
	return container_of(disk, struct rig, disk)->ssd_is_dead ? -EIO : 0;
}

static int flush_origin(void *host)
{
	struct rig *rig = host;

	if (rig->during_flush)
		rig->during_flush(rig->core);
	rig->during_flush = NULL;
	rig->origin_flushes++;
	return rig->origin_flushes_fail ? -EIO : 0;
}

static void close_pool(void *pool)
{
	sc_pool_close(pool);
}

struct sc_core *rig_open(struct kunit *test, struct sc_pool *pool, u8 number)
{
	struct sc_setup setup = {
		.ops.flush_origin = flush_origin,
		.host = rig_of(test),
		.number = number,
		.may_join = true,
		.origin_sectors = ORIGIN_SECTORS,
	};
	char why[SC_WHY_SIZE];
	struct sc_knobs knobs;
	struct sc_core *core;

	sc_knobs_init(&knobs);
	knobs.mode = SC_WRITEBACK;
	KUNIT_ASSERT_EQ_MSG(test, sc_core_open(&core, pool, &setup, &knobs, why), 0, "%s", why);
	return core;
}

struct sc_core *rig_load(struct kunit *test)
{
	struct sc_pool_setup setup = {
		.disk = &rig_of(test)->disk,
		.uuid = { 1 },
		.ram_bytes = SZ_1G,
	};
	char why[SC_WHY_SIZE];
	struct sc_knobs knobs;
	struct sc_pool *pool;

	sc_knobs_init(&knobs);
	KUNIT_ASSERT_EQ_MSG(test, sc_pool_open(&pool, &setup, &knobs, why), 0, "%s", why);
	KUNIT_ASSERT_EQ(test, kunit_add_action_or_reset(test, close_pool, pool), 0);
	return rig_open(test, pool, 0);
}

void rig_unload(struct kunit *test, struct sc_core *core)
{
	kunit_release_action(test, close_pool, core->pool);
}

void rig_upkeep(struct sc_core *core, u64 now_ms)
{
	sc_core_upkeep(core, now_ms);
	sc_pool_upkeep(core->pool, now_ms);
}

int rig_init(struct kunit *test)
{
	struct rig *rig = kunit_kzalloc(test, sizeof(*rig), GFP_KERNEL);
	struct sc_origin_id origin = {};

	KUNIT_ASSERT_NOT_NULL(test, rig);
	rig->metadata = kunit_kzalloc(test, METADATA_BLOCKS * SC_BLOCK_SIZE, GFP_KERNEL);
	KUNIT_ASSERT_NOT_NULL(test, rig->metadata);
	rig->disk = (struct sc_disk) { SC_MIN_DEVICE_BLOCKS, submit, wait_for_io };
	test->priv = rig;
	rig->core = rig_load(test);
	sc_core_start(rig->core, &origin, 1);
	sc_core_allow_workers(rig->core, true);
	return 0;
}

/* The data is zeros, which is what the disk has. */
static int publish_zeros(struct sc_core *core, struct sc_store *store)
{
	__le32 checksum = sc_block_checksum(page_address(ZERO_PAGE(0)));
	struct sc_segment *segment;

	for (segment = store->segments; segment < store->segments + store->nr_segments; segment++)
		memset32((__force u32 *)sc_core_checksums(core, segment->slot),
			 (__force u32)checksum, sc_segment_blocks(segment));
	return sc_store_publish(core, store, true, true);
}

int rig_store(struct sc_core *core, u64 start, u64 end, bool dirty)
{
	struct sc_store store;
	int r;

	sc_store_init(&store, start, end, 0, dirty ? SC_ENTRY_PINNED : 0);
	do {
		r = sc_store_reserve(core, &store, true) ?: publish_zeros(core, &store);
	} while (!r);
	return r == -ENODATA ? 0 : r;
}

static int commit_dirty(struct sc_core *core)
{
	struct sc_flush flush;

	return sc_flush_needs_commit(core, &flush) ? sc_flush_commit(core, &flush) : 0;
}

int rig_write_origin(struct sc_core *core, u64 start, u64 end, bool fua)
{
	struct sc_write write = { start, end, .has_data = true, .fua = fua };
	struct sc_outcome outcome = {};
	int r;

	sc_write_plan(core, &write);
	sc_write_go_around(core, &write);
	r = sc_write_prepare(core, &write, true) ?: sc_write_supersede(core, &write, true);
	sc_write_end(core, &write, r ? NULL : &outcome, NULL);
	return !r && fua && write.touches_dirty ? commit_dirty(core) : r;
}

int rig_flush(struct sc_core *core)
{
	struct sc_flush flush;

	return (sc_flush_needs_origin(core, &flush) ? sc_flush_origin(core, &flush) : 0) ?:
	       commit_dirty(core);
}

/* Copies one batch, and does not flush. */
void rig_write_back(struct sc_core *core)
{
	static struct sc_batch batch;
	struct sc_outcome outcome = {};
	u32 i;

	do {
		sc_writeback_begin(core, &batch, SC_BATCH_RUNS, U32_MAX);
		for (i = 0; i < batch.nr_segments; i++)
			sc_writeback_report(core, &batch.segments[i], &outcome);
		sc_writeback_end(core, &batch);
	} while (!batch.nr_segments && core->totals.in[SC_DIRTY].extents);
}
