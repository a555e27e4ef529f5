/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Reads that whole cached blocks cover. They are sent to the SSD from map(), with no
 * allocation and no shared lock. Each CPU collects them, and tells the core in batches.
 */
#ifndef SC_TARGET_HIT_H
#define SC_TARGET_HIT_H

#include <linux/blk_types.h>

#include "../core/request.h"

#define SC_HIT_BATCH 32

struct sc_cache;
struct sc_io;

struct sc_hit_batch {
	spinlock_t lock;	/* guards the rest; taken before the core's */
	u32 count;
	struct sc_hit hits[SC_HIT_BATCH];
};

struct sc_hits {
	struct sc_hit_batch __percpu *batches;
};

int sc_hits_init(struct sc_hits *hits);
void sc_hits_destroy(struct sc_hits *hits);
void sc_hits_collect(struct sc_cache *cache);
void sc_hits_collect_here(struct sc_cache *cache);
bool sc_hit_map(struct sc_io *io);
bool sc_hit_end_io(struct sc_io *io, blk_status_t status);

static inline u64 sc_hits_memory(void)
{
	return num_possible_cpus() * sizeof(struct sc_hit_batch);
}

#endif
