// SPDX-License-Identifier: GPL-2.0-only
/*
 * A disk in RAM with a volatile write cache, whose power can be cut.
 *
 *   table:    volatile
 *   messages: cut <n> <seed>  the power of all such disks fails at the nth write, discard or flush
 *             restore         the power returns, to this disk's contents as they survived
 *             ignore_flushes  this disk acknowledges flushes, and does nothing
 *             hold_discards   they wait, and so take effect after writes that came later
 *             free_discards   ends that
 *   status:   <1 if the power has failed, or else 0> <discards held> <discards done>
 *
 * Each disk has its own cache. Of the writes that it has not flushed, each is
 * lost, kept, or kept in some of its sectors. While the power is off, I/O fails.
 * A discard is a write of zeros, so it may survive where earlier writes do not.
 */
#include <linux/blkdev.h>
#include <linux/device-mapper.h>
#include <linux/module.h>
#include <linux/prandom.h>
#include <linux/sched/mm.h>
#include <linux/vmalloc.h>

struct cached_write {
	struct list_head link;
	size_t offset, bytes;
	bool durable;		/* FUA: it survives, but so may older writes beside it */
	bool discards;		/* so it has no data */
	u8 data[];
};

struct volatile_disk {
	u8 *seen, *platter;
	struct list_head unflushed;
	bool ignores_flushes, holds_discards;
	atomic_t nr_held;
	unsigned int nr_discards;
};

static DEFINE_MUTEX(power_lock);	/* guards every disk */
static unsigned int writes_until_cut;
static bool power_is_off;
static struct rnd_state chance;
static DECLARE_WAIT_QUEUE_HEAD(held_discards);

enum fate { LOST, KEPT, TORN, NR_FATES };

static void keep(struct volatile_disk *disk, const struct cached_write *write, size_t at,
		 size_t bytes)
{
	if (write->discards)
		memset(disk->platter + write->offset + at, 0, bytes);
	else
		memcpy(disk->platter + write->offset + at, write->data + at, bytes);
}

/* Empties the disk's cache: by a flush, or as a power cut would have left it. */
static void settle(struct volatile_disk *disk, bool power_failed)
{
	bool loses_all = prandom_u32_state(&chance) % 4 == 0;
	struct cached_write *write, *next;
	enum fate fate;
	size_t at;

	list_for_each_entry(write, &disk->unflushed, link) {
		fate = loses_all ? LOST : prandom_u32_state(&chance) % NR_FATES;
		if (!power_failed || write->durable)
			fate = KEPT;
		if (fate == KEPT)
			keep(disk, write, 0, write->bytes);
		for (at = 0; fate == TORN && at < write->bytes; at += SECTOR_SIZE)
			if (prandom_u32_state(&chance) % 2)
				keep(disk, write, at, SECTOR_SIZE);
	}
	list_for_each_entry_safe(write, next, &disk->unflushed, link) {
		if (power_failed)
			memcpy(disk->seen + write->offset, disk->platter + write->offset,
			       write->bytes);
		kvfree(write);
	}
	INIT_LIST_HEAD(&disk->unflushed);
}

static void move_data(u8 *place, struct bio *bio)
{
	struct bvec_iter iter;
	struct bio_vec piece;

	bio_for_each_segment(piece, bio, iter) {
		if (op_is_write(bio_op(bio)))
			memcpy_from_bvec(place, &piece);
		else
			memcpy_to_bvec(&piece, place);
		place += piece.bv_len;
	}
}

static blk_status_t serve(struct volatile_disk *disk, struct bio *bio)
{
	bool writes = op_is_write(bio_op(bio)), discards = bio_op(bio) == REQ_OP_DISCARD;
	size_t start = to_bytes(bio->bi_iter.bi_sector), bytes = bio->bi_iter.bi_size;
	size_t stored = discards ? 0 : bytes;
	struct cached_write *write;

	if (power_is_off)
		return BLK_STS_IOERR;
	power_is_off = writes && writes_until_cut && !--writes_until_cut;
	if (!bytes && !power_is_off && !disk->ignores_flushes)
		settle(disk, false);
	if (discards)
		memset(disk->seen + start, 0, bytes);
	else
		move_data(disk->seen + start, bio);
	disk->nr_discards += discards;
	if (writes && bytes) {
		write = kvmalloc(struct_size(write, data, stored), GFP_KERNEL | __GFP_NOFAIL);
		write->offset = start;
		write->bytes = bytes;
		write->durable = (bio->bi_opf & REQ_FUA) && !power_is_off;
		write->discards = discards;
		memcpy(write->data, disk->seen + start, stored);
		list_add_tail(&write->link, &disk->unflushed);
	}
	return power_is_off ? BLK_STS_IOERR : BLK_STS_OK;
}

