// SPDX-License-Identifier: GPL-2.0-only
/*
 * Tells the SSD of space that has been freed, so that it need not keep moving that data about.
 * A full cache reuses what it frees at once, and then there is nothing to gain. So only large
 * batches are trimmed, and only blocks that have been through quarantine: no journal that a
 * crash could bring back maps those.
 */
#include "core.h"

#define MIN_BATCH_BLOCKS	(SZ_4M / SC_BLOCK_SIZE)
#define MAX_RUN_BLOCKS		(SZ_64M / SC_BLOCK_SIZE)
/* In one hold of the lock. */
#define SPANS_SEARCHED		SZ_64K
#define SPANS_TRIED		64

/* Locked. */
static bool is_batch(const struct sc_pool *pool, u32 blocks)
{
	return pool->commons.knobs.trim && sc_pool_is_storing(pool) &&
	       blocks >= max_t(u32, 2 * pool->space.reserve + pool->space.held_back,
			       MIN_BATCH_BLOCKS);
}

/* Locked. Takes the span at @slot out of the free space, if all of it is there and untrimmed. */
static bool claim_span(struct sc_space *space, u32 slot)
{
	u32 end = slot + SC_SPAN_BLOCKS;

	if (end > space->blocks || !test_bit(slot / SC_SPAN_BLOCKS, space->untrimmed))
		return false;
	/* If part of it is in use, the release of that part marks it again. */
	__clear_bit(slot / SC_SPAN_BLOCKS, space->untrimmed);
	return find_next_zero_bit(space->free.words, end, slot) == end &&
	       sc_space_claim(space, slot, SC_SPAN_BLOCKS);
}

/* Locked, and it may drop the lock. Half of the free space is always left to the stores. */
static void claim_run(struct sc_pool *pool, struct sc_trim *trim)
{
	struct sc_space *space = &pool->space;
	u32 end, span = (trim->slot + trim->count) / SC_SPAN_BLOCKS, tries = 0;

	for (trim->count = 0; !trim->count && span < space->blocks / SC_SPAN_BLOCKS &&
			      is_batch(pool, space->free.count);) {
		end = min(span + SPANS_SEARCHED, space->blocks / SC_SPAN_BLOCKS);
		span = find_next_bit(space->untrimmed, end, span);
		trim->slot = span * SC_SPAN_BLOCKS;
		while (span < end && trim->count < min_t(u32, space->free.count, MAX_RUN_BLOCKS) &&
		       claim_span(space, span++ * SC_SPAN_BLOCKS))
			trim->count += SC_SPAN_BLOCKS;
		if (!trim->count && (span == end || ++tries % SPANS_TRIED == 0))
			sc_pool_breathe(pool);
	}
	space->trimming += trim->count;
}

/*
 * Finds the next run to discard after the one in @trim, which is zeroed at first. Returns false,
 * with @trim zeroed again, at the end of a pass. Otherwise sc_trim_end() must follow.
 */
bool sc_trim_begin(struct sc_pool *pool, struct sc_trim *trim)
{
	bool waiting;

	spin_lock(&pool->lock);
	waiting = is_batch(pool, pool->space.quarantine.count);
	spin_unlock(&pool->lock);
	if (waiting)
		sc_pool_reclaim(pool, U32_MAX);

	spin_lock(&pool->lock);
	claim_run(pool, trim);
	spin_unlock(&pool->lock);
	if (!trim->count)
		trim->slot = 0;
	return trim->count;
}

/* An SSD that refuses a discard has lost nothing, so that is no failure. */
void sc_trim_end(struct sc_pool *pool, const struct sc_trim *trim, bool discarded)
{
	spin_lock(&pool->lock);
	pool->space.trimming -= trim->count;
	sc_space_add_free(&pool->space, trim->slot, trim->count);
	if (discarded)
		pool->stats.trimmed_bytes += (u64)trim->count * SC_BLOCK_SIZE;
	spin_unlock(&pool->lock);
}
