// SPDX-License-Identifier: GPL-2.0-only
#include <linux/delay.h>
#include <linux/sched/mm.h>

#include "../compat/kernels.h"
#include "io.h"
#include "segments.h"

#define BATCH_EXTENTS	64
#define BATCH_BLOCKS	(SZ_2M / SC_BLOCK_SIZE)
#define PAUSE_MS	50
#define MAX_ERRORS	16

/* Extents on their way from one SSD to the other. */
struct move {
	struct sc_cache *heir, *donor;
	struct sc_fill *fills[BATCH_EXTENTS];
	struct sc_segment sources[BATCH_EXTENTS];
	u32 count, errors;
	char path[SC_PATH_SIZE];
};

/* Takes the hottest extents of one of the donor's partitions. Returns false if memory is short. */
static bool take_extents(struct move *move, u16 from, u16 to)
{
	struct sc_segment *source;
	struct sc_fill *fill;
	u32 tries, blocks = 0;
	int r = 0;

	for (tries = 0; tries < BATCH_EXTENTS && blocks < BATCH_BLOCKS && r != -ENODATA; tries++) {
		source = &move->sources[move->count];
		fill = sc_fill_alloc(move->heir);
		if (!fill)
			return false;
		r = sc_handover_begin(move->donor->core, from, move->heir->core, to, &fill->store,
				      source);
		if (r) {
			sc_fill_put(fill);
			continue;
		}
		if (sc_fill_get_pages(fill, NULL, false)) {
			sc_segment_unpin(move->donor->core, source);
			sc_fill_end(fill);
			return false;
		}
		blocks += sc_segment_blocks(source);
		move->fills[move->count++] = fill;
	}
	return true;
}

/* After a batch has failed, to find out which extents are to blame. */
static bool read_alone(struct move *move, u32 i)
{
	int r;

	if (move->errors == MAX_ERRORS)
		return false;
	r = sc_segments_read(move->donor, &move->sources[i], 1, &move->fills[i]->buffer, true);
	/* A dying SSD may take long over each error. */
	if (r == -EIO && ++move->errors == MAX_ERRORS)
		sc_handover_drop(move->donor->core, 0, U64_MAX);
	return !r;
}

/* What cannot be read, or fails its checksums, stays behind. */
static void read_extents(struct move *move)
{
	struct sc_transfer transfer;
	u32 i, kept = 0;
	bool good;
	int r;

	sc_transfer_init(&transfer, move->donor, NULL);
	for (i = 0; i < move->count; i++)
		sc_segments_submit(&transfer, &move->sources[i], 1, &move->fills[i]->buffer);
	r = sc_transfer_wait(&transfer);

	for (i = 0; i < move->count; i++) {
		if (r)
			good = read_alone(move, i);
		else
			good = sc_segments_verify(move->donor, &move->sources[i], 1,
						  &move->fills[i]->buffer);
		sc_segment_unpin(move->donor->core, &move->sources[i]);
		if (good)
			move->fills[kept++] = move->fills[i];
		else
			sc_fill_end(move->fills[i]);
	}
	move->count = kept;
}

/* Stores as much of each fill as one reservation covers. Those with more to store are kept. */
static void write_extents(struct move *move)
{
	struct sc_core *core = move->heir->core;
	struct sc_transfer transfer;
	u32 i, kept = 0;
	bool written;

	sc_transfer_init(&transfer, move->heir, NULL);
	for (i = 0; i < move->count; i++) {
		sc_store_reserve(core, &move->fills[i]->store, true);
		sc_fill_write(move->fills[i], &transfer);
		sc_transfer_submit(&transfer);
	}
	written = !sc_transfer_wait(&transfer);

	for (i = 0; i < move->count; i++) {
		struct sc_store *store = &move->fills[i]->store;

		if (store->nr_segments && !sc_store_publish(core, store, written, true) &&
		    !sc_store_is_complete(store))
			move->fills[kept++] = move->fills[i];
		else
			sc_fill_end(move->fills[i]);
	}
	move->count = kept;
}

/* The heir's partition for the same cgroup. */
static u16 counterpart(struct move *move, u16 number)
{
	if (!number || READ_ONCE(move->heir->knobs->partitioning) == SC_PARTITION_OFF ||
	    !sc_core_describe_partition(move->donor->core, number, NULL, move->path))
		return 0;
	return sc_cgroups_open(move->heir, move->path);
}

