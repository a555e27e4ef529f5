/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The careful way to read, for when a disk has misbehaved or memory is short: cached data
 * a block at a time, through a page that was set aside, and only the holes from the origin.
 */
#ifndef SC_TARGET_RESCUE_H
#define SC_TARGET_RESCUE_H

#include "buffer.h"

struct sc_io;

struct sc_rescue {
	struct mutex lock;	/* guards the block; never held while waiting for the origin */
	struct sc_buffer block;
};

int sc_rescue_init(struct sc_rescue *rescue);
void sc_rescue_destroy(struct sc_rescue *rescue);
void sc_rescue(struct sc_io *io);

#endif
