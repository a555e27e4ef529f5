// SPDX-License-Identifier: GPL-2.0-only
/* The core and its journal, on a disk that keeps only metadata. */
#include <linux/delay.h>
#include <linux/workqueue.h>

#include "../core/core.h"
#include "support.h"

#define METADATA_BLOCKS	512
#define ORIGIN_SECTORS	(SZ_64M / 512)

struct rig {
	struct sc_disk disk;
	struct sc_core *core;
	u8 *metadata;
	u32 origin_flushes;
};

static void submit(struct sc_disk *disk, enum sc_disk_op op, u64 block, u32 count, void *buffer)
{
	u8 *place = container_of(disk, struct rig, disk)->metadata + block * SC_BLOCK_SIZE;

	if (op != SC_DISK_FLUSH && !WARN_ON(block + count > METADATA_BLOCKS))
		memcpy(op == SC_DISK_READ ? buffer : place, op == SC_DISK_READ ? place : buffer,
		       count * SC_BLOCK_SIZE);
}

static int wait_for_io(struct sc_disk *disk)
{
	return 0;
}

static int flush_origin(struct sc_core *core)
{
	container_of(core->disk, struct rig, disk)->origin_flushes++;
	return 0;
}

static void free_core(void *core)
{
	sc_core_destroy(core);
	kvfree(core);
}

/* What a start would find if the power failed now. */
static struct sc_core *load(struct kunit *test)
{
	static const struct sc_core_ops ops = { .flush_origin = flush_origin };
	struct sc_core *core = kvzalloc(sizeof(*core), GFP_KERNEL);
	struct rig *rig = test->priv;
	char why[SC_WHY_SIZE];
	struct sc_knobs knobs;
	u8 uuid[16] = { 1 };

	KUNIT_ASSERT_NOT_NULL(test, core);
	core->ops = &ops;
	core->disk = &rig->disk;
	core->ram_bytes = SZ_1G;
	core->origin_sectors = ORIGIN_SECTORS;
	sc_knobs_init(&knobs);
	knobs.mode = SC_WRITEBACK;
	KUNIT_ASSERT_EQ_MSG(test, sc_core_init(core, &knobs, uuid, 0, why), 0, "%s", why);
	KUNIT_ASSERT_EQ_MSG(test, sc_core_load(core, false, why), 0, "%s", why);
	KUNIT_ASSERT_EQ(test, kunit_add_action_or_reset(test, free_core, core), 0);
	return core;
}

static int rig_init(struct kunit *test)
{
	struct rig *rig = kunit_kzalloc(test, sizeof(*rig), GFP_KERNEL);
	struct sc_origin_id origin = {};

	KUNIT_ASSERT_NOT_NULL(test, rig);
	rig->metadata = kunit_kzalloc(test, METADATA_BLOCKS * SC_BLOCK_SIZE, GFP_KERNEL);
	KUNIT_ASSERT_NOT_NULL(test, rig->metadata);
	rig->disk = (struct sc_disk) { SC_MIN_DEVICE_BLOCKS, submit, wait_for_io };
	test->priv = rig;
	rig->core = load(test);
	sc_core_start(rig->core, &origin, 1);
	return 0;
}

static int skip_data(struct sc_store *store, const struct sc_segment *segments, u32 count)
{
	return 0;
}

static int put(struct sc_core *core, u64 start, u64 end, bool dirty)
{
	struct sc_store store = { start, end, start, end, .admitted = true, .write = skip_data };

	store.flags = dirty ? SC_ENTRY_PINNED : 0;
	return sc_core_store(core, &store);
}

