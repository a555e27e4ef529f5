/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The one worker that uses the origin on the cache's own behalf. It copies dirty data there,
 * sends the cache's own flushes, and takes the fingerprint again. It gives way to reads.
 */
#ifndef SC_TARGET_WRITEBACK_H
#define SC_TARGET_WRITEBACK_H

#include <linux/ioprio.h>
#include <linux/jiffies.h>

#include "transfer.h"

struct sc_writeback {
	struct workqueue_struct *queue;
	struct work_struct work;

	/* The worker's own. They are made, under the control lock, before anything is dirty. */
	struct sc_batch *batch;
	struct sc_buffer reserve;	/* holds any one extent */
	unsigned long copied;		/* when its last write ended */

	/* Hints, which requests set without a lock. The times are in jiffies. */
	atomic_t reads;			/* callers' and their guesses, in flight on the origin */
	unsigned long last_read;	/* when the latest of them was sent */
	unsigned long last_use;
};

int sc_writeback_init(struct sc_writeback *writeback);
void sc_writeback_destroy(struct sc_writeback *writeback);
int sc_writeback_prepare(struct sc_cache *cache);
void sc_writeback_wake(struct sc_writeback *writeback);
void sc_writeback_stop(struct sc_writeback *writeback);

/* The origin is not idle. */
static inline void sc_writeback_note_use(struct sc_writeback *writeback)
{
	WRITE_ONCE(writeback->last_use, jiffies);
}

/* Write-back does not give way to reads that ask for idle time only. */
static inline void sc_writeback_count_read(struct sc_writeback *writeback, u16 ioprio, int change)
{
	sc_writeback_note_use(writeback);
	if (IOPRIO_PRIO_CLASS(ioprio) == IOPRIO_CLASS_IDLE)
		return;
	if (change > 0)
		WRITE_ONCE(writeback->last_read, jiffies);
	atomic_add(change, &writeback->reads);
}

#endif
