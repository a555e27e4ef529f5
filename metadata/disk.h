/* SPDX-License-Identifier: GPL-2.0-only */
/* The cache device, as the metadata code sees it. */
#ifndef SC_METADATA_DISK_H
#define SC_METADATA_DISK_H

#include "../compat/portable.h"

enum sc_disk_op {
	SC_DISK_READ,
	SC_DISK_WRITE,		/* durable once it completes */
	SC_DISK_FLUSH,
};

/* It has one user at a time. Buffers come from vmalloc(). */
struct sc_disk {
	u64 blocks;
	void (*submit)(struct sc_disk *disk, enum sc_disk_op op, u64 block, u32 count,
		       void *buffer);
	/* Waits for all that was submitted, and returns an error if any of it failed. */
	int (*wait)(struct sc_disk *disk);
};

static inline int sc_disk_io(struct sc_disk *disk, enum sc_disk_op op, u64 block, u32 count,
			     void *buffer)
{
	disk->submit(disk, op, block, count, buffer);
	return disk->wait(disk);
}

#endif