static void origin_is_written_only_where_the_journal_has_let_go(struct kunit *test)
{
	struct sc_core *core = ((struct rig *)test->priv)->core;
	u64 commits;

	put(core, 0, 1024, false);
	sc_core_commit(core, U64_MAX);
	KUNIT_EXPECT_EQ(test, load(test)->cached_bytes, sc_bytes(1024));
	sc_core_prepare_origin_write(core, 100, 101, true);
	KUNIT_EXPECT_EQ(test, load(test)->cached_bytes, sc_bytes(512));

	/* The region is open now, so more writes to it cost nothing; when they stop, it is kept. */
	commits = core->stats.commits;
	sc_core_prepare_origin_write(core, 200, 208, true);
	KUNIT_EXPECT_EQ(test, core->stats.commits, commits);
	sc_core_upkeep(core, 10000);
	KUNIT_EXPECT_EQ(test, load(test)->cached_bytes, sc_bytes(1024 - 9));
}

static void an_eviction_is_durable_before_the_origin_changes(struct kunit *test)
{
	struct sc_core *core = ((struct rig *)test->priv)->core;

	put(core, 0, 8, false);
	sc_core_commit(core, U64_MAX);
	sc_core_evict(core, &sc_index_from(&core->index, 0)->entry);
	sc_core_prepare_origin_write(core, 0, 8, true);
	KUNIT_EXPECT_EQ(test, load(test)->cached_bytes, 0);
}

static void clean_mappings_wait_for_the_origins_flush(struct kunit *test)
{
	struct rig *rig = test->priv;

	sc_core_flush(rig->core);
	rig->origin_flushes = 0;
	rig->core->origin_writes++;
	put(rig->core, 0, 8, true);
	sc_core_commit(rig->core, U64_MAX);
	KUNIT_EXPECT_EQ(test, rig->origin_flushes, 0);
	put(rig->core, 8, 16, false);
	sc_core_commit(rig->core, U64_MAX);
	KUNIT_EXPECT_EQ(test, rig->origin_flushes, 1);
}

static void a_start_flushes_the_origin_that_it_describes(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, ((struct rig *)test->priv)->origin_flushes, 1);
}

static void a_checkpoint_at_the_start_keeps_the_limits(struct kunit *test)
{
	struct sc_core *core = ((struct rig *)test->priv)->core;
	struct sc_origin_id origin = {};
	char why[SC_WHY_SIZE];
	u64 max_bytes = SZ_1M;

	KUNIT_ASSERT_EQ(test, sc_core_set_limits(core, "/a", 0, NULL, &max_bytes, why), 0);
	while (core->journal.durable < core->journal.nr_blocks / 2 + 2) {
		sc_log_checkpoint(core);
		sc_commit_log(core);
	}
	core = load(test);
	sc_core_start(core, &origin, 2);
	KUNIT_ASSERT_GT(test, le64_to_cpu(core->store.super->log_start), 1);
	KUNIT_EXPECT_NOT_NULL(test, sc_partition_find(&load(test)->policy.partitions, "/a"));
}

static void a_block_split_in_two_is_freed_once(struct kunit *test)
{
	struct sc_core *core = ((struct rig *)test->priv)->core;

	put(core, 0, 8, true);
	put(core, 3, 5, true);
	sc_core_flush(core);
	KUNIT_EXPECT_EQ(test, sc_space_unused(&load(test)->space), core->space.blocks - 2);
	sc_core_drop_dirty(core, 0, 5);
	KUNIT_EXPECT_EQ(test, sc_space_unused(&core->space), core->space.blocks - 1);
	sc_core_drop_dirty(core, 5, 8);
	KUNIT_EXPECT_EQ(test, sc_space_unused(&core->space), core->space.blocks);
}

struct rival {
	struct work_struct work;
	struct sc_core *core;
	bool started;
};

static void drop_first_block(struct work_struct *work)
{
	struct rival *rival = container_of(work, struct rival, work);

	WRITE_ONCE(rival->started, true);
	sc_core_drop_dirty(rival->core, 0, 8);
}

