/* SPDX-License-Identifier: GPL-2.0-only */
/* A request as the disk sees it. Its data has already moved, and only the answer waits. */
#ifndef QUEUED_COMMAND_H
#define QUEUED_COMMAND_H

#include "../../../compat/test-devices.h"

#define COMMAND_NS	50000

/* In bytes. */
struct span {
	u64 start, end;
};

struct command {
	struct list_head link;		/* belongs to whoever keeps the command waiting */
	struct hrtimer answer;
	struct span range;
	blk_status_t status;
	u64 arrived;
};

static inline u64 span_bytes(struct span range)
{
	return range.end - range.start;
}

static inline enum req_op command_op(struct command *command)
{
	return req_op(blk_mq_rq_from_pdu(command));
}

/* The answer comes in an interrupt, as a disk's does. */
static inline void command_answer(struct command *command, u64 done_ns)
{
	hrtimer_start(&command->answer, done_ns + COMMAND_NS, HRTIMER_MODE_ABS);
}

#endif
