// SPDX-License-Identifier: GPL-2.0-only
/* The rules of crash ordering: what a start would find after each step. */
#include "rig.h"

static void origin_is_written_only_where_the_journal_has_let_go(struct kunit *test)
{
	struct sc_core *core = rig_of(test)->core;
	u64 commits;

	rig_store(core, 0, 1024, false);
	sc_commit_all(core->pool);
	KUNIT_EXPECT_EQ(test, cached_sectors(rig_load(test)), 1024);
	rig_write_origin(core, 100, 101, false);
	KUNIT_EXPECT_EQ(test, cached_sectors(rig_load(test)), 1023);

	/* A stream takes the rest of its region with it, and then needs no more commits. */
	rig_write_origin(core, 101, 104, false);
	KUNIT_EXPECT_EQ(test, cached_sectors(rig_load(test)), 100 + 512);
	commits = core->pool->stats.commits;
	rig_write_origin(core, 104, 200, false);
	KUNIT_EXPECT_EQ(test, core->pool->stats.commits, commits);
	rig_flush(core);
	rig_upkeep(core, 10000);
	KUNIT_EXPECT_EQ(test, cached_sectors(rig_load(test)), 1024 - 100);
}

static void an_eviction_is_durable_before_the_origin_changes(struct kunit *test)
{
	struct sc_core *core = rig_of(test)->core;

	rig_store(core, 0, 8, false);
	sc_commit_all(core->pool);
	sc_mapping_evict(core->pool, &sc_index_from(&core->index, 0)->entry);
	rig_write_origin(core, 0, 8, false);
	KUNIT_EXPECT_EQ(test, cached_sectors(rig_load(test)), 0);
}

static void clean_mappings_wait_for_a_flush_and_commits_do_not(struct kunit *test)
{
	struct rig *rig = rig_of(test);

	rig->origin_flushes = 0;
	rig_write_origin(rig->core, 0, 8, false);
	rig_store(rig->core, 0, 8, false);
	rig_store(rig->core, 4096, 4112, false);
	rig_upkeep(rig->core, 1000);
	KUNIT_EXPECT_EQ(test, rig->origin_flushes, 0);
	KUNIT_EXPECT_EQ(test, cached_sectors(rig->core), 24);
	KUNIT_EXPECT_EQ(test, cached_sectors(rig_load(test)), 16);
	rig_flush(rig->core);
	sc_pool_catch_up(rig->core->pool);
	KUNIT_EXPECT_EQ(test, cached_sectors(rig_load(test)), 24);
}

static void the_ssd_is_flushed_only_for_records_that_map_new_data(struct kunit *test)
{
	struct rig *rig = rig_of(test);

	rig->ssd_flushes = 0;
	rig_store(rig->core, 0, 64, false);
	sc_commit_all(rig->core->pool);
	KUNIT_EXPECT_EQ(test, rig->ssd_flushes, 1);
	rig_write_origin(rig->core, 8, 16, false);
	rig_store(rig->core, 8, 16, false);
	rig_write_origin(rig->core, 32, 40, false);
	KUNIT_EXPECT_EQ(test, rig->ssd_flushes, 1);
	sc_core_save(rig->core);
	KUNIT_EXPECT_EQ(test, rig->ssd_flushes, 2);
}

static void a_start_flushes_the_origin_that_it_describes(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, rig_of(test)->origin_flushes, 1);
}

static void superseded_data_stays_in_the_journal_until_a_flush(struct kunit *test)
{
	struct sc_core *core = rig_of(test)->core;
	struct sc_hit hit;

	rig_store(core, 0, 24, true);
	rig_flush(core);
	rig_write_origin(core, 0, 8, false);
	KUNIT_EXPECT_FALSE(test, sc_hit_find(core, 0, 8, true, &hit));
	sc_commit_all(core->pool);
	KUNIT_EXPECT_EQ(test, dirty_sectors(rig_load(test)), 24);
	rig_write_origin(core, 16, 24, true);
	KUNIT_EXPECT_EQ(test, dirty_sectors(rig_load(test)), 16);
	rig_flush(core);
	KUNIT_EXPECT_EQ(test, dirty_sectors(rig_load(test)), 8);
}

static void write_two_blocks(struct sc_core *core)
{
	rig_write_origin(core, 0, 16, false);
}

static void a_flush_covers_the_writes_before_it_and_no_others(struct kunit *test)
{
	struct rig *rig = rig_of(test);

	rig_store(rig->core, 0, 16, true);
	rig_write_origin(rig->core, 0, 8, false);
	rig->during_flush = write_two_blocks;
	rig_flush(rig->core);
	KUNIT_EXPECT_EQ(test, dirty_sectors(rig_load(test)), 8);
}

