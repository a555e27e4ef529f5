/* SPDX-License-Identifier: GPL-2.0-only */
/* A policy to test, and a cache of whole objects to drive it with. */
#ifndef SC_KUNIT_SUPPORT_H
#define SC_KUNIT_SUPPORT_H

#include <kunit/test.h>

#include "../policy/policy.h"

#define TEST_OBJECTS 512

struct bench {
	spinlock_t lock;	/* the policy's; these tests have one thread, and leave it alone */
	struct sc_commons commons;
	struct sc_policy policy;
	struct sc_entry entries[TEST_OBJECTS];	/* by object; no bytes if it is not cached */
};

int bench_init(struct kunit *test);
void bench_exit(struct kunit *test);
/* @settings are "knob value" pairs in one string. The capacity is 1,000,000 bytes. */
struct sc_policy *bench_configure(struct kunit *test, const char *settings);
struct sc_partition *bench_add_partition(struct kunit *test);
/* Returns true for a hit. */
bool bench_read(struct kunit *test, u16 partition, u32 object, u32 bytes);
bool bench_holds(struct kunit *test, u32 object);

#define EXPECT_NEAR(test, value, expected, margin) do {				\
	s64 value_ = (value), expected_ = (expected);				\
	KUNIT_EXPECT_LE_MSG(test, abs(value_ - expected_), (s64)(margin),	\
			    "%lld is not about %lld", value_, expected_);	\
} while (0)

#endif
