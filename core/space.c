// SPDX-License-Identifier: GPL-2.0-only
#include "space.h"

#define SHORT_RUN	2	/* blocks */
#define RUNS_COMPARED	16
#define RELEASE_BATCH	256	/* words */

static size_t words_for(u64 bits)
{
	return DIV_ROUND_UP_ULL(bits, BITS_PER_LONG);
}

static size_t set_size(u64 blocks)
{
	return (words_for(blocks) + words_for(words_for(blocks))) * sizeof(long);
}

u64 sc_space_memory(u64 blocks)
{
	return blocks * sizeof(__le32) + 3 * set_size(blocks);
}

static int set_init(struct sc_block_set *set, u32 blocks)
{
	set->words = vzalloc(set_size(blocks));
	if (!set->words)
		return -ENOMEM;
	set->summary = set->words + words_for(blocks);
	return 0;
}

static void add_word(struct sc_block_set *set, u32 word, unsigned long bits)
{
	set->words[word] |= bits;
	__set_bit(word, set->summary);
}

static __always_inline void remove_word(struct sc_block_set *set, u32 word, unsigned long bits)
{
	unsigned long left = set->words[word] & ~bits;

	set->words[word] = left;
	if (!left)
		__clear_bit(word, set->summary);
}

/* The bits of a run that fall in its first word. Advances the run past them. */
static inline unsigned long take_word(u32 *slot, u32 *count)
{
	u32 shift = *slot % BITS_PER_LONG, bits = min_t(u32, *count, BITS_PER_LONG - shift);

	*slot += bits;
	*count -= bits;
	return ~0UL >> (BITS_PER_LONG - bits) << shift;
}

static void add_run(struct sc_block_set *set, u32 slot, u32 count)
{
	u32 word = slot / BITS_PER_LONG;

	set->count += count;
	while (count)
		add_word(set, word++, take_word(&slot, &count));
}

int sc_space_init(struct sc_space *space, u32 blocks)
{
	space->blocks = blocks;
	space->checksums = vmalloc(array_size(blocks, sizeof(__le32)));
	if (!space->checksums || set_init(&space->free, blocks) ||
	    set_init(&space->quarantine, blocks) || set_init(&space->leaving, blocks))
		return -ENOMEM;
	add_run(&space->free, 0, blocks);
	return 0;
}

void sc_space_destroy(struct sc_space *space)
{
	vfree(space->checksums);
	vfree(space->free.words);
	vfree(space->quarantine.words);
	vfree(space->leaving.words);
}

/* Takes a given run out of the free space. Returns false if some of it was not free. */
bool sc_space_claim(struct sc_space *space, u32 slot, u32 count)
{
	unsigned long bits;
	u32 word;

	space->free.count -= count;
	while (count) {
		word = slot / BITS_PER_LONG;
		bits = take_word(&slot, &count);
		if (~space->free.words[word] & bits)
			return false;
		remove_word(&space->free, word, bits);
	}
	return true;
}

/* The first free block at or after @from, going round. There must be one. */
static u32 next_free(const struct sc_space *space, u32 from)
{
	unsigned long words = words_for(space->blocks), word = from / BITS_PER_LONG, bits = 0;

	if (word < words)
		bits = space->free.words[word] & (~0UL << from % BITS_PER_LONG);
	if (!bits) {
		word = find_next_bit(space->free.summary, words, word + 1);
		if (word >= words)
			word = find_next_bit(space->free.summary, words, 0);
		bits = space->free.words[word];
	}
	return word * BITS_PER_LONG + __ffs(bits);
}

/*
 * Takes a run of up to @wanted blocks, and returns its length: 0 if none is
 * free. Short requests have their own cursor, so they use up the gaps that long
 * ones pass over.
 */
u32 sc_space_alloc(struct sc_space *space, u32 wanted, u32 *slot)
{
	u32 *cursor = &space->cursors[wanted > SHORT_RUN];
	u32 i, start, end = *cursor, best = 0;

	if (!space->free.count)
		return 0;
	for (i = 0; i < RUNS_COMPARED && best < wanted; i++) {
		start = next_free(space, end);
		end = find_next_zero_bit(space->free.words, min(start + wanted, space->blocks),
					 start);
		if (end - start > best) {
			best = end - start;
			*slot = start;
		}
	}
	sc_space_claim(space, *slot, best);
	*cursor = best == wanted ? *slot + best : end;
	return best;
}

void sc_space_give_up(struct sc_space *space, u32 slot, u32 count)
{
	add_run(&space->quarantine, slot, count);
}

/* The previous batch must have been released. */
void sc_space_close_quarantine(struct sc_space *space)
{
	swap(space->quarantine, space->leaving);
}

/* Frees some of the closed batch, from *@cursor, at first 0. Returns true when all is free. */
bool sc_space_release(struct sc_space *space, u32 *cursor)
{
	struct sc_block_set *leaving = &space->leaving;
	unsigned long bits;
	u32 i;

	for (i = 0; i < RELEASE_BATCH && leaving->count; i++) {
		*cursor = find_next_bit(leaving->summary, words_for(space->blocks), *cursor);
		bits = leaving->words[*cursor];
		remove_word(leaving, *cursor, bits);
		add_word(&space->free, *cursor, bits);
		leaving->count -= hweight_long(bits);
		space->free.count += hweight_long(bits);
	}
	return !leaving->count;
}
