// SPDX-License-Identifier: GPL-2.0-only
/* What a test sees of a disk and does to it. disk.h lists the files. */
#include <linux/ioprio.h>

#include "disk.h"

static void count_request(struct queued_disk *disk, struct request *request)
{
	struct traffic *traffic = &disk->traffic[rq_data_dir(request)];

	if (req_op(request) == REQ_OP_FLUSH) {
		disk->flushes++;
		return;
	}
	traffic->requests++;
	traffic->bytes += blk_rq_bytes(request);
	traffic->sync += !!(request->cmd_flags & REQ_SYNC);
	traffic->meta += !!(request->cmd_flags & REQ_META);
	traffic->fua += !!(request->cmd_flags & REQ_FUA);
	traffic->by_class[IOPRIO_PRIO_CLASS(req_get_ioprio(request)) % NR_CLASSES]++;
}

static blk_status_t use_up_failure(s64 *left)
{
	if (!*left)
		return BLK_STS_OK;
	*left -= *left > 0;
	return BLK_STS_IOERR;
}

/* Counts a request that has just arrived, and returns how it is to end. */
blk_status_t switches_judge(struct queued_disk *disk, struct request *request)
{
	blk_status_t status = BLK_STS_OK;

	mutex_lock(&disk->lock);
	count_request(disk, request);
	if (req_op(request) == REQ_OP_FLUSH) {
		status = use_up_failure(&disk->fail_flushes);
	} else if (req_op(request) == REQ_OP_WRITE) {
		status = use_up_failure(&disk->fail_writes);
		if (disk->stall_after_bytes > 0) {
			disk->stall_after_bytes -= blk_rq_bytes(request);
			disk->stall |= disk->stall_after_bytes <= 0;
		}
	} else if (disk->bad_sector - blk_rq_pos(request) < blk_rq_sectors(request)) {
		status = BLK_STS_MEDIUM;
	}
	disk->errors += !!status;
	mutex_unlock(&disk->lock);
	return status;
}

/* With the lock. */
static void stall_or_start(struct queued_disk *disk, struct command *command)
{
	if (disk->stall || (disk->stall_flushes && command_op(command) == REQ_OP_FLUSH))
		list_add_tail(&command->link, &disk->stalled);
	else if (disk->rotates && !command->status)
		motor_submit(&disk->motor, command);
	else
		command_answer(command, ktime_get_ns() + SPINDLE_COMMAND_NS);
}

/* Sends a command on its way to an answer, now or when the stall ends. */
void switches_pass(struct queued_disk *disk, struct command *command)
{
	mutex_lock(&disk->lock);
	stall_or_start(disk, command);
	mutex_unlock(&disk->lock);
}

struct switch_attribute {
	struct device_attribute file;
	size_t offset;
};

static ssize_t switch_store(struct device *device, struct device_attribute *file,
			    const char *text, size_t length)
{
	size_t offset = container_of(file, struct switch_attribute, file)->offset;
	struct queued_disk *disk = dev_to_disk(device)->private_data;
	struct command *command, *next;
	LIST_HEAD(stalled);
	s64 value;

	if (kstrtos64(text, 10, &value))
		return -EINVAL;
	mutex_lock(&disk->lock);
	*(s64 *)((void *)disk + offset) = value;
	list_splice_init(&disk->stalled, &stalled);
	list_for_each_entry_safe(command, next, &stalled, link)
		stall_or_start(disk, command);
	mutex_unlock(&disk->lock);
	return length;
}

static int show_traffic(char *text, int at, const char *kind, const struct traffic *traffic)
{
	static const char *const classes[NR_CLASSES] = { "no_class", "rt", "be", "idle" };
	int i;

	at += sysfs_emit_at(text, at, "%ss=%llu %s_bytes=%llu ", kind, traffic->requests, kind,
			    traffic->bytes);
	at += sysfs_emit_at(text, at, "sync_%ss=%llu meta_%ss=%llu fua_%ss=%llu ", kind,
			    traffic->sync, kind, traffic->meta, kind, traffic->fua);
	for (i = 0; i < NR_CLASSES; i++)
		at += sysfs_emit_at(text, at, "%s_%ss=%llu ", classes[i], kind,
				    traffic->by_class[i]);
	return at;
}

static ssize_t counters_show(struct device *device, struct device_attribute *file, char *text)
{
	struct queued_disk *disk = dev_to_disk(device)->private_data;
	struct command *command;
	unsigned int stalled = 0;
	int at;

	mutex_lock(&disk->lock);
	list_for_each_entry(command, &disk->stalled, link)
		stalled++;
	at = show_traffic(text, 0, "read", &disk->traffic[READ]);
	at = show_traffic(text, at, "write", &disk->traffic[WRITE]);
	at += sysfs_emit_at(text, at, "flushes=%llu errors=%llu stalled=%u ", disk->flushes,
			    disk->errors, stalled);
	mutex_unlock(&disk->lock);
	return at + sysfs_emit_at(text, at, "seeks=%llu busy_us=%llu\n",
				  READ_ONCE(disk->motor.spindle.seeks),
				  div_u64(READ_ONCE(disk->motor.spindle.busy_ns), NSEC_PER_USEC));
}
static DEVICE_ATTR_RO(counters);

#define SWITCH(name)							\
	(&(&(struct switch_attribute) { __ATTR(name, 0200, NULL, switch_store),	\
					offsetof(struct queued_disk, name) })->file.attr)

static struct attribute *switch_files[] = {
	&dev_attr_counters.attr,
	SWITCH(stall),
	SWITCH(stall_flushes),
	SWITCH(stall_after_bytes),
	SWITCH(fail_writes),
	SWITCH(fail_flushes),
	SWITCH(bad_sector),
	NULL,
};

static const struct attribute_group switch_group = { .name = "test", .attrs = switch_files };

const struct attribute_group *switch_groups[] = { &switch_group, NULL };
