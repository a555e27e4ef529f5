/* SPDX-License-Identifier: GPL-2.0-only */
/* A request on its way through the cache. One step at a time has it, so it needs no lock. */
#ifndef SC_TARGET_IO_H
#define SC_TARGET_IO_H

#include "device.h"

#define SC_INLINE_SEGMENTS 4

/* dm's per-bio data. It is not zeroed, and a hit sets only the first group. */
struct sc_io {
	struct sc_cache *cache;
	struct bio *bio;
	u64 cgroup_id;
	struct cgroup *newcomer;	/* a reference, if the cgroup has no partition yet */
	u16 partition;
	bool remapped;			/* a hit, whose completion is still to be checked */
	struct sc_stopwatch stopwatch;	/* of a read */
	struct sc_hit hit;
	struct bvec_iter iter;		/* of a hit, as map() received it */

	struct sc_step step;
	struct sc_client *client;	/* NULL for a flush */
	struct sc_transfer transfer;
	struct sc_fill *fill;
	u32 nr_pages;			/* that the client is charged for */
	bool absorbed;			/* and on which account */
	bool warms;			/* its process has asked for all that it reads to be kept */

	union {
		struct {
			struct sc_read read;
			struct sc_segment segments[SC_INLINE_SEGMENTS];
			struct sc_buffer cached;	/* the segments' blocks */
		};
		struct sc_segment piece;		/* what a rescue is reading */
		struct sc_write write;
		struct sc_flush flush;
	};
};

static inline struct sc_io *sc_io_of(struct sc_step *step)
{
	return container_of(step, struct sc_io, step);
}

static inline u64 sc_io_start(const struct sc_io *io)
{
	return io->bio->bi_iter.bi_sector;
}

static inline u64 sc_io_end(const struct sc_io *io)
{
	return bio_end_sector(io->bio);
}

/* How the core's range locks know the client. */
static inline u64 sc_io_client_id(const struct sc_io *io)
{
	return io->client - io->cache->lanes.clients + SC_ANY_CLIENT + 1;
}

/* io.c. After the first and the last of these, @io may be gone. */
void sc_io_submit(struct sc_io *io, sc_step_fn first);
void sc_io_join_client(struct sc_io *io);
void sc_io_introduce(struct sc_io *io);
void sc_io_charge(struct sc_io *io, u32 nr_pages, bool absorbed);
int sc_io_get_pages(struct sc_io *io, bool absorbed);
void sc_io_finish(struct sc_io *io, blk_status_t status);

/* The first steps, from read.c and write.c. */
void sc_read_begin(struct sc_step *step);
void sc_write_begin(struct sc_step *step);

/* guess.c */
void sc_guess_submit(struct sc_io *io);

/* flush.c. Each finishes the request. */
void sc_flush_submit(struct sc_io *io);
void sc_flush_commit_and_finish(struct sc_io *io);

#endif