/* A split takes its extent out of the counts for a moment. Here that moment is a long one. */
static void dirty_data_is_dropped_while_another_cpu_changes_it(struct kunit *test)
{
	struct rival rival = { .core = ((struct rig *)test->priv)->core };
	struct sc_core *core = rival.core;

	if (num_online_cpus() < 2)
		kunit_skip(test, "it needs two CPUs");
	put(core, 0, 16, true);
	INIT_WORK_ONSTACK(&rival.work, drop_first_block);

	spin_lock(&core->lock);
	sc_core_account(core, sc_index_from(&core->index, 0), -1);
	queue_work_on(cpumask_any_but(cpu_online_mask, smp_processor_id()), system_wq, &rival.work);
	while (!READ_ONCE(rival.started))
		cpu_relax();
	mdelay(20);
	sc_core_account(core, sc_index_from(&core->index, 0), 1);
	spin_unlock(&core->lock);

	flush_work(&rival.work);
	destroy_work_on_stack(&rival.work);
	KUNIT_EXPECT_EQ(test, core->dirty_bytes, sc_bytes(8));
}

/* The loaded cache maps nothing but what the live one does, and if @whole, all of that. */
static void compare(struct kunit *test, struct sc_core *live, bool whole)
{
	struct sc_core *loaded = load(test);
	struct sc_extent *extent, *other;
	u64 at;

	sc_for_each_extent(extent, &loaded->index, 0, U64_MAX) {
		for (at = sc_extent_start(extent); at < sc_extent_end(extent);
		     at = sc_extent_end(other)) {
			other = sc_index_from(&live->index, at);
			KUNIT_ASSERT_TRUE(test, other && sc_extent_start(other) <= at &&
					  sc_extent_is_dirty(other) == sc_extent_is_dirty(extent) &&
					  sc_segment_of(other, at, U64_MAX).slot ==
					  sc_segment_of(extent, at, U64_MAX).slot);
		}
	}
	KUNIT_EXPECT_EQ(test, loaded->dirty_bytes, live->dirty_bytes);
	if (whole)
		KUNIT_EXPECT_EQ(test, loaded->cached_bytes, live->cached_bytes);
	kunit_release_action(test, free_core, loaded);
}

static void the_journal_replays_through_checkpoints_and_wraps(struct kunit *test)
{
	struct sc_core *core = ((struct rig *)test->priv)->core;
	struct sc_origin_id origin = {};
	struct sc_segment segments[8];
	u64 seed = 0, start, end;
	u32 i;

	for (i = 1; core->journal.durable < 2 * core->journal.nr_blocks; i++) {
		start = sc_draw(&seed) % (ORIGIN_SECTORS - 600);
		end = start + 1 + sc_draw(&seed) % (i % 4 ? 16 : 600);
		if (i % 3 == 0) {
			sc_core_prepare_origin_write(core, start, end, true);
			KUNIT_ASSERT_EQ(test, sc_core_drop_dirty(core, start, end), 0);
		}
		KUNIT_ASSERT_EQ(test, put(core, start, end, i % 5 == 0), 0);
		if (i % 40 == 0)
			sc_core_written_back(core, segments,
					     sc_core_pick_dirty(core, segments, 8, 1024));
		if (i % 250 == 0 && !sc_core_commit(core, U64_MAX) && !sc_commit_log(core))
			compare(test, core, false);
	}
	KUNIT_EXPECT_GT(test, core->policy.evictions, 0);
	sc_core_stop(core, &origin);
	KUNIT_EXPECT_FALSE(test, core->failed);
	compare(test, core, true);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(origin_is_written_only_where_the_journal_has_let_go),
	KUNIT_CASE(an_eviction_is_durable_before_the_origin_changes),
	KUNIT_CASE(clean_mappings_wait_for_the_origins_flush),
	KUNIT_CASE(a_start_flushes_the_origin_that_it_describes),
	KUNIT_CASE(a_checkpoint_at_the_start_keeps_the_limits),
	KUNIT_CASE(a_block_split_in_two_is_freed_once),
	KUNIT_CASE(dirty_data_is_dropped_while_another_cpu_changes_it),
	KUNIT_CASE_SLOW(the_journal_replays_through_checkpoints_and_wraps),
	{}
};

static struct kunit_suite suite = {
	.name = "sizecache-core", .init = rig_init, .test_cases = cases,
};
kunit_test_suite(suite);
