/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The periodic work: the policies' thinking, the journal's upkeep, and telling user space.
 * One serves all caches of an SSD, each from its resume to its suspend.
 * No request waits for it.
 */
#ifndef SC_TARGET_TUNER_H
#define SC_TARGET_TUNER_H

#include <linux/workqueue.h>

#include "../core/cache.h"

struct sc_cache;

struct sc_tuner {
	struct delayed_work work;
	struct mutex lock;	/* held while it works; guards the rest, and each struct sc_tuned */
	struct list_head caches;
	unsigned int nr_caches, nr_writable;
	unsigned long kept_up;	/* jiffies */
};

/* What it keeps for one cache. */
struct sc_tuned {
	struct list_head link;
	unsigned long retried_lost;	/* jiffies */
	struct sc_health announced;
};

void sc_tuner_init(struct sc_tuner *tuner);
void sc_tuner_destroy(struct sc_tuner *tuner);
void sc_tuner_add(struct sc_cache *cache);
void sc_tuner_remove(struct sc_cache *cache);
void sc_tuner_wake(struct sc_tuner *tuner);

#endif
