/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Moves the data of a core's requests between model disks, as target/ does between real ones, and
 * checks each word against a reference. There is one thread, but fills and write-back stay
 * half done for as long as the caller likes.
 */
#ifndef SC_TESTS_PROGRAMS_MODEL_HOST_H
#define SC_TESTS_PROGRAMS_MODEL_HOST_H

#include "../../core/core.h"
#include "model-disk.h"

#define ORIGIN_SECTORS	32768
#define MAX_FILLS	4
#define CLIENT		(SC_ANY_CLIENT + 1)

struct ssd {
	struct model_disk disk;
	struct sc_pool *pool;
	struct sc_trim trim;
	bool trimming;
};

struct fill {
	struct sc_store store;
	u32 users;
	bool written;		/* its segments are on the SSD, and yet to be published */
	u64 first, *words;	/* whole blocks, from sector @first */
};

struct origin {
	u32 index;
	struct model_disk disk;
	u64 now[ORIGIN_SECTORS], durable[ORIGIN_SECTORS];	/* the reference */
	u64 writes, writes_at_boot;

	struct ssd *ssd;	/* NULL if it is no member of any */
	u8 number;
	bool given_up;		/* or that is under way */

	/* While it runs. */
	struct sc_core *core, *donor;
	struct ssd *old_ssd;
	struct sc_knobs knobs;
	u16 partition;
	struct fill *fills[MAX_FILLS];
	struct sc_batch batch;
	bool copying;
};

/* Stamps of one sector rise with each write, and no other sector has them. */
static u64 stamp(const struct origin *origin, u64 sector, u64 write)
{
	return ((u64)(origin->index + 1) << 24 | sector) << 32 | write;
}

static u32 checksum_of(const u64 *words, u32 count)
{
	return crc32c(1, words, count * sizeof(*words));
}

static u64 ssd_sector(const struct ssd *ssd, u32 slot)
{
	return (sc_pool_first_data_block(ssd->pool) + slot) * SC_BLOCK_SECTORS;
}

/* The segment's first sector, once its blocks have passed their checksums. */
static const u64 *words_of(struct ssd *ssd, const struct sc_segment *segment)
{
	const u64 *words = ssd->disk.seen + ssd_sector(ssd, segment->slot);
	u32 i;

	for (i = 0; i < sc_segment_blocks(segment) && power; i++)
		assert(checksum_of(words + i * SC_BLOCK_SECTORS, SC_BLOCK_SECTORS) ==
		       ssd->pool->space.checksums[segment->slot + i]);
	return words + segment->start % SC_BLOCK_SECTORS;
}

static bool same(const u64 *a, const u64 *b, u64 count)
{
	return !memcmp(a, b, count * sizeof(*a));
}

static void get_stage(struct sc_store *store)
{
	container_of(store, struct fill, store)->users++;
}

static void put_stage(struct sc_store *store)
{
	struct fill *fill = container_of(store, struct fill, store);

	if (--fill->users)
		return;
	free(fill->words);
	free(fill);
}

static struct fill *new_fill(void)
{
	struct fill *fill = calloc(1, sizeof(*fill));

	fill->users = 1;
	return fill;
}

static void give_words(struct fill *fill)
{
	fill->first = sc_block_start(fill->store.start);
	fill->words = calloc(sc_block_end(fill->store.end) - fill->first, sizeof(u64));
}

/* Copies what the fill has room for of the sectors from @start, which @words begins with. */
static void put_words(struct fill *fill, u64 start, u64 end, const u64 *words)
{
	u64 at;

	for (at = max(start, fill->store.start); at < min(end, fill->store.end); at++)
		fill->words[at - fill->first] = words[at - start];
}

