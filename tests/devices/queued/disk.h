/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Disks in RAM behind a real request queue. The module's parameters make and remove them:
 *
 *   add     NAME hdd|ssd MIB TAGS [fua]    makes /dev/NAME
 *   remove  NAME
 *
 * An hdd is timed as the simulator's drive. An ssd answers everything after one command time.
 * /sys/block/NAME/test has the counters, and switches with which a test can be decided
 * by what finishes and not by how long it takes:
 *
 *   counters           key=value words. Requests are counted as they arrive
 *   stall              1 keeps every request unanswered, with its tag; 0 lets them go on
 *   stall_flushes      the same for flushes alone, which other requests then pass
 *   stall_after_bytes  sets stall once this much more has been written
 *   fail_writes        so many of the next writes fail; -1 for all
 *   fail_flushes       the same for flushes
 *   bad_sector         reads of this sector end in a medium error; -1 for none
 */
#ifndef QUEUED_DISK_H
#define QUEUED_DISK_H

#include "motor.h"

#define NR_CLASSES 4

struct traffic {
	u64 requests, bytes, sync, meta, fua;
	u64 by_class[NR_CLASSES];	/* of I/O priority */
};

struct queued_disk {
	struct list_head link;		/* under disks_lock */
	struct gendisk *gendisk;
	struct blk_mq_tag_set tags;
	struct xarray pages;
	bool rotates;
	struct motor motor;

	struct mutex lock;		/* guards the rest; nests outside the motor's */
	s64 stall, stall_flushes, stall_after_bytes, fail_writes, fail_flushes, bad_sector;
	struct list_head stalled;
	struct traffic traffic[2];	/* by direction */
	u64 flushes, errors;
};

extern const struct attribute_group *switch_groups[];

blk_status_t switches_judge(struct queued_disk *disk, struct request *request);
void switches_pass(struct queued_disk *disk, struct command *command);

#endif
