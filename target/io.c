// SPDX-License-Identifier: GPL-2.0-only
/* How a request that is not a plain hit begins and ends. */
#include <linux/blkdev.h>

#include <linux/sched/signal.h>

#include "io.h"

#define CREATE_TRACE_POINTS
#include "trace.h"

/*
 * dm has one worker that resubmits the data of every write with a preflush, such as a
 * journal's commit block. If that slept for the origin, absorbed writes would wait too.
 */
static bool caller_may_sleep(const struct bio *bio)
{
	return !(bio->bi_opf & REQ_NOWAIT) &&
	       !((bio->bi_opf & REQ_FUA) && (current->flags & PF_WQ_WORKER));
}

void sc_io_join_client(struct sc_io *io)
{
	io->client = sc_client_get(&io->cache->lanes, io->cgroup_id, io->bio->bi_ioprio);
	io->fill = NULL;
	io->nr_pages = 0;
	io->warms = false;
}

/* In map(), for a read or a write of any kind. */
void sc_io_submit(struct sc_io *io, sc_step_fn first)
{
	/*
	 * This gives the bio the caller's cgroup, for those that a lane makes from it. And if
	 * a discard or write-zeroes fails, dm asks this device whether it still has them.
	 */
	bio_set_dev(io->bio, io->cache->origin);
	sc_io_join_client(io);
	io->warms = task_tgid(current) == READ_ONCE(io->cache->warmer);
	if (io->newcomer || !caller_may_sleep(io->bio)) {
		sc_lane_add(&io->client->ssd, &io->step, first);
		return;
	}
	io->step.place = SC_IN_CALLER;
	first(&io->step);
}

/* Before a read or write is planned: the policies must know its partition, and earlier hits. */
void sc_io_introduce(struct sc_io *io)
{
	if (io->newcomer)
		sc_cgroup_resolve(io);
	trace_sizecache_request(io->cache->md, io->partition, io->bio, false);
	sc_hits_collect_here(io->cache);
}

/* From now until it finishes, the request holds this many private pages. */
void sc_io_charge(struct sc_io *io, u32 nr_pages, bool absorbed)
{
	if (io->nr_pages)
		sc_client_charge(io->client, -(int)io->nr_pages, io->absorbed);
	io->nr_pages = nr_pages;
	io->absorbed = absorbed;
	if (nr_pages)
		sc_client_charge(io->client, nr_pages, absorbed);
}

/* Gives the request's fill its pages, and charges for them. */
int sc_io_get_pages(struct sc_io *io, bool absorbed)
{
	int r = sc_fill_get_pages(io->fill, io->client, absorbed);

	if (!r)
		sc_io_charge(io, io->fill->buffer.nr_pages, absorbed);
	return r;
}

void sc_io_finish(struct sc_io *io, blk_status_t status)
{
	if (io->client) {
		sc_io_charge(io, 0, false);
		sc_client_put(io->client);
	}
	io->bio->bi_status = status;
	bio_endio(io->bio);
}
