/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The periodic work: the policies' thinking, the journal's upkeep, and telling user space.
 * It runs between resume and suspend, and its state is its own. No request waits for it.
 */
#ifndef SC_TARGET_TUNER_H
#define SC_TARGET_TUNER_H

#include <linux/workqueue.h>

#include "../core/cache.h"

struct sc_tuner {
	struct delayed_work work;
	unsigned long kept_up, retried_lost;	/* jiffies */
	struct sc_health announced;
};

void sc_tuner_init(struct sc_tuner *tuner);
void sc_tuner_start(struct sc_tuner *tuner);
void sc_tuner_wake(struct sc_tuner *tuner);
void sc_tuner_stop(struct sc_tuner *tuner);

#endif
