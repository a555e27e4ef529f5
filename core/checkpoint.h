/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A checkpoint logs every partition and extent again, among the changes that go on
 * meanwhile. When it ends, the journal before it is not needed.
 *
 * Whoever commits during a checkpoint keeps it at three quarters of what is written.
 * So a checkpoint, with its changes, takes less than twice the size of the fullest
 * index, and the ring has room for two of those.
 *
 * commit.lock guards everything here.
 */
#ifndef SC_CORE_CHECKPOINT_H
#define SC_CORE_CHECKPOINT_H

#include "../metadata/format.h"

struct sc_pool;

struct sc_checkpoint {
	bool running;		/* also read without the lock, as a hint */
	u32 next_partition;
	u64 start;		/* the journal block where it began */
	u64 cursor;		/* the next address to log */
	u64 base, bytes;	/* a journal block, and what it has logged since */
	/* Where the last one ended, as a journal block and in bytes of records. */
	u64 ended, ended_bytes;
};

void sc_checkpoint_begin(struct sc_pool *pool);
int sc_checkpoint_step(struct sc_pool *pool);
int sc_checkpoint_finish(struct sc_pool *pool);
int sc_checkpoint_keep_pace(struct sc_pool *pool);

/* While the cache is being loaded. */
void sc_checkpoint_replay(struct sc_pool *pool, const struct sc_checkpoint_record *record,
			  u64 sequence);
void sc_checkpoint_loaded(struct sc_pool *pool);

#endif
