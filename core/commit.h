/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Makes the journal and the superblock durable. It touches only the SSD, so nobody who
 * waits for a commit waits for the origin.
 *
 * A *sequence* is a journal block's number. It is durable once all blocks below it
 * are. Those who wait for one commit share the next.
 */
#ifndef SC_CORE_COMMIT_H
#define SC_CORE_COMMIT_H

#include "../compat/portable.h"

struct sc_pool;

struct sc_commit {
	/* Guards the disk, the superblock, the checkpoint, and the next two. */
	struct mutex lock;
	bool super_in_doubt;	/* its last write failed, and may have landed or not */
	bool unconfirmed;	/* no later block shows that the last commit completed */

	/* Guarded by the pool's lock. */
	bool data_unflushed;	/* the SSD has been given data since its last flush */
	bool flush_first;	/* and a record may map some of it */
	u64 filled_bytes;	/* clean data that has been logged, and not committed */
};

void sc_commit_init(struct sc_commit *commit);
int sc_commit_until(struct sc_pool *pool, u64 sequence);
int sc_commit_all(struct sc_pool *pool);
void sc_commit_or_confirm(struct sc_pool *pool);
void sc_commit_wear(struct sc_pool *pool);

/* Locked. */
void sc_commit_note_written(struct sc_pool *pool, u64 bytes);
bool sc_commit_has_room(const struct sc_pool *pool);
bool sc_commit_make_room(struct sc_pool *pool, bool may_commit);
void sc_commit_note_data(struct sc_pool *pool, u64 filled_bytes);

static inline void sc_commit_note_map(struct sc_commit *commit)
{
	commit->flush_first |= commit->data_unflushed;
}

/* With commit.lock. An error takes the cache out of service. */
int sc_commit_write_log(struct sc_pool *pool);
int sc_commit_log(struct sc_pool *pool);
int sc_commit_super(struct sc_pool *pool);

#endif
