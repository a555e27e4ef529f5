// SPDX-License-Identifier: GPL-2.0-only
/* Targets, lending, and ε-LAP's ranking and pairing. */
#include "support.h"

#define GRANULE 10240

/* Four full partitions of 250,000 bytes, whose ghosts have had so many hits. */
static struct sc_partition **run_round(struct kunit *test, const char *settings, const u32 *hits)
{
	struct sc_policy *policy =
		bench_configure(test,
				"admission all adaptive off elap_interval 1 elap_granule_kb 10");
	struct sc_partition **table = policy->commons->partitions.table;
	u32 i;

	bench_configure(test, settings);
	for (i = 1; i < 4; i++)
		bench_add_partition(test);
	for (i = 0; i < 4; i++)
		table[i]->target_bytes = 250000;
	for (i = 0; i < 4; i++) {
		bench_read(test, i, i, 250000);
		table[i]->round.count[SC_GHOST_DEPTHS - 1] = hits[i];
		table[i]->round.value[SC_GHOST_DEPTHS - 1] = hits[i] * 1000ULL;
	}
	KUNIT_ASSERT_TRUE(test, sc_elap_round(policy->commons));
	KUNIT_EXPECT_FALSE(test, sc_elap_round(policy->commons));
	return table;
}

static void best_pairs_with_worst(struct kunit *test)
{
	struct sc_partition **table = run_round(test, "elap_epsilon_milli 1000",
						(u32[]) { 300, 750, 0, 150 });

	/* 750 hits on ghosts that stand for 750,000 bytes are 10.24 a granule. */
	KUNIT_EXPECT_EQ(test, table[1]->rank_milli, 10240);
	KUNIT_EXPECT_EQ(test, table[1]->target_bytes, 250000 + GRANULE);
	KUNIT_EXPECT_EQ(test, table[2]->target_bytes, 250000 - GRANULE);
	KUNIT_EXPECT_EQ(test, table[0]->target_bytes, 250000 + GRANULE);
	KUNIT_EXPECT_EQ(test, table[3]->target_bytes, 250000 - GRANULE);
	KUNIT_EXPECT_EQ(test, table[1]->round.count[SC_GHOST_DEPTHS - 1], 0);
}

static void epsilon_skips_close_pairs(struct kunit *test)
{
	struct sc_partition **table = run_round(test, "elap_epsilon_milli 5000",
						(u32[]) { 300, 750, 0, 150 });

	KUNIT_EXPECT_EQ(test, table[1]->target_bytes, 250000 + GRANULE);
	KUNIT_EXPECT_EQ(test, table[0]->target_bytes, 250000);
	KUNIT_EXPECT_EQ(test, ((struct bench *)test->priv)->commons.elap.skipped, 1);
}

static void learned_epsilon_ignores_chance(struct kunit *test)
{
	struct sc_partition **table = run_round(test, "elap_epsilon_milli auto",
						(u32[]) { 110, 200, 50, 95 });

	KUNIT_EXPECT_EQ(test, table[1]->target_bytes, 250000 + GRANULE);
	KUNIT_EXPECT_EQ(test, table[0]->target_bytes, 250000);
}

/* One round, in which only @wanting has ghost hits. */
static void ask_for_more(struct kunit *test, struct sc_partition *wanting, u32 hits)
{
	struct sc_policy *policy = &((struct bench *)test->priv)->policy;

	wanting->round.count[SC_GHOST_DEPTHS - 1] = hits;
	wanting->round.value[SC_GHOST_DEPTHS - 1] = hits * 1000ULL;
	policy->commons->elap.misses = 1;
	KUNIT_ASSERT_TRUE(test, sc_elap_round(policy->commons));
}

static void space_that_was_won_is_kept_while_in_use(struct kunit *test)
{
	struct sc_partition *loop = bench_add_partition(test);
	struct sc_policy *policy =
		bench_configure(test, "admission all elap_interval 1 elap_granule_kb 10");
	struct sc_partition *other = policy->commons->partitions.table[0];
	u32 i;

	bench_read(test, 0, 0, 500000);
	bench_read(test, 1, 1, 500000);
	ask_for_more(test, loop, 1000);
	for (i = 0; i < 10; i++) {
		bench_read(test, 1, 1, 500000);
		ask_for_more(test, other, 100);
	}
	KUNIT_EXPECT_EQ(test, loop->target_bytes, 500000 + GRANULE);
	for (i = 0; i < 5; i++)
		ask_for_more(test, other, 100);
	KUNIT_EXPECT_LE(test, loop->target_bytes, 500000);
}

