// SPDX-License-Identifier: GPL-2.0-only
/* Writes, discards and write-zeroes. The steps are in reverse order: start at the bottom. */
#include <linux/delay.h>

#include "io.h"

/* A client's absorbed writes have at most this much in flight before it is made to wait. */
#define MAX_ABSORBING_PAGES	((int)(SZ_4M / PAGE_SIZE))
#define SPLIT_RETRY_MS		10
#define SPLIT_RETRIES		3000

/* @sent: the origin has been written, or has failed to be. */
static void finish_write(struct sc_io *io, blk_status_t status, bool sent)
{
	struct sc_outcome outcome = sc_transfer_outcome(&io->transfer);
	bool needs_commit = !status && io->write.fua && io->write.touches_dirty;
	struct sc_fill *fill = io->fill;

	sc_fill_run_if(fill, sc_write_end(io->cache->core, &io->write, sent ? &outcome : NULL,
					  fill && !status ? &fill->store : NULL));
	/* Even if it was absorbed: writing back now might be undone by the next rewrite. */
	sc_writeback_note_use(&io->cache->writeback);

	/* FUA covers the mapping too: older dirty data must not come back after a crash. */
	if (needs_commit)
		sc_flush_commit_and_finish(io);
	else
		sc_io_finish(io, status);
}

/* With every extent dirty and no memory for another, only write-back can make a spare. */
static void supersede_patiently(struct sc_step *step)
{
	struct sc_io *io = sc_io_of(step);
	unsigned int tries;

	for (tries = 0; tries < SPLIT_RETRIES; tries++) {
		if (!sc_write_supersede(io->cache->core, &io->write, true))
			break;
		msleep(SPLIT_RETRY_MS);
	}
	finish_write(io, tries < SPLIT_RETRIES ? BLK_STS_OK : BLK_STS_IOERR, true);
}

static void origin_written(struct sc_step *step)
{
	struct sc_io *io = sc_io_of(step);
	blk_status_t status = io->transfer.origin_status;
	int r = status ? 0 :
		sc_write_supersede(io->cache->core, &io->write, sc_step_may_commit(step));

	if (r == -EAGAIN)
		sc_lane_add(&io->client->commits, step, origin_written);
	else if (r)
		sc_lane_add(&io->client->origin_writes, step, supersede_patiently);
	else
		finish_write(io, status, true);
}

static void write_origin(struct sc_step *step)
{
	struct sc_io *io = sc_io_of(step);
	u64 start = io->write.start, end = io->write.end;

	if (io->fill)
		sc_transfer_buffer(&io->transfer, io->cache->origin, REQ_OP_WRITE, start,
				   &io->fill->buffer, sc_fill_offset(io->fill, start),
				   sc_bytes(end - start));
	else
		sc_transfer_pass_on(&io->transfer, start, end);
	sc_transfer_then(&io->transfer, step, origin_written);
}

static void prepare_origin(struct sc_step *step)
{
	struct sc_io *io = sc_io_of(step);
	struct sc_client *client = io->client;
	bool in_caller = step->place == SC_IN_CALLER;
	int r;

	sc_transfer_init(&io->transfer, io->cache, io->bio);
	r = sc_write_prepare(io->cache->core, &io->write, sc_step_may_commit(step));
	if (!r && in_caller) {
		write_origin(step);
	} else if (!r) {
		sc_lane_add(&client->origin_writes, step, write_origin);
	} else if (r == -EAGAIN) {
		sc_lane_add(&client->commits, step, prepare_origin);
	} else if (r != -EINPROGRESS) {
		DMERR_LIMIT("%s: cannot write sector %llu, which the failed cache device holds as dirty",
			    sc_name(io->cache), io->write.start);
		finish_write(io, BLK_STS_IOERR, false);
	}
	if (r && in_caller) {
		sc_lane_push_back(&client->commits);
		sc_lane_push_back(&client->origin_writes);
	}
}

