/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The SSD's data blocks, and their checksums. The pool's lock guards it, but for the pins.
 *
 * A block that is given up waits in *quarantine* until the journal has recorded that. A read
 * *pins* the blocks that it uses, and a pinned block stays in quarantine for another round.
 * So nobody ever waits for a reader, however slow.
 */
#ifndef SC_CORE_SPACE_H
#define SC_CORE_SPACE_H

#include "../compat/array.h"

/* The SSD is trimmed in aligned spans of this many blocks. */
#define SC_SPAN_BLOCKS 256

/* A set of blocks. Each level has a bit for each word of the one below that is not zero. */
struct sc_block_set {
	unsigned long *words, *summary, *overview;
	u32 count;
	struct sc_array *arrays;	/* that the three lie in */
};

struct sc_space {
	u32 blocks;
	u32 reserve;			/* kept unused, so that blocks are released in batches */
	struct sc_block_set free;
	struct sc_block_set quarantine;	/* being added to */
	struct sc_block_set leaving;	/* closed, and waiting for release */
	u32 held_back;			/* blocks that pins kept from the last release */
	u32 trimming;			/* free blocks that have been taken out to be discarded */
	u32 cursors[2];			/* for short and for long runs */
	struct mutex reclaim_lock;	/* from closing the quarantine until all is released */
	atomic_t *pins;			/* one count for each word of blocks */
	/* A block's checksum belongs to whoever allocated the block, until it is mapped. */
	__le32 *checksums;
	unsigned long *untrimmed;	/* a bit for each span that had blocks released */

	/* The memory of these three, and of the sets. The pool's growth_lock guards it. */
	struct sc_array arrays[3], set_arrays[3][3];
};

u64 sc_space_memory(u64 blocks);
int sc_space_init(struct sc_space *space, u32 blocks);
int sc_space_prepare_growth(struct sc_space *space, u32 blocks);
void sc_space_begin_growth(struct sc_space *space, u32 blocks);
void sc_space_add_free(struct sc_space *space, u32 slot, u32 count);
void sc_space_destroy(struct sc_space *space);
u32 sc_space_alloc(struct sc_space *space, u32 wanted, u32 *slot);
bool sc_space_claim(struct sc_space *space, u32 slot, u32 count);
void sc_space_give_up(struct sc_space *space, u32 slot, u32 count);
void sc_space_close_quarantine(struct sc_space *space);
bool sc_space_release(struct sc_space *space);

/* Blocks that are free, or will be without evicting anything. */
static inline u32 sc_space_unused(const struct sc_space *space)
{
	return space->free.count + space->quarantine.count + space->leaving.count + space->trimming;
}

/* Whether to evict before taking @wanted. The bound keeps readers from emptying the cache. */
static inline bool sc_space_is_short(const struct sc_space *space, u32 wanted)
{
	return sc_space_unused(space) <
	       wanted + space->reserve + min(space->held_back, space->blocks / 8);
}

static inline void sc_space_add_pins(struct sc_space *space, u32 slot, u32 count, int change)
{
	atomic_t *pins = READ_ONCE(space->pins);
	u32 word;

	for (word = slot / BITS_PER_LONG; word <= (slot + count - 1) / BITS_PER_LONG; word++)
		atomic_add(change, &pins[word]);
}

/* Without the pool's lock, check afterwards that the blocks are still mapped. */
static inline void sc_space_pin(struct sc_space *space, u32 slot, u32 count)
{
	sc_space_add_pins(space, slot, count, 1);
	/* Pairs with sc_space_release(): it sees the pin, or the caller sees the change. */
	smp_mb__after_atomic();
}

static inline void sc_space_unpin(struct sc_space *space, u32 slot, u32 count)
{
	/* The data and checksums are used before the blocks can be. */
	smp_mb__before_atomic();
	sc_space_add_pins(space, slot, count, -1);
}

#endif
