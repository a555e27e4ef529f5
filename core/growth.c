// SPDX-License-Identifier: GPL-2.0-only
/*
 * Takes up an SSD that has grown, while its origins run.
 *
 * The journal moves first. A durable block of the log never changes, and says nothing of where
 * it lies, so the log is copied to the new ring a little at a time while commits go on in the
 * old. One write of the superblock then switches to the new layout. Only after that is the
 * new space, which may include the old ring, given to data.
 */
#include "core.h"

#define COPY_BLOCKS	256
#define FREE_BATCH	SZ_16K	/* blocks added in one hold of the lock */

struct move {
	struct sc_super layout;		/* only its version and its areas are used */
	struct sc_journal ring;		/* only its place is used */
	u64 copied;			/* the new ring has the log up to here */
	u8 *buffer;
};

/* With commit.lock. Returns 1 once the new ring has all of the durable log. */
static int copy_some(struct sc_pool *pool, struct move *move)
{
	struct sc_disk *disk = pool->setup.disk;
	u32 count;

	move->copied = max(move->copied, le64_to_cpu(pool->supers.super->log_start));
	count = min_t(u64, sc_excess(pool->journal.durable, move->copied), COPY_BLOCKS);
	sc_journal_submit(&pool->journal, disk, SC_DISK_READ, move->copied, count, move->buffer);
	if (disk->wait(disk))
		return -EIO;
	sc_journal_submit(&move->ring, disk, SC_DISK_WRITE, move->copied, count, move->buffer);
	if (disk->wait(disk))
		return -EIO;
	move->copied += count;

	spin_lock(&pool->lock);
	sc_commit_note_written(pool, (u64)count * SC_BLOCK_SIZE);
	spin_unlock(&pool->lock);
	return move->copied >= pool->journal.durable;
}

/*
 * With commit.lock. If the write fails, either layout may be the durable one. The pool has then
 * failed, and logs again only after a write that succeeds, which is of the new layout.
 */
static int switch_layout(struct sc_pool *pool, const struct move *move)
{
	struct sc_super *super = pool->supers.super;

	super->version = move->layout.version;
	super->journal_block = move->layout.journal_block;
	super->journal_blocks = move->layout.journal_blocks;
	super->data_blocks = move->layout.data_blocks;
	pool->journal.first_block = move->ring.first_block;
	pool->journal.nr_blocks = move->ring.nr_blocks;
	return sc_commit_super(pool);
}

static int move_journal(struct sc_pool *pool, struct move *move, char *why)
{
	int r = 0;

	move->ring.first_block = le64_to_cpu(move->layout.journal_block);
	move->ring.nr_blocks = le64_to_cpu(move->layout.journal_blocks);
	move->buffer = vmalloc((size_t)COPY_BLOCKS * SC_BLOCK_SIZE);
	if (!move->buffer)
		return sc_refuse(why, -ENOMEM, "no memory to move the journal");
	while (!r) {
		mutex_lock(&pool->commit.lock);
		r = READ_ONCE(pool->failure.failed) ? -EIO : copy_some(pool, move);
		if (r > 0 && switch_layout(pool, move))
			r = -EIO;
		mutex_unlock(&pool->commit.lock);
		cond_resched();
	}
	vfree(move->buffer);
	return r < 0 ? sc_refuse(why, r, "the cache device failed while its journal was moved") : 0;
}

/* Before any record maps a new block, the superblock says that it is in use. */
static int announce_blocks(struct sc_pool *pool, u32 blocks)
{
	int r = -EIO;

	mutex_lock(&pool->commit.lock);
	if (!READ_ONCE(pool->failure.failed)) {
		pool->supers.super->used_blocks = cpu_to_le64(blocks);
		r = sc_commit_super(pool);
	}
	mutex_unlock(&pool->commit.lock);
	return r;
}

/* Locked, and it may drop the lock. */
static void free_new_blocks(struct sc_pool *pool, u32 from)
{
	u32 count, at;

	for (; from < pool->space.blocks; from += count) {
		count = min_t(u32, pool->space.blocks - from, FREE_BATCH);
		sc_space_add_free(&pool->space, from, count);
		for (at = from; at < from + count; at += SC_SPAN_BLOCKS)
			__set_bit(at / SC_SPAN_BLOCKS, pool->space.untrimmed);
		sc_pool_breathe(pool);
	}
	pool->commons.partitions.capacity = sc_pool_capacity(pool);
	sc_targets_settle(&pool->commons.partitions, NULL);
}

static int grow_space(struct sc_pool *pool, u64 data_blocks, char *why)
{
	u32 blocks = sc_memory_affordable_blocks(pool, data_blocks);
	struct sc_space *space = &pool->space;
	u32 before = space->blocks;
	int r;

	if (blocks <= before)
		return 0;
	r = sc_space_prepare_growth(space, blocks) ?: announce_blocks(pool, blocks);
	spin_lock(&pool->lock);
	sc_space_begin_growth(space, r ? before : blocks);
	free_new_blocks(pool, before);
	spin_unlock(&pool->lock);

	if (r == -EIO)
		return sc_refuse(why, r, "the cache device cannot be written");
	if (r)
		return sc_refuse(why, r, "%s, so the new space must wait for the next start",
				 r == -ENOMEM ? "memory is short" : "this CPU's caches alias");
	return 0;
}

/*
 * An origin must be running, and writable, throughout. It uses as much of the SSD as the memory
 * limit allows, so it also takes up a limit that has been raised.
 */
int sc_pool_grow(struct sc_pool *pool, u64 device_blocks, char *why)
{
	struct move move = {};
	int r = 0;

	mutex_lock(&pool->growth_lock);
	mutex_lock(&pool->commit.lock);
	move.layout = *pool->supers.super;
	mutex_unlock(&pool->commit.lock);

	if (sc_super_grow(&move.layout, device_blocks))
		r = move_journal(pool, &move, why);
	if (!r)
		r = grow_space(pool, le64_to_cpu(move.layout.data_blocks), why);
	sc_memory_configure(pool);
	mutex_unlock(&pool->growth_lock);
	return r;
}
