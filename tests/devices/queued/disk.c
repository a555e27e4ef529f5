// SPDX-License-Identifier: GPL-2.0-only
/* Makes and removes the disks, and takes their requests from the block layer. */
#include <linux/module.h>
#include <linux/sizes.h>

#include "contents.h"
#include "disk.h"

/* As libata has them for a disk on AHCI. */
#define MAX_SECTORS	65535
#define MAX_SEGMENTS	168

static DEFINE_MUTEX(disks_lock);	/* guards the list */
static LIST_HEAD(disks);

static blk_status_t queue_rq(struct blk_mq_hw_ctx *hctx, const struct blk_mq_queue_data *data)
{
	struct queued_disk *disk = hctx->queue->queuedata;
	struct request *request = data->rq;
	struct command *command = blk_mq_rq_to_pdu(request);
	bool flush = req_op(request) == REQ_OP_FLUSH;
	u64 start = flush ? 0 : (u64)blk_rq_pos(request) << SECTOR_SHIFT;

	blk_mq_start_request(request);
	command->queued.range = (struct span) { start, start + blk_rq_bytes(request) };
	command->status = switches_judge(disk, request);
	if (!command->status && !flush)
		contents_transfer(&disk->pages, request);
	switches_pass(disk, command);
	return BLK_STS_OK;
}

static enum hrtimer_restart on_answer(struct hrtimer *answer)
{
	struct command *command = container_of(answer, struct command, answer);

	blk_mq_end_request(blk_mq_rq_from_pdu(command), command->status);
	return HRTIMER_NORESTART;
}

static int init_request(struct blk_mq_tag_set *tags, struct request *request, unsigned int queue,
			SC_NUMA_NODE node)
{
	struct command *command = blk_mq_rq_to_pdu(request);

	hrtimer_setup(&command->answer, on_answer, CLOCK_MONOTONIC, HRTIMER_MODE_ABS);
	return 0;
}

static void exit_request(struct blk_mq_tag_set *tags, struct request *request, unsigned int queue)
{
	struct command *command = blk_mq_rq_to_pdu(request);

	hrtimer_cancel(&command->answer);
}

/* With no timeout handler, a stalled request waits for as long as the test likes. */
static const struct blk_mq_ops queue_ops = {
	.queue_rq = queue_rq,
	.init_request = init_request,
	.exit_request = exit_request,
};

static const struct block_device_operations disk_ops = { .owner = THIS_MODULE };

#ifdef BLK_FEAT_WRITE_CACHE
static struct gendisk *alloc_gendisk(struct queued_disk *disk, bool fua)
{
	struct queue_limits limits = {
		.max_hw_sectors = MAX_SECTORS,
		.max_segments = MAX_SEGMENTS,
		.physical_block_size = SZ_4K,
		.features = BLK_FEAT_WRITE_CACHE,
	};

	if (fua)
		limits.features |= BLK_FEAT_FUA;
	if (disk->rotates)
		limits.features |= BLK_FEAT_ROTATIONAL;
	return blk_mq_alloc_disk(&disk->tags, &limits, disk);
}
#else
static struct gendisk *alloc_gendisk(struct queued_disk *disk, bool fua)
{
	struct gendisk *gendisk = blk_mq_alloc_disk(&disk->tags, disk);

	if (IS_ERR(gendisk))
		return gendisk;
	blk_queue_max_hw_sectors(gendisk->queue, MAX_SECTORS);
	blk_queue_max_segments(gendisk->queue, MAX_SEGMENTS);
	blk_queue_physical_block_size(gendisk->queue, SZ_4K);
	blk_queue_write_cache(gendisk->queue, true, fua);
	if (!disk->rotates)
		blk_queue_flag_set(QUEUE_FLAG_NONROT, gendisk->queue);
	return gendisk;
}
#endif

