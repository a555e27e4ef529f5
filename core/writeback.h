/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The order of write-back. It takes the oldest dirty extents as *seeds*, visits them in
 * order of address, and with each takes the dirty extents that lie just after it.
 * The order belongs to the host's one write-back worker, and needs no lock.
 */
#ifndef SC_CORE_WRITEBACK_H
#define SC_CORE_WRITEBACK_H

#include "request.h"

#define SC_WRITEBACK_SEEDS 256

struct sc_writeback_order {
	u64 seeds[SC_WRITEBACK_SEEDS];
	u32 next, count;
	u64 cursor;		/* the sector after the last extent taken */
	u32 failed_flushes;	/* the origin's count, when the batch began */
	bool unfenced;		/* the SSD had failed by then */
};

enum sc_chore sc_writeback_chore(const struct sc_core *core, bool idle);	/* locked */

#endif
