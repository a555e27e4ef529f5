// SPDX-License-Identifier: GPL-2.0-only
/*
 * A read of the origin that nobody waits for. It has the cgroup and the priority of the
 * request that led to it: at a lower one, the head would have left before its turn came.
 */
#include "io.h"

static void finish_guess(struct sc_step *step)
{
	struct sc_fill *fill = sc_fill_at(step);
	struct sc_outcome outcome = sc_transfer_outcome(&fill->transfer);
	struct sc_fills *fills = &fill->cache->fills;

	sc_writeback_count_read(&fill->cache->writeback, fill->ioprio, -1);
	sc_client_charge(fill->client, -(int)fill->buffer.nr_pages, false);
	sc_client_put(fill->client);
	sc_fill_run_if(fill, sc_guess_end(fill->cache->core, &fill->store, &outcome));
	sc_fills_end_one(fills);
}

/* Sends the guess in a read's plan. Call it where the origin may be used, before the read ends. */
void sc_guess_submit(struct sc_io *io)
{
	struct sc_cache *cache = io->cache;
	struct sc_fill *fill = sc_fill_alloc(cache);

	if (!fill || !sc_guess_begin(cache->core, &io->read, &fill->store)) {
		sc_fill_put(fill);
		return;
	}
	if (sc_fill_get_pages(fill, io->client, false)) {
		sc_fill_run_if(fill, sc_guess_end(cache->core, &fill->store, NULL));
		return;
	}
	fill->client = io->client;
	sc_client_hold(fill->client);
	sc_client_charge(fill->client, fill->buffer.nr_pages, false);
	fill->ioprio = io->bio->bi_ioprio;
	sc_writeback_count_read(&cache->writeback, fill->ioprio, 1);
	sc_fills_begin_one(&cache->fills);

	/* Merged with the miss before it, it would make that wait after all. */
	sc_transfer_init(&fill->transfer, cache, io->bio);
	sc_transfer_buffer(&fill->transfer, cache->origin, REQ_OP_READ | REQ_NOMERGE,
			   fill->store.start, &fill->buffer, 0,
			   sc_bytes(fill->store.end - fill->store.start));
	sc_transfer_then(&fill->transfer, &fill->step, finish_guess);
}
