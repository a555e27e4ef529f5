// SPDX-License-Identifier: GPL-2.0-only
/* The core's books, and its journal over time. */
#include <linux/delay.h>
#include <linux/workqueue.h>

#include "../compat/kernels.h"
#include "../core/log.h"
#include "rig.h"

static void a_checkpoint_at_the_start_keeps_the_limits(struct kunit *test)
{
	struct sc_core *core = rig_of(test)->core;
	struct sc_origin_id origin = {};
	char why[SC_WHY_SIZE];
	u64 max_bytes = SZ_1M;

	KUNIT_ASSERT_EQ(test, sc_core_set_limits(core, "/a", 0, NULL, &max_bytes, why), 1);
	while (core->pool->journal.durable < core->pool->journal.nr_blocks / 2 + 2) {
		sc_log_checkpoint(core->pool, 0, 0);
		sc_commit_log(core->pool);
	}
	core = rig_load(test);
	sc_core_start(core, &origin, 2);
	KUNIT_ASSERT_GT(test, le64_to_cpu(core->pool->supers.super->log_start), 1);
	KUNIT_EXPECT_NOT_NULL(test, sc_partition_find(&rig_load(test)->policy, "/a"));
}

static void a_block_split_in_two_is_freed_once(struct kunit *test)
{
	struct sc_core *core = rig_of(test)->core;

	rig_store(core, 0, 8, true);
	rig_store(core, 3, 5, true);
	rig_flush(core);
	KUNIT_EXPECT_EQ(test, sc_space_unused(&rig_load(test)->pool->space),
			core->pool->space.blocks - 2);
	rig_write_origin(core, 0, 5, true);
	KUNIT_EXPECT_EQ(test, sc_space_unused(&core->pool->space), core->pool->space.blocks - 1);
	rig_write_origin(core, 5, 8, true);
	KUNIT_EXPECT_EQ(test, sc_space_unused(&core->pool->space), core->pool->space.blocks);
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
	rig_write_origin(rival->core, 0, 8, true);
}

/* A split takes its extent out of the counts for a moment. Here that moment is a long one. */
static void dirty_data_is_dropped_while_another_cpu_changes_it(struct kunit *test)
{
	struct rival rival = { .core = rig_of(test)->core };
	struct sc_core *core = rival.core;

	if (num_online_cpus() < 2)
		kunit_skip(test, "it needs two CPUs");
	rig_store(core, 0, 16, true);
	INIT_WORK_ONSTACK(&rival.work, drop_first_block);

	spin_lock(&core->pool->lock);
	sc_mapping_count(core, sc_index_from(&core->index, 0), -1);
	queue_work_on(cpumask_any_but(cpu_online_mask, smp_processor_id()), system_percpu_wq,
		      &rival.work);
	while (!READ_ONCE(rival.started))
		cpu_relax();
	mdelay(20);
	sc_mapping_count(core, sc_index_from(&core->index, 0), 1);
	spin_unlock(&core->pool->lock);

	flush_work(&rival.work);
	destroy_work_on_stack(&rival.work);
	KUNIT_EXPECT_EQ(test, dirty_sectors(core), 8);
}

/* The loaded cache maps nothing but what the live one does, and if @whole, all of that. */
static void compare(struct kunit *test, struct sc_core *live, bool whole)
{
	struct sc_core *loaded = rig_load(test);
	struct sc_extent *extent, *other;
	u64 at;

	sc_for_each_extent(extent, &loaded->index, 0, U64_MAX) {
		for (at = sc_extent_start(extent); at < sc_extent_end(extent);
		     at = sc_extent_end(other)) {
			other = sc_index_from(&live->index, at);
			KUNIT_ASSERT_TRUE(test, other && sc_extent_start(other) <= at &&
					  other->state != SC_UNLOGGED &&
					  sc_extent_is_dirty(other) == sc_extent_is_dirty(extent) &&
					  sc_segment_of(other, at, U64_MAX).slot ==
					  sc_segment_of(extent, at, U64_MAX).slot);
		}
	}
	KUNIT_EXPECT_EQ(test, dirty_sectors(loaded), dirty_sectors(live));
	if (whole)
		KUNIT_EXPECT_EQ(test, cached_sectors(loaded), cached_sectors(live));
	rig_unload(test, loaded);
}

static void the_journal_replays_through_checkpoints_and_wraps(struct kunit *test)
{
	struct sc_core *core = rig_of(test)->core;
	struct sc_origin_id origin = {};
	u64 seed = 0, start, end;
	u32 i;

	for (i = 1; core->pool->journal.durable < 2 * core->pool->journal.nr_blocks; i++) {
		start = sc_draw(&seed) % (ORIGIN_SECTORS - 600);
		end = start + 1 + sc_draw(&seed) % (i % 4 ? 16 : 600);
		if (i % 3 == 0)
			KUNIT_ASSERT_EQ(test, rig_write_origin(core, start, end, i % 2), 0);
		KUNIT_ASSERT_EQ(test, rig_store(core, start, end, i % 5 == 0), 0);
		if (i % 20 == 0)
			rig_write_back(core);
		if (i % 170 == 0)
			sc_core_save(core);
		if (i % 250 == 0 && !sc_commit_all(core->pool) && !sc_commit_log(core->pool))
			compare(test, core, false);
	}
	KUNIT_EXPECT_GT(test, core->policy.evictions, 0);
	sc_core_stop(core, &origin);
	KUNIT_EXPECT_FALSE(test, core->pool->failure.failed);
	compare(test, core, true);
}

static struct kunit_case cases[] = {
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
