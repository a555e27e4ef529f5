/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * One SSD in the kernel: its pool, and the workers that serve all of its origins.
 * None of them ever waits for an origin. It lasts as long as any table has the SSD.
 */
#ifndef SC_TARGET_SHARED_H
#define SC_TARGET_SHARED_H

#include "transfer.h"
#include "trimmer.h"
#include "tuner.h"

struct sc_shared {
	/* These never change. */
	struct sc_pool *pool;
	struct block_device *ssd;
	bool failed;			/* but for this, which is set once */

	struct mutex knobs_lock;	/* the origins are configured one at a time */
	struct sc_tuner tuner;
	struct sc_trimmer trimmer;

	/* The pool's way to the SSD. It has one user at a time. */
	struct sc_disk disk;
	struct sc_transfer disk_transfer;
	struct bio_set disk_bios;
};

struct sc_shared *sc_shared_create(struct block_device *ssd, const struct sc_knobs *knobs,
				   char *why);
void sc_shared_destroy(struct sc_shared *shared);

static inline u64 sc_shared_device_blocks(const struct sc_shared *shared)
{
	return bdev_nr_bytes(shared->ssd) / SC_BLOCK_SIZE;
}

static inline u64 sc_ram_bytes(void)
{
	return (u64)totalram_pages() * PAGE_SIZE;
}

#endif
