// SPDX-License-Identifier: GPL-2.0-only
/* Several origins in one pool: what a start would find of each, and what they share. */
#include "rig.h"

static const struct sc_origin_id nameless;

static struct sc_core *join(struct kunit *test, struct sc_core *other, u8 number)
{
	struct sc_core *core = rig_open(test, other->pool, number);

	sc_core_start(core, &nameless, 2);
	sc_core_allow_workers(core, true);
	return core;
}

static void leave(struct sc_core *core)
{
	sc_core_allow_workers(core, false);
	sc_core_stop(core, &nameless);
	sc_core_close(core);
}

/* What origin @number would have after a power cut. */
static struct sc_core *after_cut(struct kunit *test, u8 number)
{
	struct sc_core *core = rig_load(test);

	return number ? rig_open(test, core->pool, number) : core;
}

static void the_same_sectors_of_two_origins_are_apart(struct kunit *test)
{
	struct sc_core *first = rig_of(test)->core, *last;

	rig_store(first, 0, 16, true);
	last = join(test, first, SC_MAX_ORIGINS - 1);
	rig_store(last, 0, 8, true);
	rig_store(last, 8, 64, false);
	rig_write_origin(first, 8, 64, true);
	rig_flush(last);
	KUNIT_EXPECT_EQ(test, cached_sectors(after_cut(test, 0)), 8);
	KUNIT_EXPECT_EQ(test, cached_sectors(after_cut(test, SC_MAX_ORIGINS - 1)), 64);

	sc_checkpoint_begin(first->pool);
	KUNIT_ASSERT_EQ(test, sc_checkpoint_finish(first->pool), 0);
	KUNIT_EXPECT_EQ(test, dirty_sectors(after_cut(test, 0)), 8);
	KUNIT_EXPECT_EQ(test, cached_sectors(after_cut(test, SC_MAX_ORIGINS - 1)), 64);
}

static void a_number_that_is_used_again_starts_empty(struct kunit *test)
{
	struct sc_core *first = rig_of(test)->core, *core = join(test, first, 1);
	char why[SC_WHY_SIZE];

	rig_store(core, 0, 16, true);
	leave(core);
	KUNIT_EXPECT_EQ(test, sc_pool_forget(first->pool, 1, false, why), -ENOTEMPTY);
	KUNIT_ASSERT_EQ(test, sc_pool_forget(first->pool, 1, true, why), 0);
	KUNIT_EXPECT_EQ(test, sc_space_unused(&first->pool->space), first->pool->space.blocks);
	KUNIT_EXPECT_EQ(test, first->pool->pinned.blocks, 0);

	core = join(test, first, 1);
	rig_store(core, 32, 40, true);
	rig_flush(core);
	KUNIT_EXPECT_EQ(test, cached_sectors(after_cut(test, 1)), 8);
}

static void a_changed_origin_is_cold_before_it_is_vouched_for(struct kunit *test)
{
	struct sc_core *core = join(test, rig_of(test)->core, 1);
	struct sc_knobs knobs;
	char why[SC_WHY_SIZE];

	/* Write-back would commit after the start as well. */
	sc_knobs_init(&knobs);
	KUNIT_ASSERT_EQ(test, sc_core_configure(core, &knobs, why), 0);
	rig_store(core, 0, 64, false);
	sc_core_stop(core, &nameless);
	sc_core_resize(core, 32);
	sc_core_start(core, &nameless, 3);
	KUNIT_EXPECT_EQ(test, cached_sectors(after_cut(test, 1)), 32);
}

static void one_origin_going_cold_while_stopped_leaves_the_others_warm(struct kunit *test)
{
	struct sc_core *first = rig_of(test)->core, *second = join(test, first, 1);

	rig_store(first, 0, 16, false);
	rig_store(second, 0, 16, false);
	sc_core_stop(first, &nameless);
	sc_core_stop(second, &nameless);
	sc_core_forget_clean(second);
	sc_core_start(first, &nameless, 3);
	KUNIT_EXPECT_EQ(test, cached_sectors(after_cut(test, 0)), 16);
	KUNIT_EXPECT_EQ(test, cached_sectors(after_cut(test, 1)), 0);
}

