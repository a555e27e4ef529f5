/* SPDX-License-Identifier: GPL-2.0-only */
/* A request on its way through the cache. */
#ifndef SC_TARGET_IO_H
#define SC_TARGET_IO_H

#include "hold.h"

#define SC_INLINE_SEGMENTS 4

/* Data in private pages, which may outlive the request that brought it. */
struct sc_fill {
	struct sc_cache *cache;
	struct sc_store store;
	struct sc_buffer buffer;	/* from the start of the store's first block */
	struct sc_hold hold;
	struct work_struct work;
	refcount_t users;		/* the request, a stage, and those who copy from that */
};

/* dm's per-bio data. It is not zeroed, and a hit sets only the first group. */
struct sc_io {
	struct sc_cache *cache;
	struct bio *bio;
	u16 partition;
	bool remapped;		/* a hit, whose completion is still to be checked */
	u32 slot;
	atomic_t *reader;
	struct bvec_iter iter;

	struct work_struct work;
	u64 start, end;
	struct cgroup *newcomer;	/* a reference, if the owner has no partition yet */
	struct sc_hold hold;
	struct sc_transfer transfer;
	struct sc_fill *fill;

	/* Reads only. */
	struct sc_read_plan plan;
	struct sc_segment segments[SC_INLINE_SEGMENTS];
	struct sc_buffer cached;	/* the plan's segments, block by block */
	struct sc_fill *staged;		/* a reference, if a stage has the holes' data */
	u8 waits;
	bool ssd_failed;
};

static inline struct sc_io *sc_io_of(struct work_struct *work)
{
	return container_of(work, struct sc_io, work);
}

static inline void sc_io_queue(struct sc_io *io, struct workqueue_struct *queue, work_func_t step)
{
	INIT_WORK(&io->work, step);
	queue_work(queue, &io->work);
}

/* Runs @step when the request's transfer has ended. */
static inline void sc_io_then(struct sc_io *io, work_func_t step)
{
	INIT_WORK(&io->work, step);
	sc_transfer_then(&io->transfer, io->cache->io_queue, &io->work);
}

/* @io is gone afterwards. */
static inline void sc_io_end(struct sc_io *io, blk_status_t status)
{
	io->bio->bi_status = status;
	bio_endio(io->bio);
}

/* Where a sector lies in a fill's buffer. */
static inline size_t sc_fill_offset(const struct sc_fill *fill, u64 sector)
{
	return sc_bytes(sector - sc_block_start(fill->store.start));
}

/* The first steps, from hit.c, read.c, write.c and rescue.c. */
bool sc_hit_map(struct sc_io *io);
bool sc_hit_end_io(struct sc_io *io, blk_status_t status);
void sc_read_begin(struct work_struct *work);
void sc_write_begin(struct work_struct *work);
void sc_flush_begin(struct work_struct *work);
void sc_rescue(struct sc_io *io);

/* read.c. Returns -EIO, or -EBADMSG for wrong contents. */
int sc_read_segments(struct sc_cache *cache, const struct sc_segment *segments, u32 count,
		     const struct sc_buffer *buffer, bool verify);

/* fill.c */
struct sc_fill *sc_fill_alloc(struct sc_cache *cache);
int sc_fill_get_pages(struct sc_fill *fill);
void sc_fill_keep(struct sc_fill *fill);
void sc_fill_end(struct sc_fill *fill);
void sc_fill_put(void *fill);

/* cgroups.c */
void sc_cgroup_identify(struct sc_io *io);
void sc_cgroup_resolve(struct sc_io *io);

#endif
