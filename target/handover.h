/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Replaces a device's SSD while it runs, and keeps it warm.
 *
 * A table with the argument "replaces" has two caches: the *heir* on the new SSD, and the
 * *donor* on the old, which must have no dirty data. At the resume the donor leaves its pool,
 * so no crash can bring its data back. Until a worker has moved that data, it serves the hits
 * that the heir cannot. A suspend ends the handover, and what has not been moved is dropped.
 */
#ifndef SC_TARGET_HANDOVER_H
#define SC_TARGET_HANDOVER_H

#include <linux/workqueue.h>

struct sc_cache;
struct sc_io;

/* The control lock guards it. */
struct sc_handover {
	/* Of a donor. */
	unsigned int nr_heirs;		/* tables that are to replace it */
	bool left;			/* it can never run again; also read without the lock */
	/* Of an heir. */
	struct sc_cache *donor;		/* changes only while there is no I/O */
	struct work_struct work;
	bool stopping;
	atomic64_t bytes_left;
};

void sc_handover_init(struct sc_handover *handover);

/* In the constructor and the destructor. */
int sc_handover_promise(struct sc_cache *donor, char *why);
int sc_handover_check_heir(struct sc_cache *heir, struct sc_cache *donor, char *why);
void sc_handover_withdraw(struct sc_cache *donor);

/* While the device is suspended. The last two need the heir's control lock. */
bool sc_handover_leave(struct sc_cache *donor, sector_t sectors);
void sc_handover_start(struct sc_cache *heir, struct sc_cache *donor);
void sc_handover_stop(struct sc_cache *heir);

bool sc_handover_map(struct sc_io *io);

#endif
