// SPDX-License-Identifier: GPL-2.0-only
/*
 * Callers' flushes. Each half has a lane, so one that needs only the SSD never stands behind
 * one that needs the origin. The first in a lane does the work for those behind it.
 */
#include "io.h"

static void commit(struct sc_step *step)
{
	struct sc_io *io = sc_io_of(step);

	sc_io_finish(io, errno_to_blk_status(sc_flush_commit(io->cache->core, &io->flush)));
}

/* Makes every change to dirty data durable. */
void sc_flush_commit_and_finish(struct sc_io *io)
{
	if (sc_flush_needs_commit(io->cache->core, &io->flush))
		sc_lane_add(&io->cache->lanes.commits, &io->step, commit);
	else
		sc_io_finish(io, BLK_STS_OK);
}

static void flush_origin(struct sc_step *step)
{
	struct sc_io *io = sc_io_of(step);
	int r = sc_flush_origin(io->cache->core, &io->flush);

	if (r)
		sc_io_finish(io, errno_to_blk_status(r));
	else
		sc_flush_commit_and_finish(io);
}

/* In map(). It does not sleep. */
void sc_flush_submit(struct sc_io *io)
{
	io->client = NULL;
	if (sc_flush_needs_origin(io->cache->core, &io->flush))
		sc_lane_add(&io->cache->lanes.origin_flushes, &io->step, flush_origin);
	else
		sc_flush_commit_and_finish(io);
}
