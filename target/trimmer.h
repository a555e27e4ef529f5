/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Discards the space that the pool has freed, a run at a time. It is a worker of its own,
 * because an SSD may be slow to discard, and nobody should wait for that.
 */
#ifndef SC_TARGET_TRIMMER_H
#define SC_TARGET_TRIMMER_H

#include <linux/workqueue.h>

#include "../core/cache.h"

struct sc_trimmer {
	struct delayed_work work;
	struct sc_trim trim;	/* the worker's own */
};

void sc_trimmer_init(struct sc_trimmer *trimmer);
void sc_trimmer_wake(struct sc_trimmer *trimmer);
void sc_trimmer_stop(struct sc_trimmer *trimmer);

#endif