static void a_copy_that_is_overwritten_never_becomes_clean(struct kunit *test)
{
	struct sc_write write = { 0, 8, .has_data = true };
	struct sc_core *core = rig_of(test)->core;

	rig_store(core, 0, 8, true);
	rig_write_back(core);
	sc_write_plan(core, &write);
	sc_write_go_around(core, &write);
	KUNIT_ASSERT_EQ(test, sc_write_prepare(core, &write, true), 0);
	sc_core_save(core);
	KUNIT_EXPECT_EQ(test, dirty_sectors(rig_load(test)), 8);
}

static void data_absorbed_during_write_back_stays_dirty(struct kunit *test)
{
	struct sc_batch *batch = kunit_kzalloc(test, sizeof(*batch), GFP_KERNEL);
	struct sc_core *core = rig_of(test)->core;
	struct sc_outcome outcome = {};

	KUNIT_ASSERT_NOT_NULL(test, batch);
	rig_store(core, 0, 24, true);
	sc_writeback_begin(core, batch, 1, U32_MAX);
	KUNIT_ASSERT_EQ(test, batch->nr_segments, 1);
	rig_store(core, 8, 16, true);
	sc_writeback_report(core, batch->segments, &outcome);
	sc_writeback_end(core, batch);
	KUNIT_EXPECT_EQ(test, dirty_sectors(core), 24);
	sc_core_save(core);
	KUNIT_EXPECT_EQ(test, dirty_sectors(rig_load(test)), 8);
}

static void a_failed_flush_is_not_trusted_and_is_reported_once(struct kunit *test)
{
	struct rig *rig = rig_of(test);
	struct sc_core *core = rig->core;

	rig_store(core, 4096, 4104, true);
	rig_write_back(core);
	rig_write_origin(core, 0, 8, false);
	rig_store(core, 0, 8, false);
	rig->origin_flushes_fail = true;
	KUNIT_EXPECT_EQ(test, sc_origin_flush(core), -EIO);
	rig->origin_flushes_fail = false;
	KUNIT_EXPECT_EQ(test, rig_flush(core), -EIO);
	KUNIT_EXPECT_EQ(test, rig_flush(core), 0);
	KUNIT_EXPECT_EQ(test, cached_sectors(core), 8);
	KUNIT_EXPECT_EQ(test, dirty_sectors(core), 8);
	KUNIT_EXPECT_FALSE(test, core->pool->failure.failed);
}

static void a_dead_ssd_refuses_only_what_its_journal_calls_dirty(struct kunit *test)
{
	struct rig *rig = rig_of(test);
	struct sc_core *core = rig->core;

	/* The first is clean, but the record that says so is never committed. */
	rig_store(core, 0, 8, true);
	rig_flush(core);
	rig_write_back(core);
	rig_store(core, 16, 24, true);
	rig_flush(core);
	sc_origin_flush(core);
	rig->ssd_is_dead = true;
	KUNIT_ASSERT_EQ(test, sc_commit_all(core->pool), -EIO);
	rig_write_back(core);
	sc_origin_flush(core);
	KUNIT_EXPECT_EQ(test, dirty_sectors(core), 0);

	KUNIT_EXPECT_EQ(test, rig_write_origin(core, 0, 8, false), -EIO);
	KUNIT_EXPECT_EQ(test, rig_write_origin(core, 16, 24, false), -EIO);
	KUNIT_EXPECT_EQ(test, rig_write_origin(core, 8, 16, true), 0);
	KUNIT_EXPECT_EQ(test, rig_flush(core), 0);
}

static void only_a_write_sent_after_a_failure_makes_the_ssd_stale(struct kunit *test)
{
	struct sc_write write = { 0, 8, .has_data = true };
	struct sc_core *core = rig_of(test)->core;
	struct sc_outcome outcome = {};

	sc_write_plan(core, &write);
	sc_write_go_around(core, &write);
	KUNIT_ASSERT_EQ(test, sc_write_prepare(core, &write, true), 0);
	rig_of(test)->ssd_is_dead = true;
	sc_failure_declare(core->pool);
	sc_write_end(core, &write, &outcome, NULL);
	KUNIT_EXPECT_FALSE(test, sc_pool_health(core->pool).stale);
	KUNIT_EXPECT_EQ(test, rig_write_origin(core, 0, 8, false), 0);
	KUNIT_EXPECT_TRUE(test, sc_pool_health(core->pool).stale);
}

static void an_ssd_that_works_again_refuses_nothing(struct kunit *test)
{
	struct rig *rig = rig_of(test);
	struct sc_core *core = rig->core;

	rig_store(core, 4096, 4104, false);
	rig_store(core, 0, 16, true);
	rig->ssd_is_dead = true;
	KUNIT_EXPECT_EQ(test, rig_flush(core), -EIO);
	rig->ssd_is_dead = false;
	KUNIT_EXPECT_EQ(test, rig_write_origin(core, 0, 8, false), 0);
	KUNIT_EXPECT_EQ(test, rig_flush(core), 0);
	core = rig_load(test);
	KUNIT_EXPECT_EQ(test, dirty_sectors(core), 8);
	KUNIT_EXPECT_EQ(test, cached_sectors(core), 8);
}