static void move_batch(struct move *move, u16 number)
{
	struct sc_partition_figures figures;

	if (!sc_core_describe_partition(move->donor->core, number, &figures, NULL) ||
	    !figures.cached_bytes)
		return;
	if (!take_extents(move, number, counterpart(move, number)) && !move->count)
		msleep(PAUSE_MS);
	read_extents(move);
	while (move->count)
		write_extents(move);
}

/* Returns true if there is more to do. */
static bool update_progress(struct sc_handover *handover)
{
	u64 left = sc_core_health(handover->donor->core).cached_bytes;

	atomic64_set(&handover->bytes_left, left);
	return left && !READ_ONCE(handover->stopping);
}

/* The partitions take turns, so a smaller SSD gets the hottest data of each. */
static void move_all(struct work_struct *work)
{
	struct sc_cache *heir = container_of(work, struct sc_cache, handover.work);
	unsigned int noio = memalloc_noio_save();
	struct move *move = kzalloc(sizeof(*move), GFP_KERNEL);
	int number = 0;

	if (move) {
		move->heir = heir;
		move->donor = heir->handover.donor;
	} else {
		sc_handover_drop(heir->handover.donor->core, 0, U64_MAX);
	}
	while (update_progress(&heir->handover) && move) {
		move_batch(move, number);
		number = max(sc_core_next_partition(move->donor->core, number + 1), 0);
		cond_resched();
	}
	kfree(move);
	memalloc_noio_restore(noio);
}

void sc_handover_init(struct sc_handover *handover)
{
	INIT_WORK(&handover->work, move_all);
}

/* A resume cannot be refused without harm, so from here on the donor takes no dirty data. */
int sc_handover_promise(struct sc_cache *donor, char *why)
{
	unsigned int noio = sc_cache_take_control(donor);
	struct sc_health health = sc_core_health(donor->core);
	int r = 0;

	if (donor->knobs->mode == SC_WRITEBACK || health.maybe_dirty)
		r = sc_refuse(why, -EBUSY,
			      "the old cache device may hold dirty data; leave write-back and let it drain");
	else
		donor->handover.nr_heirs++;
	sc_cache_give_up_control(donor, noio, 0, NULL);
	return r;
}

/* What the new SSD has from an earlier time would be out of date. */
int sc_handover_check_heir(struct sc_cache *heir, struct sc_cache *donor, char *why)
{
	if (!READ_ONCE(donor->handover.left) && sc_core_health(heir->core).member)
		return sc_refuse(why, -EBUSY,
				 "the new cache device has an origin of this number already");
	return 0;
}

void sc_handover_withdraw(struct sc_cache *donor)
{
	unsigned int noio = sc_cache_take_control(donor);

	donor->handover.nr_heirs--;
	sc_cache_give_up_control(donor, noio, 0, NULL);
}

/* Before the heir is resumed. Returns true if the donor's data may be used. */
bool sc_handover_leave(struct sc_cache *donor, sector_t sectors)
{
	unsigned int noio = sc_cache_take_control(donor);
	bool usable = false;
	char why[SC_WHY_SIZE];
	int r = 0;

	if (!donor->handover.left) {
		WRITE_ONCE(donor->handover.left, true);
		sc_sysfs_make_way(donor);
		usable = !sc_origin_check(donor, sectors, false, why);
		r = sc_core_leave(donor->core);
	}
	sc_cache_give_up_control(donor, noio, r,
				 "the old cache device cannot be written; wipe it before any other use");
	return usable && !r;
}

void sc_handover_start(struct sc_cache *heir, struct sc_cache *donor)
{
	struct sc_handover *handover = &heir->handover;

	handover->donor = donor;
	WRITE_ONCE(handover->stopping, false);
	if (update_progress(handover))
		queue_work(system_dfl_wq, &handover->work);
}

void sc_handover_stop(struct sc_cache *heir)
{
	struct sc_handover *handover = &heir->handover;

	WRITE_ONCE(handover->stopping, true);
	cancel_work_sync(&handover->work);
	handover->donor = NULL;
	atomic64_set(&handover->bytes_left, 0);
}

/* In map(), for a read that the heir cannot remap. From then on the request is the donor's. */
bool sc_handover_map(struct sc_io *io)
{
	struct sc_cache *heir = io->cache;

	if (!heir->handover.donor || READ_ONCE(heir->knobs->mode) == SC_PASSTHROUGH)
		return false;
	io->cache = heir->handover.donor;
	if (sc_hit_map(io)) {
		sc_handover_count_hit(heir->core, &io->hit);
		return true;
	}
	io->cache = heir;
	return false;
}