static void ghost_hits_are_weighed_by_cost(struct kunit *test)
{
	struct sc_partition *partition = bench_add_partition(test);

	bench_configure(test, "admission all insertion mru cost bytes");
	bench_read(test, 1, 0, 409600);
	bench_read(test, 1, 1, 800000);
	bench_read(test, 1, 0, 409600);
	KUNIT_EXPECT_EQ(test, partition->ghost_hits, 1);
	KUNIT_EXPECT_EQ(test, partition->round.value[0], 100 * 1000);
}

static void a_ghost_hit_counts_for_less_on_a_faster_origin(struct kunit *test)
{
	struct sc_policy *slow = kunit_kzalloc(test, sizeof(*slow), GFP_KERNEL);
	struct sc_policy *fast = bench_configure(test, "admission all insertion mru cost hdd");
	struct sc_knobs knobs = fast->knobs;

	KUNIT_ASSERT_NOT_NULL(test, slow);
	KUNIT_ASSERT_EQ(test, sc_policy_init(slow, fast->commons, 1, 1), 0);
	knobs.hdd_seek_us += 3 * 7226;
	KUNIT_ASSERT_EQ(test, sc_policy_configure(slow, &knobs), 0);
	sc_commons_tune(fast->commons, 0);
	bench_read(test, 0, 0, 4096);
	bench_read(test, 0, 1, 1000000);
	bench_read(test, 0, 0, 4096);
	EXPECT_NEAR(test, fast->home->round.value[0], 250, 1);
}

static void idle_space_is_lent_and_taken_back(struct kunit *test)
{
	struct sc_partition *late = bench_add_partition(test);
	struct sc_policy *policy =
		bench_configure(test, "admission all insertion mru partitioning static");
	u32 i;

	for (i = 0; i < 200; i++)
		bench_read(test, 0, i, 10000);
	KUNIT_EXPECT_EQ(test, policy->commons->partitions.table[0]->cached_bytes, 1000000);
	for (; i < 400; i++)
		bench_read(test, 1, i, 10000);
	for (; i < 500; i++)
		bench_read(test, 0, i, 10000);
	KUNIT_EXPECT_EQ(test, late->cached_bytes, 500000);
}

static void check_accounts(struct kunit *test, struct sc_partitions *set)
{
	u64 targets = set->unclaimed, cached = 0;
	struct sc_partition *partition;
	u32 i;

	sc_for_each_partition(partition, set, i) {
		KUNIT_ASSERT_GE(test, partition->target_bytes, partition->min_bytes);
		KUNIT_ASSERT_LE(test, partition->target_bytes,
				sc_partition_ceiling(set, partition));
		targets += partition->target_bytes;
		cached += partition->cached_bytes;
	}
	KUNIT_ASSERT_EQ(test, targets, set->capacity);
	KUNIT_ASSERT_EQ(test, cached, set->cached_bytes);
}

static void space_is_conserved(struct kunit *test)
{
	struct sc_policy *policy = bench_configure(test, "elap_interval 20 elap_epsilon_milli 0");
	struct sc_partitions *set = &policy->commons->partitions;
	struct sc_partition *partition;
	char why[SC_WHY_SIZE];
	u64 seed = 0, low, high;
	u32 i, kind;

	for (i = 0; i < 5000; i++) {
		partition = sc_partition_get(policy, sc_draw(&seed) % 12);
		kind = sc_draw(&seed) % 100;
		low = sc_draw(&seed) % 400000;
		high = sc_draw(&seed) % 2 * (sc_draw(&seed) % 2000000);
		if (kind == 0 && set->count < 12) {
			bench_add_partition(test);
		} else if (kind == 1 && partition->number) {
			while (!sc_policy_retire(policy, partition))
				;
			kfree(partition);
		} else if (kind == 2 && !sc_targets_check_limits(set, partition, low, high, why)) {
			partition->min_bytes = low;
			partition->max_bytes = high;
			sc_targets_settle(set, NULL);
		} else {
			bench_read(test, partition->number, sc_draw(&seed) % 200, 10000);
			sc_elap_round(policy->commons);
		}
		check_accounts(test, set);
	}
	KUNIT_EXPECT_GT(test, policy->commons->elap.moves, 10);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(best_pairs_with_worst),
	KUNIT_CASE(epsilon_skips_close_pairs),
	KUNIT_CASE(learned_epsilon_ignores_chance),
	KUNIT_CASE(space_that_was_won_is_kept_while_in_use),
	KUNIT_CASE(ghost_hits_are_weighed_by_cost),
	KUNIT_CASE(a_ghost_hit_counts_for_less_on_a_faster_origin),
	KUNIT_CASE(idle_space_is_lent_and_taken_back),
	KUNIT_CASE(space_is_conserved),
	{}
};

static struct kunit_suite suite = {
	.name = "sizecache-partitions", .init = bench_init, .exit = bench_exit, .test_cases = cases,
};
kunit_test_suite(suite);