/* Does half a round of a store. Returns -EINPROGRESS if there is more, and 0 if all is stored. */
static int store_some(struct origin *origin, struct fill *fill)
{
	struct sc_store *store = &fill->store;
	struct sc_segment *segment;
	u64 at, *words;
	u32 i, blocks;
	int r;

	if (fill->written) {
		fill->written = false;
		return sc_store_publish(origin->core, store, power, true) ?:
		       sc_store_is_complete(store) ? 0 : -EINPROGRESS;
	}
	r = sc_store_reserve(origin->core, store, true);
	if (r)
		return r;
	for (segment = store->segments; segment < store->segments + store->nr_segments; segment++) {
		words = fill->words + sc_block_start(segment->start) - fill->first;
		blocks = sc_segment_blocks(segment);
		for (i = 0; i < blocks; i++)
			*sc_core_checksums(origin->core, segment->slot + i) =
				checksum_of(words + i * SC_BLOCK_SECTORS, SC_BLOCK_SECTORS);
		at = ssd_sector(origin->ssd, segment->slot);
		disk_write(&origin->ssd->disk, at, at + blocks * SC_BLOCK_SECTORS, words, false);
	}
	fill->written = true;
	return -EINPROGRESS;
}

static void advance_fill(struct origin *origin, u32 place)
{
	struct fill *fill = origin->fills[place];

	if (!fill || store_some(origin, fill) == -EINPROGRESS)
		return;
	sc_store_end(origin->core, &fill->store);
	put_stage(&fill->store);
	origin->fills[place] = NULL;
}

static void finish_fill(struct origin *origin, u32 place)
{
	while (origin->fills[place])
		advance_fill(origin, place);
}

static void finish_fills(struct origin *origin)
{
	u32 place;

	for (place = 0; place < MAX_FILLS; place++)
		finish_fill(origin, place);
}

static void run_fill_if(struct origin *origin, struct fill *fill, bool runs)
{
	u32 place = below(MAX_FILLS);

	if (!runs) {
		put_stage(&fill->store);
		return;
	}
	finish_fill(origin, place);
	origin->fills[place] = fill;
	if (below(2))
		advance_fill(origin, place);
}

static void finish_copying(struct origin *origin)
{
	struct sc_batch *batch = &origin->batch;
	struct sc_outcome outcome = {};
	struct sc_segment *segment;

	if (!origin->copying)
		return;
	for (segment = batch->segments; segment < batch->segments + batch->nr_segments; segment++) {
		outcome.failed = !disk_write(&origin->disk, segment->start, sc_segment_end(segment),
					     words_of(origin->ssd, segment), false);
		sc_writeback_report(origin->core, segment, &outcome);
	}
	sc_writeback_end(origin->core, batch);
	origin->copying = false;
}

static void write_back_some(struct origin *origin, bool idle)
{
	enum sc_chore chore;

	finish_copying(origin);
	chore = sc_writeback_next(origin->core, idle);
	origin->copying = chore == SC_CHORE_COPY;
	if (origin->copying)
		sc_writeback_begin(origin->core, &origin->batch, SC_BATCH_RUNS, 512);
	else if (chore == SC_CHORE_FLUSH)
		sc_writeback_flush(origin->core, idle);
}

/* Whatever is waited for is finished at once, and the step is then made again. */
static void ignore_wake(struct sc_waiter *waiter)
{
}

static bool try_hit(struct origin *origin, struct sc_core *core, struct ssd *ssd, u64 start,
		    u64 end)
{
	struct sc_hit hit = {};

	if (!sc_hit_find(core, start, end, true, &hit))
		return false;
	assert(same(words_of(ssd, &hit.segment), origin->now + start, hit.segment.sectors));
	sc_segment_unpin(core, &hit.segment);
	hit.ends_request = true;
	sc_hits_note(core, &hit, 1);
	return true;
}