static void a_flush_of_one_origin_vouches_for_no_other(struct kunit *test)
{
	struct sc_core *first = rig_of(test)->core, *second = join(test, first, 1);

	rig_store(second, 0, 8, true);
	rig_flush(second);
	rig_write_back(second);
	rig_write_origin(second, 4096, 4104, false);
	rig_store(second, 4096, 4104, false);
	rig_write_origin(first, 4096, 4104, false);
	sc_core_save(first);
	second = after_cut(test, 1);
	KUNIT_EXPECT_EQ(test, dirty_sectors(second), 8);
	KUNIT_EXPECT_EQ(test, cached_sectors(second), 8);
}

static void a_disk_that_left_unflushed_gets_its_dirty_data_back(struct kunit *test)
{
	struct rig *rig = rig_of(test);
	struct sc_core *core = join(test, rig->core, 1);

	rig_store(core, 0, 8, true);
	rig_flush(core);
	rig_write_origin(core, 0, 8, false);
	rig->origin_flushes_fail = true;
	leave(core);
	rig->origin_flushes_fail = false;
	core = join(test, rig->core, 1);
	KUNIT_EXPECT_EQ(test, core->totals.in[SC_DIRTY].extents, 1);
}

static void a_failed_ssd_lets_a_drained_origin_go_and_keeps_the_rest(struct kunit *test)
{
	struct rig *rig = rig_of(test);
	struct sc_core *first = rig->core, *absent = join(test, first, 1);

	rig_store(absent, 0, 16, true);
	leave(absent);
	rig_store(first, 0, 8, true);
	rig_flush(first);
	rig->ssd_is_dead = true;
	sc_failure_declare(first->pool);
	rig_write_back(first);
	sc_origin_flush(first);
	KUNIT_EXPECT_EQ(test, rig_write_origin(first, 0, 8, true), -EIO);

	rig->ssd_is_dead = false;
	KUNIT_EXPECT_EQ(test, rig_write_origin(first, 0, 8, true), 0);
	KUNIT_EXPECT_EQ(test, dirty_sectors(after_cut(test, 1)), 16);
	first = after_cut(test, 0);
	KUNIT_EXPECT_EQ(test, cached_sectors(first), 0);

	sc_core_start(first, &nameless, 3);
	rig_store(first, 8, 16, true);
	rig_flush(first);
	KUNIT_EXPECT_EQ(test, dirty_sectors(after_cut(test, 0)), 8);
}

static void a_superblock_that_could_not_be_written_is_tried_again(struct kunit *test)
{
	const struct sc_origin_id known = { .known_chunks = cpu_to_le32(1) };
	struct rig *rig = rig_of(test);
	struct sc_core *core = join(test, rig->core, 1);

	rig_store(core, 0, 8, true);
	sc_core_stop(core, &known);
	sc_failure_declare(core->pool);
	KUNIT_ASSERT_EQ(test, sc_failure_record(core->pool), 0);
	sc_core_start(core, &known, 3);
	rig->ssd_is_dead = true;
	sc_failure_record(core->pool);
	rig->ssd_is_dead = false;
	sc_failure_record(core->pool);
	KUNIT_EXPECT_FALSE(test, !!sc_core_entry(after_cut(test, 1))->id.known_chunks);
}

/* Returns the percentage of the pool that it came to. */
static u32 absorb_all_that_fits(struct sc_core *core)
{
	u64 at;

	for (at = 0; sc_dirty_has_room(core, 16); at += 128)
		rig_store(core, at, at + 128, true);
	return div64_u64(sc_dirty_bytes(&core->totals) * 100, sc_pool_capacity(core->pool));
}

static void the_room_for_dirty_data_is_divided(struct kunit *test)
{
	struct sc_core *first = rig_of(test)->core, *second;

	KUNIT_EXPECT_EQ(test, absorb_all_that_fits(first), 64);
	second = join(test, first, 1);
	KUNIT_EXPECT_TRUE(test, sc_dirty_must_copy(first));
	join(test, first, 2);
	KUNIT_EXPECT_EQ(test, absorb_all_that_fits(second), 21);
	KUNIT_EXPECT_LE(test, absorb_all_that_fits(first->pool->members.cores[2]), 4);
}