static int volatile_map(struct dm_target *ti, struct bio *bio)
{
	unsigned int noio = memalloc_noio_save();
	struct volatile_disk *disk = ti->private;

	if (bio_op(bio) == REQ_OP_DISCARD) {
		atomic_inc(&disk->nr_held);
		wait_event(held_discards, !READ_ONCE(disk->holds_discards));
		atomic_dec(&disk->nr_held);
	}
	mutex_lock(&power_lock);
	bio->bi_status = serve(disk, bio);
	mutex_unlock(&power_lock);
	memalloc_noio_restore(noio);
	bio_endio(bio);
	return DM_MAPIO_SUBMITTED;
}

static int volatile_message(struct dm_target *ti, unsigned int argc, char **argv, char *result,
			    unsigned int maxlen)
{
	struct volatile_disk *disk = ti->private;
	u64 seed = 0;
	int r = 0;

	mutex_lock(&power_lock);
	if (argc == 3 && !strcmp(argv[0], "cut")) {
		r = kstrtouint(argv[1], 10, &writes_until_cut) ?: kstrtou64(argv[2], 10, &seed);
		prandom_seed_state(&chance, seed);
	} else if (argc == 1 && !strcmp(argv[0], "restore")) {
		settle(disk, true);
		power_is_off = false;
		writes_until_cut = 0;
	} else if (argc == 1 && !strcmp(argv[0], "ignore_flushes")) {
		disk->ignores_flushes = true;
	} else if (argc == 1 && !strcmp(argv[0], "hold_discards")) {
		WRITE_ONCE(disk->holds_discards, true);
	} else if (argc == 1 && !strcmp(argv[0], "free_discards")) {
		WRITE_ONCE(disk->holds_discards, false);
		wake_up_all(&held_discards);
	} else {
		r = -EINVAL;
	}
	mutex_unlock(&power_lock);
	return r;
}

static void volatile_status(struct dm_target *ti, status_type_t type, unsigned int flags,
			    char *result, unsigned int maxlen)
{
	struct volatile_disk *disk = ti->private;

	snprintf(result, maxlen, "%d %d %u", READ_ONCE(power_is_off), atomic_read(&disk->nr_held),
		 READ_ONCE(disk->nr_discards));
}

static void volatile_io_hints(struct dm_target *ti, struct queue_limits *limits)
{
	limits->discard_granularity = SECTOR_SIZE;
	limits->max_hw_discard_sectors = ti->len;
	limits->max_discard_sectors = ti->len;
}

static void volatile_dtr(struct dm_target *ti)
{
	struct volatile_disk *disk = ti->private;

	mutex_lock(&power_lock);
	settle(disk, false);
	power_is_off = false;
	mutex_unlock(&power_lock);
	vfree(disk->seen);
	kfree(disk);
}

static int volatile_ctr(struct dm_target *ti, unsigned int argc, char **argv)
{
	struct volatile_disk *disk = kzalloc(sizeof(*disk), GFP_KERNEL);

	if (disk)
		disk->seen = vzalloc(2 * to_bytes(ti->len));
	if (!disk || !disk->seen) {
		kfree(disk);
		return -ENOMEM;
	}
	disk->platter = disk->seen + to_bytes(ti->len);
	INIT_LIST_HEAD(&disk->unflushed);
	ti->private = disk;
	ti->num_flush_bios = 1;
	ti->flush_supported = true;
	ti->num_discard_bios = 1;
	ti->discards_supported = true;
	return 0;
}

static struct target_type volatile_target = {
	.name = "volatile",
	.version = { 1, 0, 0 },
	.features = DM_TARGET_SINGLETON,
	.module = THIS_MODULE,
	.ctr = volatile_ctr,
	.dtr = volatile_dtr,
	.map = volatile_map,
	.message = volatile_message,
	.status = volatile_status,
	.io_hints = volatile_io_hints,
};

module_driver(volatile_target, dm_register_target, dm_unregister_target);

MODULE_DESCRIPTION("A disk whose power can be cut, for dm-sizecache's tests");
MODULE_LICENSE("GPL");
