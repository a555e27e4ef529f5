// SPDX-License-Identifier: GPL-2.0-only
#include "motor.h"

/* Kbuild puts an object beside its source, which is in the tool's folder. */
#include "../../../userspace-tools/simulate/spindle.c"

static void on_done(struct spindle_command *queued, u64 done_ns)
{
	command_answer(container_of(queued, struct command, queued), done_ns);
}

/* With the lock. */
static void step(struct motor *motor, u64 now)
{
	u64 next = spindle_step(&motor->spindle, now);

	if (next)
		hrtimer_start(&motor->alarm, next, HRTIMER_MODE_ABS);
}

static enum hrtimer_restart on_alarm(struct hrtimer *alarm)
{
	struct motor *motor = container_of(alarm, struct motor, alarm);
	unsigned long flags;
	u64 now, due;

	spin_lock_irqsave(&motor->lock, flags);
	now = ktime_get_ns();
	due = motor->spindle.head_ns;
	/* The interrupt's own delay must not cost waiting work a turn. */
	step(motor, now - due < SPINDLE_COMMAND_NS ? due : now);
	spin_unlock_irqrestore(&motor->lock, flags);
	return HRTIMER_NORESTART;
}

static enum spindle_op op_of(struct request *request)
{
	if (req_op(request) == REQ_OP_FLUSH)
		return SPINDLE_FLUSH;
	if (req_op(request) == REQ_OP_READ)
		return SPINDLE_READ;
	return request->cmd_flags & REQ_FUA ? SPINDLE_WRITE_THROUGH : SPINDLE_WRITE;
}

void motor_submit(struct motor *motor, struct command *command)
{
	unsigned long flags;
	u64 now;

	command->queued.op = op_of(blk_mq_rq_from_pdu(command));
	spin_lock_irqsave(&motor->lock, flags);
	now = ktime_get_ns();
	spindle_submit(&motor->spindle, &command->queued, now);
	step(motor, now);
	spin_unlock_irqrestore(&motor->lock, flags);
}

void motor_init(struct motor *motor)
{
	spin_lock_init(&motor->lock);
	hrtimer_setup(&motor->alarm, on_alarm, CLOCK_MONOTONIC, HRTIMER_MODE_ABS);
	motor->spindle.answer = on_done;
	motor->spindle.look_ahead_bytes = SPINDLE_LOOK_AHEAD;
	spindle_init(&motor->spindle);
}

/* Once every command has been answered. */
void motor_stop(struct motor *motor)
{
	hrtimer_cancel(&motor->alarm);
}
