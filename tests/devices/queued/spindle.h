/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The timing of a 7200 rpm, 200 MB/s SATA disk. It has one spiral track, seeks that
 * grow with distance, reordering by positioning time, read look-ahead, and a write
 * cache. A flush empties that cache while all later commands wait.
 */
#ifndef QUEUED_SPINDLE_H
#define QUEUED_SPINDLE_H

#include "command.h"

#define READ_SEGMENTS	32
#define DIRTY_RUNS	64

struct spindle {
	struct hrtimer alarm;

	spinlock_t lock;		/* guards the rest; taken in interrupts */
	struct list_head arrivals;	/* in order, behind a flush or a full write cache */
	struct list_head for_media;
	struct span segments[READ_SEGMENTS];	/* what the read buffer holds */
	struct span dirty[DIRTY_RUNS];		/* what the write cache holds */
	unsigned int newest_segment, nr_dirty;
	u64 dirty_bytes;
	u64 head, head_ns;		/* the head is at this byte at that time */
	u64 look_ahead_end;
	u64 quiet_since;
	u64 seeks, busy_ns;
};

void spindle_init(struct spindle *spindle);
void spindle_submit(struct spindle *spindle, struct command *command);
void spindle_stop(struct spindle *spindle);

#endif
