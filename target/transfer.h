/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A group of bios that are waited for together. It belongs to whoever is building it, and
 * then to its bios. Only one of them is ever unsubmitted, so it cannot exhaust a bio set.
 */
#ifndef SC_TARGET_TRANSFER_H
#define SC_TARGET_TRANSFER_H

#include <linux/completion.h>

#include "../core/request.h"
#include "buffer.h"
#include "lanes.h"

struct sc_cache;

/* Bios that a throttle or a slow disk holds up must not use up the reserve of the others. */
struct sc_bio_sets {
	struct bio_set sets[2][2];	/* by "is a caller's" and "is for the origin" */
};

struct sc_transfer {
	struct sc_cache *cache;		/* NULL in a bare one, which has a set instead */
	struct bio_set *bios;
	/* The request whose cgroup and priority the bios get; NULL for the cache's own I/O. */
	struct bio *caller;
	struct bio *open;
	atomic_t pending;
	blk_status_t origin_status, ssd_status;
	u64 start_ns, end_ns;		/* of the I/O on the origin */
	struct task_struct *submitter;	/* only ever compared */
	bool origin_misleads, ssd_misleads;	/* as sc_timing_misleads() says */
	struct sc_step *step;
	struct completion done;
};

int sc_bio_sets_init(struct sc_bio_sets *bio_sets);
void sc_bio_sets_destroy(struct sc_bio_sets *bio_sets);

void sc_transfer_init(struct sc_transfer *transfer, struct sc_cache *cache, struct bio *caller);
void sc_transfer_init_bare(struct sc_transfer *transfer, struct bio_set *bios);
void sc_transfer_buffer(struct sc_transfer *transfer, struct block_device *bdev, blk_opf_t opf,
			sector_t sector, const struct sc_buffer *buffer, size_t offset,
			size_t bytes);
void sc_transfer_vmalloc(struct sc_transfer *transfer, struct block_device *bdev, blk_opf_t opf,
			 sector_t sector, void *memory, size_t bytes);
void sc_transfer_pass_on(struct sc_transfer *transfer, u64 start, u64 end);
void sc_transfer_flush(struct sc_transfer *transfer, struct block_device *bdev);
void sc_transfer_submit(struct sc_transfer *transfer);
int sc_transfer_wait(struct sc_transfer *transfer);
void sc_transfer_then(struct sc_transfer *transfer, struct sc_step *step, sc_step_fn run);

static inline struct sc_outcome sc_transfer_outcome(const struct sc_transfer *transfer)
{
	return (struct sc_outcome) {
		.start_ns = transfer->origin_misleads ? 0 : transfer->start_ns,
		.end_ns = transfer->origin_misleads ? 0 : transfer->end_ns,
		.failed = transfer->origin_status != BLK_STS_OK,
	};
}

#endif
