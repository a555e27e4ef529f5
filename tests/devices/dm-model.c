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
 */
#include <linux/device-mapper.h>
#include <linux/hrtimer.h>
#include <linux/module.h>

enum { ACCESS, MB_PER_S, COMMAND, LATENCY, FLUSH, NR_PARAMETERS };

struct model {
	struct dm_dev *below;
	u32 parameters[NR_PARAMETERS];
	struct workqueue_struct *queue;
	struct work_struct deliver;
	struct hrtimer alarm;

	spinlock_t lock;	/* guards the rest */
	struct list_head waiting;
	sector_t position;
	u64 busy_until, busy_ns, seeks, requests[2], bytes[2];
};

struct model_request {
	struct list_head link;
	u64 answer_at;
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
	list_add_tail(&request->link, &model->waiting);
	if (list_is_singular(&model->waiting))
		hrtimer_start(&model->alarm, request->answer_at, HRTIMER_MODE_ABS);
	spin_unlock(&model->lock);
	return DM_MAPIO_SUBMITTED;
}

static struct bio *next_due(struct model *model)
{
	struct model_request *request;
	struct bio *bio = NULL;

	spin_lock(&model->lock);
	request = list_first_entry_or_null(&model->waiting, struct model_request, link);
	if (request && request->answer_at > ktime_get_ns()) {
		hrtimer_start(&model->alarm, request->answer_at, HRTIMER_MODE_ABS);
	} else if (request) {
		list_del(&request->link);
		bio = dm_bio_from_per_bio_data(request, sizeof(*request));
	}
	spin_unlock(&model->lock);
	return bio;
}

static void deliver(struct work_struct *work)
{
	struct model *model = container_of(work, struct model, deliver);
	struct bio *bio;

	while ((bio = next_due(model))) {
		bio->bi_opf &= ~REQ_RAHEAD;	/* dm-zero would refuse it */
		bio_set_dev(bio, model->below->bdev);
		submit_bio_noacct(bio);
	}
}

static enum hrtimer_restart ring(struct hrtimer *alarm)
{
	struct model *model = container_of(alarm, struct model, alarm);

	queue_work(model->queue, &model->deliver);
	return HRTIMER_NORESTART;
}

static void model_dtr(struct dm_target *ti)
{
	struct model *model = ti->private;

	hrtimer_cancel(&model->alarm);
	if (model->queue)
		destroy_workqueue(model->queue);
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
	INIT_LIST_HEAD(&model->waiting);
	INIT_WORK(&model->deliver, deliver);
	hrtimer_init(&model->alarm, CLOCK_MONOTONIC, HRTIMER_MODE_ABS);
	model->alarm.function = ring;
	model->queue = alloc_workqueue("model", WQ_MEM_RECLAIM | WQ_HIGHPRI, 1);
	for (i = 0; i < NR_PARAMETERS && !r; i++)
		r = kstrtou32(argv[1 + i], 10, &model->parameters[i]);
	if (r || !model->queue || !model->parameters[MB_PER_S] ||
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

static struct target_type model_target = {
	.name = "model",
	.version = { 1, 0, 0 },
	.module = THIS_MODULE,
	.ctr = model_ctr,
	.dtr = model_dtr,
	.map = model_map,
	.status = model_status,
};

module_driver(model_target, dm_register_target, dm_unregister_target);

MODULE_DESCRIPTION("A disk's timing, for dm-sizecache's benchmarks");
MODULE_LICENSE("GPL");
