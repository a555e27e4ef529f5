/* SPDX-License-Identifier: GPL-2.0-only */
/* A request as the disk sees it. Its data has already moved, and only the answer waits. */
#ifndef QUEUED_COMMAND_H
#define QUEUED_COMMAND_H

#include "../../../compat/test-devices.h"
#include "../../../userspace-tools/simulate/spindle.h"

struct command {
	struct list_head link;		/* while it is stalled */
	struct spindle_command queued;
	struct hrtimer answer;
	blk_status_t status;
};

static inline enum req_op command_op(struct command *command)
{
	return req_op(blk_mq_rq_from_pdu(command));
}

/* The answer comes in an interrupt, as a disk's does. */
static inline void command_answer(struct command *command, u64 done_ns)
{
	hrtimer_start(&command->answer, done_ns, HRTIMER_MODE_ABS);
}

#endif