static void host_read(struct origin *origin, u64 start, u64 end)
{
	static struct sc_segment segments[SC_MAX_IO_SECTORS];
	static u64 got[ORIGIN_SECTORS];
	struct sc_read read = { start, end, CLIENT, origin->partition, .waiter.wake = ignore_wake,
				.segments = segments, .max_segments = ARRAY_SIZE(segments) };
	struct fill *fill, *stage;
	u64 from, to;
	u32 i;

	if (try_hit(origin, origin->core, origin->ssd, start, end) ||
	    (origin->donor && try_hit(origin, origin->donor, origin->old_ssd, start, end)))
		return;
	fill = new_fill();
	read.store = &fill->store;
	while (sc_read_plan(origin->core, &read))
		finish_fills(origin);
	memset(got + start, 0xff, (end - start) * sizeof(*got));
	if (read.store)
		give_words(fill);
	if (sc_read_needs_origin(&read)) {
		from = sc_read_origin_start(&read);
		to = sc_read_origin_end(&read);
		copy_range(got, origin->disk.seen, (struct range) { from, to });
		if (read.store)
			put_words(fill, from, to, got + from);
	}
	for (i = 0; i < read.nr_stages; i++) {
		stage = container_of(read.stages[i], struct fill, store);
		from = stage->store.start;
		to = stage->store.end;
		memcpy(got + from, stage->words + from - stage->first, (to - from) * sizeof(*got));
		if (read.store)
			put_words(fill, from, to, got + from);
	}
	for (i = 0; i < read.nr_segments; i++)
		memcpy(got + segments[i].start, words_of(origin->ssd, &segments[i]),
		       segments[i].sectors * sizeof(*got));
	assert(!power || same(got + start, origin->now + start, end - start));
	run_fill_if(origin, fill,
		    sc_read_end(origin->core, &read, &(struct sc_outcome) { .failed = !power }));
	while (read.nr_stages)
		put_stage(read.stages[--read.nr_stages]);
}

static bool commit_flush(struct origin *origin)
{
	struct sc_flush flush;

	return !sc_flush_needs_commit(origin->core, &flush) ||
	       !sc_flush_commit(origin->core, &flush);
}

static bool absorb(struct origin *origin, struct sc_write *write, struct fill *fill)
{
	int r;

	while ((r = store_some(origin, fill)) == -EINPROGRESS)
		continue;
	if (r)
		sc_write_go_around(origin->core, write);
	return !r;
}

/* Returns false if the write has failed. */
static bool write_through_core(struct origin *origin, u64 start, u64 end, const u64 *words,
			       bool fua)
{
	struct sc_write write = { start, end, CLIENT, origin->partition, true, fua || below(2), fua,
				  .waiter.wake = ignore_wake };
	struct sc_outcome outcome = {}, *sent = NULL;
	struct fill *fill = new_fill();
	int r = 0;

	if (origin->donor)
		sc_handover_drop(origin->donor, start, end);
	sc_write_plan(origin->core, &write);
	sc_write_init_store(&write, &fill->store);
	give_words(fill);
	put_words(fill, start, end, words);
	if (write.route != SC_ROUTE_ABSORB || !absorb(origin, &write, fill)) {
		while ((r = sc_write_prepare(origin->core, &write, true)) == -EINPROGRESS)
			finish_copying(origin);
		if (!r) {
			sent = &outcome;
			outcome.failed = !disk_write(&origin->disk, start, end, words, fua);
			r = outcome.failed ? -EIO : sc_write_supersede(origin->core, &write, true);
		}
	}
	run_fill_if(origin, fill, sc_write_end(origin->core, &write, sent, r ? NULL : &fill->store));
	return !r && (!fua || !write.touches_dirty || commit_flush(origin));
}

/* An origin that does not run is written bare. */
static void host_write(struct origin *origin, u64 start, u64 end, bool fua)
{
	u64 at, words[SC_MAX_IO_SECTORS];
	bool done;

	origin->writes++;
	for (at = start; at < end; at++)
		words[at - start] = stamp(origin, at, origin->writes);
	done = origin->core ? write_through_core(origin, start, end, words, fua) :
			      disk_write(&origin->disk, start, end, words, fua);
	assert(done || !power);
	if (done)
		memcpy(origin->now + start, words, (end - start) * sizeof(*words));
	if (done && fua)
		copy_range(origin->durable, origin->now, (struct range) { start, end });
}

static void promise_all(struct origin *origin)
{
	memcpy(origin->durable, origin->now, sizeof(origin->now));
}

static void host_flush(struct origin *origin)
{
	struct sc_flush flush;

	if ((!sc_flush_needs_origin(origin->core, &flush) ||
	     !sc_flush_origin(origin->core, &flush)) && commit_flush(origin))
		promise_all(origin);
	else
		assert(!power);
}

#endif