static int publish(struct queued_disk *disk, const char *name, u64 mib, bool fua)
{
	struct gendisk *gendisk = alloc_gendisk(disk, fua);
	int r;

	if (IS_ERR(gendisk))
		return PTR_ERR(gendisk);
	strscpy(gendisk->disk_name, name, sizeof(gendisk->disk_name));
	gendisk->fops = &disk_ops;
	gendisk->private_data = disk;
	gendisk->flags |= GENHD_FL_NO_PART;
	set_capacity(gendisk, mib * (SZ_1M >> SECTOR_SHIFT));
	disk->gendisk = gendisk;
	r = device_add_disk(NULL, gendisk, switch_groups);
	if (r)
		put_disk(gendisk);
	return r;
}

static struct queued_disk *alloc_queued_disk(bool rotates, unsigned int nr_tags)
{
	struct queued_disk *disk = kzalloc(sizeof(*disk), GFP_KERNEL);

	if (!disk)
		return NULL;
	xa_init(&disk->pages);
	mutex_init(&disk->lock);
	INIT_LIST_HEAD(&disk->stalled);
	motor_init(&disk->motor);
	disk->rotates = rotates;
	disk->bad_sector = -1;
	disk->tags.ops = &queue_ops;
	disk->tags.nr_hw_queues = 1;
	disk->tags.queue_depth = nr_tags;
	disk->tags.cmd_size = sizeof(struct command);
	disk->tags.numa_node = NUMA_NO_NODE;
	disk->tags.flags = BLK_MQ_F_SHOULD_MERGE | BLK_MQ_F_BLOCKING;
	if (!blk_mq_alloc_tag_set(&disk->tags))
		return disk;
	kfree(disk);
	return NULL;
}

static void free_queued_disk(struct queued_disk *disk)
{
	motor_stop(&disk->motor);
	blk_mq_free_tag_set(&disk->tags);
	contents_free(&disk->pages);
	kfree(disk);
}

static int add_set(const char *text, const struct kernel_param *parameter)
{
	char name[16], kind[4], option[4] = "";
	struct queued_disk *disk;
	unsigned int nr_tags;
	u64 mib;
	int r;

	if (sscanf(text, "%15s %3s %llu %u %3s", name, kind, &mib, &nr_tags, option) < 4 ||
	    (strcmp(kind, "hdd") && strcmp(kind, "ssd")) || (*option && strcmp(option, "fua")) ||
	    !nr_tags)
		return -EINVAL;
	disk = alloc_queued_disk(!strcmp(kind, "hdd"), nr_tags);
	if (!disk)
		return -ENOMEM;
	r = publish(disk, name, mib, *option);
	if (r) {
		free_queued_disk(disk);
		return r;
	}
	mutex_lock(&disks_lock);
	list_add(&disk->link, &disks);
	mutex_unlock(&disks_lock);
	return 0;
}

/* With disks_lock. Nobody has the disk open. */
static void remove_disk(struct queued_disk *disk)
{
	list_del(&disk->link);
	del_gendisk(disk->gendisk);
	put_disk(disk->gendisk);
	free_queued_disk(disk);
}

static int remove_set(const char *name, const struct kernel_param *parameter)
{
	struct queued_disk *disk;
	int r = -ENODEV;

	mutex_lock(&disks_lock);
	list_for_each_entry(disk, &disks, link) {
		if (!sysfs_streq(name, disk->gendisk->disk_name))
			continue;
		r = disk_openers(disk->gendisk) ? -EBUSY : 0;
		if (!r)
			remove_disk(disk);
		break;
	}
	mutex_unlock(&disks_lock);
	return r;
}

static const struct kernel_param_ops add_ops = { .set = add_set };
static const struct kernel_param_ops remove_ops = { .set = remove_set };
module_param_cb(add, &add_ops, NULL, 0200);
module_param_cb(remove, &remove_ops, NULL, 0200);

static void __exit remove_all(void)
{
	mutex_lock(&disks_lock);
	while (!list_empty(&disks))
		remove_disk(list_first_entry(&disks, struct queued_disk, link));
	mutex_unlock(&disks_lock);
}
module_exit(remove_all);

MODULE_DESCRIPTION("Disks with a request queue, for dm-sizecache's tests and benchmarks");
MODULE_LICENSE("GPL");