static void damage_first_block(struct rig *rig)
{
	u64 block = rig->core->pool->data_block + sc_index_from(&rig->core->index, 0)->slot;

	rig->metadata[block * SC_BLOCK_SIZE]++;
}

static void data_that_the_ssd_threw_away_is_never_mapped(struct kunit *test)
{
	struct rig *rig = rig_of(test);
	struct sc_core *core = rig->core;
	u32 flushed_slot;

	rig_store(core, 0, 8, true);
	rig_flush(core);
	flushed_slot = sc_index_from(&core->index, 0)->slot;
	rig_store(core, 0, 8, true);
	rig->ssd_is_dead = true;
	KUNIT_EXPECT_EQ(test, sc_commit_all(core->pool), -EIO);
	damage_first_block(rig);
	rig->ssd_is_dead = false;
	KUNIT_EXPECT_EQ(test, rig_flush(core), -EIO);
	KUNIT_EXPECT_EQ(test, sc_index_from(&rig_load(test)->index, 0)->slot, flushed_slot);
}

static void old_rot_does_not_keep_the_journal_from_going_on(struct kunit *test)
{
	struct rig *rig = rig_of(test);
	struct sc_core *core = rig->core;

	rig_store(core, 0, 16, true);
	rig_flush(core);
	damage_first_block(rig);
	rig->ssd_is_dead = true;
	sc_checkpoint_begin(core->pool);
	KUNIT_EXPECT_EQ(test, sc_checkpoint_step(core->pool), -EIO);
	rig->ssd_is_dead = false;
	KUNIT_EXPECT_EQ(test, rig_write_origin(core, 0, 8, true), 0);
}

static void a_refused_write_keeps_what_was_written_back(struct kunit *test)
{
	struct sc_core *core = rig_of(test)->core;

	rig_store(core, 0, 16, true);
	rig_flush(core);
	rig_write_back(core);
	rig_of(test)->ssd_is_dead = true;
	sc_failure_declare(core->pool);
	KUNIT_EXPECT_EQ(test, rig_write_origin(core, 0, 1, false), -EIO);
	sc_origin_flush(core);
	KUNIT_EXPECT_EQ(test, dirty_sectors(core), 0);
}

static void a_copy_in_flight_during_a_failed_flush_is_made_again(struct kunit *test)
{
	struct sc_batch *batch = kunit_kzalloc(test, sizeof(*batch), GFP_KERNEL);
	struct rig *rig = rig_of(test);
	struct sc_outcome outcome = {};

	KUNIT_ASSERT_NOT_NULL(test, batch);
	rig_store(rig->core, 0, 8, true);
	sc_writeback_begin(rig->core, batch, 1, U32_MAX);
	rig_write_origin(rig->core, 4096, 4104, false);
	rig->origin_flushes_fail = true;
	KUNIT_EXPECT_EQ(test, rig_flush(rig->core), -EIO);
	rig->origin_flushes_fail = false;
	sc_writeback_report(rig->core, batch->segments, &outcome);
	sc_writeback_end(rig->core, batch);
	sc_core_save(rig->core);
	KUNIT_EXPECT_EQ(test, dirty_sectors(rig->core), 8);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(origin_is_written_only_where_the_journal_has_let_go),
	KUNIT_CASE(an_eviction_is_durable_before_the_origin_changes),
	KUNIT_CASE(clean_mappings_wait_for_a_flush_and_commits_do_not),
	KUNIT_CASE(the_ssd_is_flushed_only_for_records_that_map_new_data),
	KUNIT_CASE(a_start_flushes_the_origin_that_it_describes),
	KUNIT_CASE(superseded_data_stays_in_the_journal_until_a_flush),
	KUNIT_CASE(a_flush_covers_the_writes_before_it_and_no_others),
	KUNIT_CASE(a_copy_that_is_overwritten_never_becomes_clean),
	KUNIT_CASE(data_absorbed_during_write_back_stays_dirty),
	KUNIT_CASE(a_failed_flush_is_not_trusted_and_is_reported_once),
	KUNIT_CASE(a_dead_ssd_refuses_only_what_its_journal_calls_dirty),
	KUNIT_CASE(only_a_write_sent_after_a_failure_makes_the_ssd_stale),
	KUNIT_CASE(an_ssd_that_works_again_refuses_nothing),
	KUNIT_CASE(data_that_the_ssd_threw_away_is_never_mapped),
	KUNIT_CASE(old_rot_does_not_keep_the_journal_from_going_on),
	KUNIT_CASE(a_refused_write_keeps_what_was_written_back),
	KUNIT_CASE(a_copy_in_flight_during_a_failed_flush_is_made_again),
	{}
};

static struct kunit_suite suite = {
	.name = "sizecache-ordering", .init = rig_init, .test_cases = cases,
};
kunit_test_suite(suite);
