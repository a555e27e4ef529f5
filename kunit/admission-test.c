// SPDX-License-Identifier: GPL-2.0-only
/* Admission, insertion, the governor and widening, against worked examples. */
#include "support.h"

/* How many of a thousand new objects of a size are admitted. */
static u32 admitted_of(struct sc_policy *policy, u32 bytes)
{
	struct sc_request request;
	u32 i, count = 0;
	u64 sector;

	for (i = 0; i < 1000; i++) {
		sector = (u64)sc_draw(&policy->seed) << 12;
		sc_policy_begin(policy, &request, 0, sector, bytes, false);
		count += policy->admission->admit(policy,
						  policy->admission_states[policy->knobs.admission],
						  request.object);
	}
	return count;
}

static void qlru_follows_its_formula(struct kunit *test)
{
	struct sc_policy *policy = bench_configure(test, "adaptive off");

	/* The worst so far gets q_min, however small. */
	EXPECT_NEAR(test, admitted_of(policy, 4096), 100, 30);
	/* q = 0.1 ^ ((s / T(s)) / (2 MB / T(2 MB))) */
	EXPECT_NEAR(test, admitted_of(policy, 2000000), 100, 30);
	EXPECT_NEAR(test, policy->live.qlru_beta_ps, 22955, 20);
	EXPECT_NEAR(test, admitted_of(policy, 262144), 507, 45);
	EXPECT_NEAR(test, admitted_of(policy, 4096), 987, 12);
	bench_configure(test, "cost misses");
	EXPECT_NEAR(test, admitted_of(policy, 1000000), 316, 45);
	bench_configure(test, "cost bytes q_min_ppm 500000");
	EXPECT_NEAR(test, admitted_of(policy, 4096), 500, 45);
}

static void a_run_is_one_object_with_one_draw(struct kunit *test)
{
	struct sc_policy *policy = bench_configure(test, "adaptive off");
	struct sc_request request;
	u32 draw;

	policy->commons->whole_objects = false;
	sc_policy_begin(policy, &request, 0, 1000, 4096, false);
	draw = request.object->admission_draw;
	sc_policy_begin(policy, &request, 0, 9000, 512, false);
	sc_policy_begin(policy, &request, 0, 1008, 8192, false);
	KUNIT_EXPECT_EQ(test, request.object->bytes, 12288);
	KUNIT_EXPECT_EQ(test, request.object->admission_draw, draw);
	sc_policy_begin(policy, &request, 0, 1024, 4096, true);
	KUNIT_EXPECT_EQ(test, request.object->bytes, 4096);
}

static void adaptsize_admits_by_size(struct kunit *test)
{
	struct sc_policy *policy =
		bench_configure(test, "admission adaptsize adaptsize_fixed_bytes 10000");

	EXPECT_NEAR(test, admitted_of(policy, 10000), 368, 45);
	EXPECT_NEAR(test, admitted_of(policy, 30000), 50, 20);
	bench_configure(test, "admission adaptsize_threshold");
	KUNIT_EXPECT_EQ(test, admitted_of(policy, 10000), 1000);
	KUNIT_EXPECT_EQ(test, admitted_of(policy, 10001), 0);
}

static void adaptsize_shuts_out_what_would_flush_the_rest(struct kunit *test)
{
	struct sc_policy *policy =
		bench_configure(test, "admission adaptsize_threshold adaptsize_interval 1000");
	u32 i;

	for (i = 0; i < 1000; i++)
		bench_read(test, 0, i % 100, i % 100 < 90 ? 10000 : 400000);
	KUNIT_EXPECT_TRUE(test, policy->commons->tune_due);
	sc_policy_tune(policy);
	KUNIT_EXPECT_GE(test, policy->live.adaptsize_c_bytes, 10000);
	KUNIT_EXPECT_LT(test, policy->live.adaptsize_c_bytes, 400000);
}

static void afac_wants_a_second_request_and_a_small_size(struct kunit *test)
{
	struct sc_policy *policy = bench_configure(test, "admission afac adaptive off");
	u32 i, largest = 0;

	bench_read(test, 0, 0, 100);
	KUNIT_EXPECT_FALSE(test, bench_holds(test, 0));
	bench_read(test, 0, 0, 100);
	KUNIT_EXPECT_TRUE(test, bench_holds(test, 0));
	for (i = 1; i <= 400; i++) {
		bench_read(test, 0, i, 1000);
		bench_read(test, 0, i, 1000);
		largest += bench_holds(test, i);
	}
	EXPECT_NEAR(test, largest, 200, 35);

	/* The window shrinks after many admissions, and grows after none. */
	admitted_of(policy, 100);
	KUNIT_EXPECT_EQ(test, policy->live.afac_window, 922);
	admitted_of(policy, 100);
	KUNIT_EXPECT_EQ(test, policy->live.afac_window, 1014);
}

