/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The timing of a 7200 rpm, 200 MB/s SATA disk. It has one spiral track, seeks that
 * grow with distance, reordering by positioning time, read look-ahead, and a write
 * cache. A flush empties that cache while all later commands wait.
 *
 * The simulator and the tests' disk driver both use it. It keeps no time, and has no lock.
 */
#ifndef SC_TOOL_SIMULATE_SPINDLE_H
#define SC_TOOL_SIMULATE_SPINDLE_H

#include "../../compat/portable.h"

#define SPINDLE_COMMAND_NS	50000
#define SPINDLE_LOOK_AHEAD	SZ_2M
#define SPINDLE_READ_SEGMENTS	32
#define SPINDLE_DIRTY_RUNS	64

/* In bytes. */
struct span {
	u64 start, end;
};

enum spindle_op { SPINDLE_READ, SPINDLE_WRITE, SPINDLE_WRITE_THROUGH, SPINDLE_FLUSH };

struct spindle_command {
	struct list_head link;
	struct span range;
	enum spindle_op op;
	u64 arrived;
};

struct spindle {
	/* The command will be complete at that time. */
	void (*answer)(struct spindle_command *command, u64 done_ns);
	u64 look_ahead_bytes;

	struct list_head arrivals;	/* in order, behind a flush or a full write cache */
	struct list_head for_media;
	struct span segments[SPINDLE_READ_SEGMENTS];	/* what the read buffer holds */
	struct span dirty[SPINDLE_DIRTY_RUNS];		/* what the write cache holds */
	unsigned int newest_segment, nr_dirty;
	u64 dirty_bytes;
	u64 head, head_ns;		/* the head is at this byte at that time */
	u64 look_ahead_end;
	u64 quiet_since;
	u64 seeks, busy_ns;
};

static inline u64 span_bytes(struct span range)
{
	return range.end - range.start;
}

void spindle_init(struct spindle *spindle);
void spindle_submit(struct spindle *spindle, struct spindle_command *command, u64 now);
u64 spindle_step(struct spindle *spindle, u64 now);

#endif