static void no_block_is_trimmed_that_a_crash_could_need(struct kunit *test)
{
	struct sc_core *core = rig_of(test)->core;
	struct sc_trim trim = {};

	rig_store(core, 0, 16384, true);
	rig_flush(core);
	KUNIT_EXPECT_FALSE(test, sc_trim_begin(core->pool, &trim));
	rig_store(core, 0, 16384, true);
	KUNIT_ASSERT_TRUE(test, sc_trim_begin(core->pool, &trim));
	KUNIT_EXPECT_EQ(test, trim.count, 2048);
	KUNIT_EXPECT_GE(test, sc_index_from(&rig_load(test)->index, 0)->slot,
			trim.slot + trim.count);
	sc_trim_end(core->pool, &trim, true);
	KUNIT_EXPECT_FALSE(test, sc_trim_begin(core->pool, &trim));
}

static u64 recent_writes(struct sc_core *core, const struct sc_host_figures *host,
			 enum sc_window window)
{
	struct sc_recent_figures recent;
	u32 i = 0;

	sc_core_recent_figures(core, host, window, &recent);
	while (strcmp(sc_figure_names[SC_NR_GAUGES + i], "writes"))
		i++;
	return recent.counters[i];
}

static void the_windows_move_on(struct kunit *test)
{
	struct sc_core *core = rig_of(test)->core;
	struct sc_host_figures host = {};

	/* One write a second. */
	for (host.now_ms = 1000; host.now_ms < 7200 * MSEC_PER_SEC; host.now_ms += 1000) {
		sc_core_note_figures(core, &host);
		core->stats.writes++;
	}
	KUNIT_EXPECT_GE(test, recent_writes(core, &host, SC_FIVE_MINUTES), 300);
	KUNIT_EXPECT_LE(test, recent_writes(core, &host, SC_FIVE_MINUTES), 325);
	KUNIT_EXPECT_GE(test, recent_writes(core, &host, SC_HOUR), 3600);
	KUNIT_EXPECT_LE(test, recent_writes(core, &host, SC_HOUR), 3900);

	/* Ten minutes of being suspended. */
	host.now_ms += 600 * MSEC_PER_SEC;
	KUNIT_EXPECT_EQ(test, recent_writes(core, &host, SC_FIVE_MINUTES), 0);
	KUNIT_EXPECT_LE(test, recent_writes(core, &host, SC_HOUR), 3300);
}

static void an_array_shows_the_same_bytes_after_growing(struct kunit *test)
{
	struct sc_array array = {};
	u8 *old, *new;

	KUNIT_ASSERT_EQ(test, sc_array_grow(&array, 10), 0);
	old = array.data;
	KUNIT_ASSERT_EQ(test, sc_array_grow(&array, 2 * PAGE_SIZE), 0);
	KUNIT_ASSERT_EQ(test, sc_array_grow(&array, 5 * PAGE_SIZE), 0);
	new = array.data;
	WRITE_ONCE(old[9], 7);
	KUNIT_EXPECT_EQ(test, READ_ONCE(new[9]), 7);
	KUNIT_EXPECT_NULL(test, memchr_inv(new + 10, 0, 5 * PAGE_SIZE - 10));
	sc_array_destroy(&array);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(the_same_sectors_of_two_origins_are_apart),
	KUNIT_CASE(a_number_that_is_used_again_starts_empty),
	KUNIT_CASE(a_changed_origin_is_cold_before_it_is_vouched_for),
	KUNIT_CASE(one_origin_going_cold_while_stopped_leaves_the_others_warm),
	KUNIT_CASE(a_flush_of_one_origin_vouches_for_no_other),
	KUNIT_CASE(a_disk_that_left_unflushed_gets_its_dirty_data_back),
	KUNIT_CASE(a_failed_ssd_lets_a_drained_origin_go_and_keeps_the_rest),
	KUNIT_CASE(a_superblock_that_could_not_be_written_is_tried_again),
	KUNIT_CASE(the_room_for_dirty_data_is_divided),
	KUNIT_CASE(no_block_is_trimmed_that_a_crash_could_need),
	KUNIT_CASE(the_windows_move_on),
	KUNIT_CASE(an_array_shows_the_same_bytes_after_growing),
	{}
};

static struct kunit_suite suite = {
	.name = "sizecache-sharing", .init = rig_init, .test_cases = cases,
};

kunit_test_suite(suite);
