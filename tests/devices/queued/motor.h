/* SPDX-License-Identifier: GPL-2.0-only */
/* Runs the simulator's model of a hard disk in the kernel's time. */
#ifndef QUEUED_MOTOR_H
#define QUEUED_MOTOR_H

#include "command.h"

struct motor {
	struct hrtimer alarm;
	spinlock_t lock;	/* guards the spindle; taken in interrupts */
	struct spindle spindle;
};

void motor_init(struct motor *motor);
void motor_submit(struct motor *motor, struct command *command);
void motor_stop(struct motor *motor);

#endif
