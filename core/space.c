// SPDX-License-Identifier: GPL-2.0-only
#include "space.h"

#define SHORT_RUN	2	/* blocks */
#define LEVELS		3	/* of a set */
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

static size_t untrimmed_size(u64 blocks)
{
	return words_for(DIV_ROUND_UP_ULL(blocks, SC_SPAN_BLOCKS)) * sizeof(long);
}

u64 sc_space_memory(u64 blocks)
{
	return blocks * sizeof(__le32) + 3 * set_size(blocks) +
	       words_for(blocks) * sizeof(atomic_t) + untrimmed_size(blocks);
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

static int prepare_set(struct sc_array *arrays, u32 blocks)
{
	size_t words = words_for(blocks);
	unsigned int level;
	int r = 0;

	for (level = 0; level < LEVELS && !r; level++, words = words_for(words))
		r = sc_array_grow(&arrays[level], words * sizeof(long));
	return r;
}

/* Without the pool's lock. sc_space_begin_growth() must follow, even after an error. */
int sc_space_prepare_growth(struct sc_space *space, u32 blocks)
{
	return sc_array_grow(&space->arrays[0], array_size(words_for(blocks), sizeof(atomic_t))) ?:
	       sc_array_grow(&space->arrays[1], array_size(blocks, sizeof(__le32))) ?:
	       sc_array_grow(&space->arrays[2], untrimmed_size(blocks)) ?:
	       prepare_set(space->set_arrays[0], blocks) ?:
	       prepare_set(space->set_arrays[1], blocks) ?:
	       prepare_set(space->set_arrays[2], blocks);
}

static void follow_arrays(struct sc_block_set *set)
{
	set->words = set->arrays[0].data;
	set->summary = set->arrays[1].data;
	set->overview = set->arrays[2].data;
}

/* The space now has @blocks, for which it has been prepared. The new ones are not yet free. */
void sc_space_begin_growth(struct sc_space *space, u32 blocks)
{
	WRITE_ONCE(space->pins, space->arrays[0].data);
	WRITE_ONCE(space->checksums, space->arrays[1].data);
	space->untrimmed = space->arrays[2].data;
	follow_arrays(&space->free);
	follow_arrays(&space->quarantine);
	follow_arrays(&space->leaving);
	space->blocks = blocks;
	space->reserve = clamp_t(u32, blocks / 64, SZ_512K / SC_BLOCK_SIZE, SZ_256M / SC_BLOCK_SIZE);
}

/* For blocks that no journal maps, and no read has pinned. */
void sc_space_add_free(struct sc_space *space, u32 slot, u32 count)
{
	add_run(&space->free, slot, count);
}

int sc_space_init(struct sc_space *space, u32 blocks)
{
	mutex_init(&space->reclaim_lock);
	space->arrays[1].raw = true;	/* the checksums */
	space->free.arrays = space->set_arrays[0];
	space->quarantine.arrays = space->set_arrays[1];
	space->leaving.arrays = space->set_arrays[2];
	if (sc_space_prepare_growth(space, blocks))
		return -ENOMEM;
	sc_space_begin_growth(space, blocks);
	sc_space_add_free(space, 0, blocks);
	return 0;
}

void sc_space_destroy(struct sc_space *space)
{
	unsigned int i, level;

	for (i = 0; i < ARRAY_SIZE(space->arrays); i++)
		sc_array_destroy(&space->arrays[i]);
	for (i = 0; i < ARRAY_SIZE(space->set_arrays); i++)
		for (level = 0; level < LEVELS; level++)
			sc_array_destroy(&space->set_arrays[i][level]);
}

static noinline bool claim_words(struct sc_space *space, u32 slot, u32 count)
{
	unsigned long bits;
	u32 word;

	while (count) {
		word = slot / BITS_PER_LONG;
		bits = take_word(&slot, &count);
		if (~space->free.words[word] & bits)
			return false;
		remove_word(&space->free, word, bits);
	}
	return true;
}

/* Takes a given run out of the free space. Returns false if some of it was not free. */
bool sc_space_claim(struct sc_space *space, u32 slot, u32 count)
{
	unsigned long bits, *word = &space->free.words[slot / BITS_PER_LONG];
	u32 shift = slot % BITS_PER_LONG;

	space->free.count -= count;
	/* For the sake of start-up time: most runs lie in one word, and leave some of it free. */
	if (count < BITS_PER_LONG && shift + count <= BITS_PER_LONG) {
		bits = (BIT(count) - 1) << shift;
		if ((*word & bits) == bits && *word != bits) {
			*word &= ~bits;
			return true;
		}
	}
	return claim_words(space, slot, count);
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
		if (to == &space->free)
			__set_bit(word / (SC_SPAN_BLOCKS / BITS_PER_LONG), space->untrimmed);
		else
			space->held_back += count;
	}
	return !leaving->count;
}
