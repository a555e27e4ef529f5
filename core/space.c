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
	size_t words = words_for(blocks), groups = words_for(words);

	return (words + groups + words_for(groups)) * sizeof(long);
}

u64 sc_space_memory(u64 blocks)
{
	return blocks * sizeof(__le32) + 3 * set_size(blocks) +
	       words_for(blocks) * sizeof(atomic_t);
}

static int set_init(struct sc_block_set *set, u32 blocks)
{
	set->words = vzalloc(set_size(blocks));
	if (!set->words)
		return -ENOMEM;
	set->summary = set->words + words_for(blocks);
	set->overview = set->summary + words_for(words_for(blocks));
	return 0;
}

static void add_word(struct sc_block_set *set, u32 word, unsigned long bits)
{
	set->words[word] |= bits;
	__set_bit(word, set->summary);
	__set_bit(word / BITS_PER_LONG, set->overview);
}

/* Inlined, for the sake of start-up time. */
static __always_inline void remove_word(struct sc_block_set *set, u32 word, unsigned long bits)
{
	unsigned long left = set->words[word] & ~bits;

	set->words[word] = left;
	if (left)
		return;
	__clear_bit(word, set->summary);
	if (!set->summary[word / BITS_PER_LONG])
		__clear_bit(word / BITS_PER_LONG, set->overview);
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
	mutex_init(&space->reclaim_lock);
	space->blocks = blocks;
	space->reserve = clamp_t(u32, blocks / 64, SZ_512K / SC_BLOCK_SIZE, SZ_256M / SC_BLOCK_SIZE);
	space->pins = vzalloc(array_size(words_for(blocks), sizeof(atomic_t)));
	space->checksums = vmalloc(array_size(blocks, sizeof(__le32)));
	if (!space->pins || !space->checksums || set_init(&space->free, blocks) ||
	    set_init(&space->quarantine, blocks) || set_init(&space->leaving, blocks))
		return -ENOMEM;
	add_run(&space->free, 0, blocks);
	return 0;
}

void sc_space_destroy(struct sc_space *space)
{
	vfree(space->pins);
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

/* The first word from @from on that is not zero, going round. There must be one. */
static u32 next_word(const struct sc_block_set *set, u32 words, u32 from)
{
	unsigned long groups = words_for(words), group = from / BITS_PER_LONG, bits = 0;

	if (group < groups)
		bits = set->summary[group] & (~0UL << from % BITS_PER_LONG);
	if (!bits) {
		group = find_next_bit(set->overview, groups, group + 1);
		if (group >= groups)
			group = find_next_bit(set->overview, groups, 0);
		bits = set->summary[group];
	}
	return group * BITS_PER_LONG + __ffs(bits);
}

/* The first free block at or after @from, going round. There must be one. */
static u32 next_free(const struct sc_space *space, u32 from)
{
	unsigned long words = words_for(space->blocks), word = from / BITS_PER_LONG, bits = 0;

	if (word < words)
		bits = space->free.words[word] & (~0UL << from % BITS_PER_LONG);
	if (!bits) {
		word = next_word(&space->free, words, word + 1);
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
	space->held_back = 0;
}

/* Frees some of the closed batch, once the journal has let go of it. True when all is done. */
bool sc_space_release(struct sc_space *space)
{
	struct sc_block_set *leaving = &space->leaving, *to;
	u32 i, count, word = 0;
	unsigned long bits;

	/* Pairs with sc_space_pin(). */
	smp_mb();
	for (i = 0; i < RELEASE_BATCH && leaving->count; i++) {
		word = next_word(leaving, words_for(space->blocks), word);
		bits = leaving->words[word];
		count = hweight_long(bits);
		to = atomic_read_acquire(&space->pins[word]) ? &space->quarantine : &space->free;
		remove_word(leaving, word, bits);
		add_word(to, word, bits);
		leaving->count -= count;
		to->count += count;
		if (to != &space->free)
			space->held_back += count;
	}
	return !leaving->count;
}
