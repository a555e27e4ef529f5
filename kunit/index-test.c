// SPDX-License-Identifier: GPL-2.0-only
/* The index and the allocator against plain arrays, under seeded random operations. */
#include "../core/index.h"
#include "../core/space.h"
#include "support.h"

#define SECTORS	2000
#define BLOCKS	5000
#define FAR	BIT_ULL(45)

/* @model has each sector's slot, or 0. */
static void compare_index(struct kunit *test, struct sc_index *index, const u32 *model, u32 at)
{
	struct sc_extent *next = sc_index_from(index, FAR + at);
	struct sc_segment segment;
	u32 first = at;

	KUNIT_ASSERT_EQ(test, sc_index_peek(index, FAR + at, U64_MAX, &segment) ? segment.slot : 0,
			model[at]);
	while (first < SECTORS && !model[first])
		first++;
	KUNIT_ASSERT_EQ(test, next ? max(sc_extent_start(next), FAR + at) - FAR : SECTORS, first);
}

static void index_matches_an_array(struct kunit *test)
{
	u32 *model = kunit_kcalloc(test, SECTORS, sizeof(*model), GFP_KERNEL), i, at, end;
	struct sc_segment segment = {};
	struct sc_extent *extent;
	struct sc_spares spares = {};
	struct sc_index index;
	u64 seed = 0;

	KUNIT_ASSERT_NOT_NULL(test, model);
	sc_index_init(&index, &spares, 0);
	for (i = 0; i < 10000; i++) {
		if (!spares.count)
			sc_spares_add(&spares, kmalloc(sizeof(struct sc_chunk),
						       GFP_KERNEL | __GFP_NOFAIL));
		at = sc_draw(&seed) % SECTORS;
		extent = sc_index_from(&index, FAR + at);
		if (!model[at]) {
			segment = (struct sc_segment) { FAR + at, 1 + sc_draw(&seed) % 1000 };
			for (end = min(at + 1 + i % 40, SECTORS); at < end && !model[at];
			     at++, segment.sectors++)
				model[at] = segment.slot + (FAR + at) / 8 - segment.start / 8;
			sc_index_insert(&index, NULL, &segment);
		} else if (i % 2 && sc_extent_start(extent) < FAR + at) {
			sc_index_split(&index, extent, FAR + at);
		} else {
			memset(model + (sc_extent_start(extent) - FAR), 0,
			       extent->sectors * sizeof(*model));
			sc_index_remove(&index, extent);
		}
		compare_index(test, &index, model, sc_draw(&seed) % SECTORS);
	}
	KUNIT_EXPECT_EQ(test, index.nr_extents + spares.count, sc_extents_made(&spares));
	sc_spares_destroy(&spares);
}

enum block_state { FREE, USED, IN_QUARANTINE };

static void release_quarantine(struct sc_space *space, u8 *model)
{
	u32 i;

	sc_space_close_quarantine(space);
	while (!sc_space_release(space))
		;
	for (i = 0; i < BLOCKS; i++)
		if (model[i] == IN_QUARANTINE)
			model[i] = FREE;
}

static void allocator_matches_an_array(struct kunit *test)
{
	u8 *model = kunit_kzalloc(test, BLOCKS, GFP_KERNEL);
	u32 i, slot, count, wanted, used = 0;
	struct sc_space space = {};
	u64 seed = 0;

	KUNIT_ASSERT_NOT_NULL(test, model);
	KUNIT_ASSERT_EQ(test, sc_space_init(&space, BLOCKS), 0);
	for (i = 0; i < 10000; i++) {
		wanted = 1 + sc_draw(&seed) % (i % 3 ? 4 : 64);
		if (i % 200 == 0) {
			release_quarantine(&space, model);
		} else if (i % 2) {
			count = sc_space_alloc(&space, wanted, &slot);
			KUNIT_ASSERT_LE(test, count, wanted);
			if (count)
				KUNIT_ASSERT_NULL(test, memchr_inv(model + slot, FREE, count));
			else
				KUNIT_ASSERT_NULL(test, memchr(model, FREE, BLOCKS));
			memset(model + slot, USED, count);
			used += count;
		} else {
			slot = sc_draw(&seed) % BLOCKS;
			for (count = 0; count < wanted && slot + count < BLOCKS &&
					model[slot + count] == USED;)
				model[slot + count++] = IN_QUARANTINE;
			sc_space_give_up(&space, slot, count);
			used -= count;
		}
		KUNIT_ASSERT_EQ(test, sc_space_unused(&space), BLOCKS - used);
	}
	sc_space_destroy(&space);
}

static void a_pinned_block_stays_in_quarantine(struct kunit *test)
{
	u8 *model = kunit_kzalloc(test, BLOCKS, GFP_KERNEL);
	struct sc_space space = {};

	KUNIT_ASSERT_NOT_NULL(test, model);
	KUNIT_ASSERT_EQ(test, sc_space_init(&space, BLOCKS), 0);
	sc_space_claim(&space, 0, BLOCKS);
	sc_space_pin(&space, 127, 2);
	sc_space_give_up(&space, 127, 2);
	sc_space_give_up(&space, 1000, 5);
	release_quarantine(&space, model);
	KUNIT_EXPECT_EQ(test, space.free.count, 5);
	sc_space_unpin(&space, 127, 2);
	release_quarantine(&space, model);
	KUNIT_EXPECT_EQ(test, space.free.count, 7);
	sc_space_destroy(&space);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(index_matches_an_array),
	KUNIT_CASE(allocator_matches_an_array),
	KUNIT_CASE(a_pinned_block_stays_in_quarantine),
	{}
};

static struct kunit_suite suite = { .name = "sizecache-index", .test_cases = cases };
kunit_test_suite(suite);