static void prepare_again(struct sc_waiter *waiter)
{
	struct sc_io *io = container_of(waiter, struct sc_io, write.waiter);

	sc_lane_add(&io->client->commits, &io->step, prepare_origin);
}

/* Part of the write may have been absorbed. The origin gets all of it, from the same copy. */
static void give_up_absorbing(struct sc_io *io)
{
	sc_io_charge(io, io->nr_pages, false);
	sc_write_go_around(io->cache->core, &io->write);
	prepare_origin(&io->step);
}

static void absorb_some(struct sc_step *step);

static void publish(struct sc_step *step)
{
	struct sc_io *io = sc_io_of(step);
	struct sc_store *store = &io->fill->store;
	int r = sc_store_publish(io->cache->core, store, !io->transfer.ssd_status,
				 sc_step_may_commit(step));

	if (r == -EAGAIN)
		sc_lane_add(&io->client->commits, step, publish);
	else if (r)
		give_up_absorbing(io);
	else if (sc_store_is_complete(store))
		finish_write(io, BLK_STS_OK, false);
	else
		sc_lane_add(&io->client->ssd, step, absorb_some);
}

static void write_ssd(struct sc_step *step)
{
	struct sc_io *io = sc_io_of(step);

	sc_transfer_init(&io->transfer, io->cache, io->bio);
	sc_fill_write(io->fill, &io->transfer);
	sc_transfer_then(&io->transfer, step, publish);
}

static void absorb_some(struct sc_step *step)
{
	struct sc_io *io = sc_io_of(step);
	int r = sc_store_reserve(io->cache->core, &io->fill->store, sc_step_may_commit(step));

	if (r == -EAGAIN)
		sc_lane_add(&io->client->commits, step, absorb_some);
	else if (r)
		give_up_absorbing(io);
	else if (step->place == SC_IN_COMMIT_LANE)
		sc_lane_add(&io->client->ssd, step, write_ssd);
	else
		write_ssd(step);
}

/* Both disks get the same private copy, so they cannot differ. */
static bool take_copy(struct sc_io *io)
{
	bool absorbed = io->write.route == SC_ROUTE_ABSORB;
	struct sc_client *client = io->client;

	if (absorbed && io->step.place == SC_IN_CALLER)
		wait_event(client->relief, atomic_read(&client->pages[true]) < MAX_ABSORBING_PAGES);
	io->fill = sc_fill_alloc(io->cache);
	if (!io->fill)
		return false;
	sc_write_init_store(&io->write, &io->fill->store);
	if (sc_io_get_pages(io, absorbed)) {
		sc_fill_put(io->fill);
		io->fill = NULL;
		return false;
	}
	sc_buffer_copy(&io->fill->buffer, sc_fill_offset(io->fill, io->write.start), io->bio,
		       io->write.start, io->write.end, false);
	return true;
}

/* In map() or the client's SSD lane. */
void sc_write_begin(struct sc_step *step)
{
	struct sc_io *io = sc_io_of(step);
	struct sc_write *write = &io->write;

	write->has_data = bio_op(io->bio) == REQ_OP_WRITE;
	if (write->has_data)
		sc_io_introduce(io);
	write->start = sc_io_start(io);
	write->end = sc_io_end(io);
	write->client = sc_io_client_id(io);
	write->partition = io->partition;
	write->sync = op_is_sync(io->bio->bi_opf);
	write->fua = write->has_data && (io->bio->bi_opf & REQ_FUA);
	write->waiter.wake = prepare_again;

	if (io->cache->handover.donor)
		sc_handover_drop(io->cache->handover.donor->core, write->start, write->end);
	sc_write_plan(io->cache->core, write);
	if (write->route != SC_ROUTE_AROUND && !take_copy(io))
		sc_write_go_around(io->cache->core, write);
	if (write->route == SC_ROUTE_ABSORB)
		absorb_some(step);
	else
		prepare_origin(step);
}
