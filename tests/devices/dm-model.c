// SPDX-License-Identifier: GPL-2.0-only
/*
 * Makes a RAM disk as slow as a real disk, for benchmarks in virtual time.
 *
 *   table:  model <device> <access us> <MB/s> <command us> <latency us> <flush us>
 *   status: reads=N read_bytes=N writes=N written_bytes=N seeks=N busy_us=N
 *
 * It does one thing at a time, in the order asked. A request takes an access and
 * its transfer, or at least the command time, and is answered a latency later.
 * Skipping forward costs the transfer time of the gap if that is less than an access.
 * The data moves at once. Only the answer waits, and comes in an interrupt as a disk's does.
 */
#include <linux/device-mapper.h>
#include <linux/hrtimer.h>
#include <linux/module.h>

#include "../../compat/test-devices.h"

enum { ACCESS, MB_PER_S, COMMAND, LATENCY, FLUSH, NR_PARAMETERS };

struct model {
	struct dm_dev *below;
	u32 parameters[NR_PARAMETERS];

	spinlock_t lock;	/* guards the rest */
	sector_t position;
	u64 busy_until, busy_ns, seeks, requests[2], bytes[2];
};

struct model_request {
	struct hrtimer alarm;
	u64 answer_at;		/* 0 once the alarm is set */
};

static u64 parameter_ns(const struct model *model, int which)
{
	return (u64)model->parameters[which] * NSEC_PER_USEC;
}

static u64 transfer_ns(const struct model *model, u64 sectors)
{
	return div_u64(sectors * SECTOR_SIZE * 1000, model->parameters[MB_PER_S]);
}

static u64 work_for(struct model *model, struct bio *bio)
{
	u64 approach = parameter_ns(model, ACCESS);
	sector_t start = bio->bi_iter.bi_sector;

	if (!bio_sectors(bio))
		return parameter_ns(model, FLUSH);
	if (start >= model->position && transfer_ns(model, start - model->position) < approach)
		approach = transfer_ns(model, start - model->position);
	else
		model->seeks++;
	model->position = bio_end_sector(bio);
	model->requests[bio_data_dir(bio)]++;
	model->bytes[bio_data_dir(bio)] += bio->bi_iter.bi_size;
	return max(approach + transfer_ns(model, bio_sectors(bio)), parameter_ns(model, COMMAND));
}

static int model_map(struct dm_target *ti, struct bio *bio)
{
	struct model_request *request = dm_per_bio_data(bio, sizeof(*request));
	struct model *model = ti->private;
	u64 work;

	spin_lock(&model->lock);
	work = work_for(model, bio);
	model->busy_ns += work;
	model->busy_until = max(model->busy_until, ktime_get_ns()) + work;
	request->answer_at = model->busy_until + parameter_ns(model, LATENCY);
	spin_unlock(&model->lock);
	bio->bi_opf &= ~REQ_RAHEAD;	/* dm-zero would refuse it */
	bio_set_dev(bio, model->below->bdev);
	return DM_MAPIO_REMAPPED;
}

static enum hrtimer_restart answer(struct hrtimer *alarm)
{
	struct model_request *request = container_of(alarm, struct model_request, alarm);

	bio_endio(dm_bio_from_per_bio_data(request, sizeof(*request)));
	return HRTIMER_NORESTART;
}

static int model_end_io(struct dm_target *ti, struct bio *bio, blk_status_t *status)
{
	struct model_request *request = dm_per_bio_data(bio, sizeof(*request));
	u64 answer_at = request->answer_at;

	if (!answer_at)
		return DM_ENDIO_DONE;
	request->answer_at = 0;
	hrtimer_setup(&request->alarm, answer, CLOCK_MONOTONIC, HRTIMER_MODE_ABS);
	hrtimer_start(&request->alarm, answer_at, HRTIMER_MODE_ABS);
	return DM_ENDIO_INCOMPLETE;
}

static void model_dtr(struct dm_target *ti)
{
	struct model *model = ti->private;

	if (model->below)
		dm_put_device(ti, model->below);
	kfree(model);
}

static int model_ctr(struct dm_target *ti, unsigned int argc, char **argv)
{
	struct model *model = kzalloc(sizeof(*model), GFP_KERNEL);
	int i, r = argc == 1 + NR_PARAMETERS ? 0 : -EINVAL;

	if (!model)
		return -ENOMEM;
	ti->private = model;
	spin_lock_init(&model->lock);
	for (i = 0; i < NR_PARAMETERS && !r; i++)
		r = kstrtou32(argv[1 + i], 10, &model->parameters[i]);
	if (r || !model->parameters[MB_PER_S] ||
	    dm_get_device(ti, argv[0], dm_table_get_mode(ti->table), &model->below)) {
		model_dtr(ti);
		return -EINVAL;
	}
	ti->per_io_data_size = sizeof(struct model_request);
	ti->num_flush_bios = 1;
	ti->flush_supported = true;
	return 0;
}

static void model_status(struct dm_target *ti, status_type_t type, unsigned int flags,
			 char *result, unsigned int maxlen)
{
	struct model *model = ti->private;
	unsigned int sz = 0;

	DMEMIT("reads=%llu read_bytes=%llu writes=%llu written_bytes=%llu seeks=%llu busy_us=%llu",
	       model->requests[READ], model->bytes[READ], model->requests[WRITE],
	       model->bytes[WRITE], model->seeks, div_u64(model->busy_ns, NSEC_PER_USEC));
}

static void model_io_hints(struct dm_target *ti, struct queue_limits *limits)
{
#ifdef BLK_FEAT_ROTATIONAL
	if (((struct model *)ti->private)->parameters[ACCESS])
		limits->features |= BLK_FEAT_ROTATIONAL;
#endif
}

static struct target_type model_target = {
	.name = "model",
	.version = { 1, 0, 0 },
	.features = DM_TARGET_NOWAIT,
	.module = THIS_MODULE,
	.ctr = model_ctr,
	.dtr = model_dtr,
	.map = model_map,
	.end_io = model_end_io,
	.status = model_status,
	.io_hints = model_io_hints,
};

module_driver(model_target, dm_register_target, dm_unregister_target);

MODULE_DESCRIPTION("A disk's timing, for dm-sizecache's benchmarks");
MODULE_LICENSE("GPL");