static void lru_evicts_the_least_recent(struct kunit *test)
{
	static const u32 objects[] = { 0, 1, 2, 0, 3 };
	u32 i;

	bench_configure(test, "admission all insertion mru");
	for (i = 0; i < ARRAY_SIZE(objects); i++)
		KUNIT_EXPECT_EQ(test, bench_read(test, 0, objects[i], 300000), i == 3);
	KUNIT_EXPECT_TRUE(test, bench_holds(test, 0));
	KUNIT_EXPECT_FALSE(test, bench_holds(test, 1));
}

static void ascip_learns_from_both_mistakes(struct kunit *test)
{
	struct sc_policy *policy =
		bench_configure(test, "admission all ascip_start_bytes 1000 ascip_step_bytes 100");
	struct sc_threshold *threshold = &policy->commons->partitions.table[0]->threshold;

	/* The large ones enter cold, so the second pushes out the first and not the small one. */
	bench_read(test, 0, 0, 1000);
	bench_read(test, 0, 1, 600000);
	bench_read(test, 0, 2, 600000);
	KUNIT_EXPECT_TRUE(test, bench_holds(test, 0));
	KUNIT_EXPECT_EQ(test, threshold->bytes, 1000);
	bench_read(test, 0, 1, 600000);
	KUNIT_EXPECT_EQ(test, threshold->bytes, 1100);
	bench_read(test, 0, 3, 1000000);
	KUNIT_EXPECT_EQ(test, threshold->bytes, 1000);
}

static void governor_holds_back_a_scan_until_reuse(struct kunit *test)
{
	struct sc_policy *policy = bench_configure(test, "q_min_ppm 1000000");
	u32 i;

	for (i = 0; i < 300; i++)
		bench_read(test, 0, i, 10000);
	KUNIT_EXPECT_EQ(test, policy->admissions, 100);
	bench_read(test, 0, 299, 10000);
	KUNIT_EXPECT_TRUE(test, bench_holds(test, 299));
	bench_read(test, 0, 300, 10000);
	KUNIT_EXPECT_FALSE(test, bench_holds(test, 300));
	for (i = 295; i < 299; i++)
		bench_read(test, 0, i, 10000);
	bench_read(test, 0, 301, 10000);
	KUNIT_EXPECT_TRUE(test, bench_holds(test, 301));
}

static void widening_pays_for_neighbours_only(struct kunit *test)
{
	struct sc_cost *cost = &bench_configure(test, "cost hdd")->cost;
	struct sc_widen *widen = kunit_kzalloc(test, sizeof(*widen), GFP_KERNEL);
	struct sc_miss miss = { .seeks = true, .limit = 2048, .percent = { 150, 150 } };
	u32 i, sectors[SC_NR_SIDES];
	u64 seed = 0;

	KUNIT_ASSERT_NOT_NULL(test, widen);
	for (i = 0; i < 3000; i++) {
		miss.start = (u64)sc_draw(&seed) * 8;
		miss.end = miss.start + 8;
		sc_widen_note_miss(widen, &miss, cost, sectors);
		if (i < 100)
			sc_widen_note_demand(widen, miss.start + 100, miss.start + 108, false);
		if (i == 99)
			KUNIT_EXPECT_EQ(test, sectors[SC_AHEAD], 128);
		KUNIT_ASSERT_EQ(test, sectors[SC_BEHIND], 0);
	}
	KUNIT_EXPECT_EQ(test, sectors[SC_AHEAD], 0);
}

static void ghosts_remember_blocks_once(struct kunit *test)
{
	struct sc_ghosts *ghosts = &bench_configure(test, "adaptive on")->commons->history;
	struct sc_ghost found, ghost = { 77, 5, SC_GHOST_COLD };
	u64 end = 100;

	sc_ghosts_add(ghosts, 10, 30, &ghost);
	KUNIT_EXPECT_TRUE(test, sc_ghosts_know(ghosts, 12, &end));
	KUNIT_EXPECT_EQ(test, end, 40);
	KUNIT_EXPECT_EQ(test, sc_ghosts_take(ghosts, 0, 20, &found), 10);
	KUNIT_EXPECT_TRUE(test,
			  found.tick == 77 && found.partition == 5 && found.kind == SC_GHOST_COLD);
	KUNIT_EXPECT_FALSE(test, sc_ghosts_know(ghosts, 0, &end));
	KUNIT_EXPECT_EQ(test, end, 20);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(qlru_follows_its_formula),
	KUNIT_CASE(a_run_is_one_object_with_one_draw),
	KUNIT_CASE(adaptsize_admits_by_size),
	KUNIT_CASE(adaptsize_shuts_out_what_would_flush_the_rest),
	KUNIT_CASE(afac_wants_a_second_request_and_a_small_size),
	KUNIT_CASE(lru_evicts_the_least_recent),
	KUNIT_CASE(ascip_learns_from_both_mistakes),
	KUNIT_CASE(governor_holds_back_a_scan_until_reuse),
	KUNIT_CASE(widening_pays_for_neighbours_only),
	KUNIT_CASE(ghosts_remember_blocks_once),
	{}
};

static struct kunit_suite suite = {
	.name = "sizecache-admission", .init = bench_init, .exit = bench_exit, .test_cases = cases,
};
kunit_test_suite(suite);
