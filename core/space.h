/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The SSD's data blocks, and their checksums. The core's lock guards it.
 *
 * A block that is given up waits in quarantine until the journal has recorded that,
 * and every read of it has ended. Only then can it be written again.
 */
#ifndef SC_CORE_SPACE_H
#define SC_CORE_SPACE_H

#include "../compat/portable.h"

/* A set of blocks. The summary has a bit for each word that is not zero. */
struct sc_block_set {
	unsigned long *words, *summary;
	u32 count;
};

struct sc_space {
	u32 blocks;
	struct sc_block_set free;
	struct sc_block_set quarantine;	/* being added to */
	struct sc_block_set leaving;	/* closed, and waiting for release */
	u32 cursors[2];			/* for short and for long runs */
	/* A block's checksum belongs to whoever allocated the block, until it is mapped. */
	__le32 *checksums;
};

u64 sc_space_memory(u64 blocks);
int sc_space_init(struct sc_space *space, u32 blocks);
void sc_space_destroy(struct sc_space *space);
u32 sc_space_alloc(struct sc_space *space, u32 wanted, u32 *slot);
bool sc_space_claim(struct sc_space *space, u32 slot, u32 count);
void sc_space_give_up(struct sc_space *space, u32 slot, u32 count);
void sc_space_close_quarantine(struct sc_space *space);
bool sc_space_release(struct sc_space *space, u32 *cursor);

/* Blocks that are free, or will be without evicting anything. */
static inline u32 sc_space_unused(const struct sc_space *space)
{
	return space->free.count + space->quarantine.count + space->leaving.count;
}

#endif
