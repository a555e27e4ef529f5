// SPDX-License-Identifier: GPL-2.0-only
/* The fixed-point maths, the cost of a miss and the checksum, against known values. */
#include "../metadata/checksum.h"
#include "../policy/markov.h"
#include "support.h"

static void exponentials(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, sc_exp_neg(0), SC_CERTAIN);
	EXPECT_NEAR(test, sc_exp_neg(SC_Q16 / 2), 2605029347, 64);
	EXPECT_NEAR(test, sc_exp_neg(SC_Q16), 1580030169, 64);
	EXPECT_NEAR(test, sc_exp_neg(10 * SC_Q16), 194991, 2);
	KUNIT_EXPECT_EQ(test, sc_exp_neg(U64_MAX), 0);
	KUNIT_EXPECT_EQ(test, sc_logistic(0), SC_CERTAIN / 2);
	EXPECT_NEAR(test, sc_logistic(2 * SC_Q16), 3782994644, 64);
	EXPECT_NEAR(test, sc_logistic(-2 * (s64)SC_Q16), 511972652, 64);
}

static void logarithms(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, sc_ln(1), 0);
	EXPECT_NEAR(test, sc_ln(2), 45426, 1);
	EXPECT_NEAR(test, sc_ln(10), 150902, 1);
	EXPECT_NEAR(test, sc_ln(1000000), 905413, 1);
	EXPECT_NEAR(test, sc_ln(U64_MAX), 2907270, 1);
}

static void checksum(struct kunit *test)
{
	u8 *data = kunit_kzalloc(test, SC_BLOCK_SIZE, GFP_KERNEL);
	u32 i, sum = SC_CHECKSUM_SEED;

	KUNIT_EXPECT_EQ(test, ~sc_checksum(SC_CHECKSUM_SEED, "123456789", 9), 0xe3069283);
	KUNIT_ASSERT_NOT_NULL(test, data);
	for (i = 0; i < SC_BLOCK_SIZE; i++) {
		data[i] = sc_mix(i);
		sum = sc_checksum(sum, data + i, 1);
	}
	KUNIT_EXPECT_EQ(test, le32_to_cpu(sc_block_checksum(data)), sum);
}

static void disk_time(struct kunit *test)
{
	struct sc_cost *cost = &bench_configure(test, "cost hdd")->cost;

	EXPECT_NEAR(test, sc_cost_of(cost, 1570000), 17200000, 10);
	EXPECT_NEAR(test, sc_cost_of(cost, 3140000), 2 * 6700000 + 500000 + 20000000, 10);
	EXPECT_NEAR(test, sc_cost_break_even(cost), 1130400, 10);
	bench_configure(test, "cost misses");
	KUNIT_EXPECT_EQ(test, sc_cost_of(cost, 5000), 1);
	bench_configure(test, "cost bytes");
	KUNIT_EXPECT_EQ(test, sc_cost_of(cost, 5000), 5000);
}

static void measured_cost(struct kunit *test)
{
	struct sc_cost *cost = &bench_configure(test, "cost measured")->cost;
	u32 i, bytes;
	u64 seed = 0;

	/* One size alone tells the access time, at the bandwidth of the knob. */
	for (i = 0; i < 100; i++)
		sc_cost_sample(cost, SZ_4K, true, 2026000);
	sc_cost_calibrate(cost);
	KUNIT_EXPECT_EQ(test, sc_cost_mb_per_s(cost), 157);
	EXPECT_NEAR(test, sc_cost_access_ns(cost), 2000000, 1000);

	for (i = 0; i < 5000; i++) {
		bytes = (1 + sc_draw(&seed) % 256) * SZ_4K;
		sc_cost_sample(cost, bytes, true, 8000000 + sc_draw(&seed) % 8000000 + bytes * 20);
		sc_cost_calibrate(cost);
	}
	EXPECT_NEAR(test, sc_cost_mb_per_s(cost), 50, 2);
	EXPECT_NEAR(test, sc_cost_access_ns(cost), 12000000, 500000);
}

static void a_buffer_cheapens_the_access_and_not_the_bandwidth(struct kunit *test)
{
	struct sc_cost *cost = &bench_configure(test, "cost auto")->cost;
	u32 i;

	for (i = 0; i < 1000; i++) {
		KUNIT_ASSERT_TRUE(test, sc_cost_sample(cost, SZ_4K, true, 8000000 + SZ_4K * 5));
		KUNIT_ASSERT_TRUE(test, sc_cost_sample(cost, SZ_256K, false, SZ_256K * 5));
		KUNIT_ASSERT_FALSE(test, sc_cost_sample(cost, SZ_64K, true, SZ_64K * 2));
		sc_cost_calibrate(cost);
	}
	EXPECT_NEAR(test, sc_cost_mb_per_s(cost), 200, 2);
	EXPECT_NEAR(test, sc_cost_access_ns(cost), 3900000, 50000);
}

/* The AdaptSize paper's example: 9,999 objects of 100 KB and one of 500 MB, in 1 GB. */
static void markov_model(struct kunit *test)
{
	static const struct sc_markov_class classes[] = { { 100000, 16, 9999 },
							  { 500000000, 16, 1 } };
	struct sc_markov model = { classes, 2, 1000000000, true };

	/* With all admitted, all are equally likely to be there: 1 GB of 1.5. */
	EXPECT_NEAR(test, sc_markov_hit_ratio(&model, SZ_1G), SC_Q16 * 2 / 3, SC_Q16 / 100);
	EXPECT_NEAR(test, sc_markov_hit_ratio(&model, SZ_1M), SC_Q16, SC_Q16 / 100);
	KUNIT_EXPECT_EQ(test, sc_markov_hit_ratio(&model, SZ_1K), 0);
	KUNIT_EXPECT_LT(test, sc_markov_best_c(&model), 500000000);
	model.threshold = false;
	KUNIT_EXPECT_GT(test, sc_markov_hit_ratio(&model, sc_markov_best_c(&model)),
			SC_Q16 * 97 / 100);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(exponentials),
	KUNIT_CASE(logarithms),
	KUNIT_CASE(checksum),
	KUNIT_CASE(disk_time),
	KUNIT_CASE(measured_cost),
	KUNIT_CASE(a_buffer_cheapens_the_access_and_not_the_bandwidth),
	KUNIT_CASE(markov_model),
	{}
};

static struct kunit_suite suite = {
	.name = "sizecache-maths", .init = bench_init, .exit = bench_exit, .test_cases = cases,
};
kunit_test_suite(suite);
