/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The steps of a hit, a read, a write, a store, a flush and write-back. The core
 * decides and keeps the books. Between its steps, the host moves the data.
 *
 * Each structure belongs to one request, and needs no lock. All but the hit's steps
 * take the pool's locks, so they need a context that may sleep.
 *
 * A step with a @may_commit argument sometimes has to wait for metadata I/O. If that
 * is false it returns -EAGAIN instead, and is to be called again where it may wait.
 * One that returns -EINPROGRESS is to be called again when its waiter is woken.
 */
#ifndef SC_CORE_REQUEST_H
#define SC_CORE_REQUEST_H

#include "cache.h"
#include "range-lock.h"
#include "segment.h"

/* The most that one read or write may ask for. */
#define SC_MAX_IO_SECTORS	2048

/* How some I/O on the origin went. */
struct sc_outcome {
	u64 start_ns, end_ns;	/* both 0 if the time says nothing of the disk */
	bool failed;
};

/* A shorter read says little of a device's bandwidth. */
#define SC_LONG_READ_BYTES	SZ_64K

void sc_ssd_note_long_read(struct sc_core *core, u32 bytes, u64 start_ns, u64 end_ns);

/* A block's checksum is stable while it is pinned, and is set by whoever has reserved it. */
__le32 *sc_core_checksums(struct sc_core *core, u32 slot);
/* In any context: lets the segment's blocks be reused. */
void sc_segment_unpin(struct sc_core *core, const struct sc_segment *segment);

/*
 * A store puts data on the SSD: reserve, write the segments, publish, and repeat
 * until reserving returns -ENODATA. A clean one must then be ended, however it went.
 */
#define SC_STORE_SEGMENTS	16

/* How much of a guess goes to the SSD. */
struct sc_keeping {
	u64 start, end;			/* all of it in here */
	u8 beyond;			/* enum sc_keep */
};

struct sc_store {
	u64 start, end;
	struct sc_segment segments[SC_STORE_SEGMENTS];
	u32 nr_segments;

	/* The rest is the core's. */
	u32 nr_published;
	u64 asked_start, asked_end;	/* the rest is a guess */
	u64 at;				/* all before this has been reserved */
	int error;
	u16 partition;
	u16 flags;			/* SC_ENTRY_PINNED makes it dirty */
	struct sc_keeping keep;
	bool admitted;			/* if not, only the guess is kept */
	bool staged;			/* all of it then waits in RAM */
	struct sc_range_lock lock;	/* of a clean one */
};

/* Whether the segments last reserved were the last. */
static inline bool sc_store_is_complete(const struct sc_store *store)
{
	return store->at >= store->end;
}

int sc_store_reserve(struct sc_core *core, struct sc_store *store, bool may_commit);
int sc_store_publish(struct sc_core *core, struct sc_store *store, bool written, bool may_commit);
void sc_store_end(struct sc_core *core, struct sc_store *store);

/* A hit is a read that whole cached blocks cover. It needs no lock until it is noted. */
struct sc_hit {
	struct sc_segment segment;	/* the part in the first extent; pinned */
	struct sc_extent *extent;
	u16 partition;
	bool ends_request;
};

bool sc_hit_find(struct sc_core *core, u64 start, u64 end, bool in_one_piece, struct sc_hit *hit);
void sc_hits_note(struct sc_core *core, const struct sc_hit *hits, u32 count);

/* A read of the origin that nobody waits for. */
struct sc_guess {
	u64 start, end;			/* equal if there is none */
	struct sc_keeping keep;
	u16 partition;
};

#define SC_READ_STAGES	3

/*
 * Any other read: plan, read the segments and the origin, end, and then run the store.
 * A guess in the plan is optional: begin it, send it right after the read, end it, and run it.
 */
struct sc_read {
	u64 start, end;
	u64 client;
	u16 partition;
	u8 waits;			/* 0 at first */
	bool warms;			/* its purpose is to have its data cached */
	struct sc_waiter waiter;
	struct sc_segment *segments;
	u32 max_segments;
	/* Room for a fill, or NULL. The plan clears this if there is to be none. */
	struct sc_store *store;

	/* The plan. */
	u32 nr_segments;		/* pinned; their data goes over the origin's */
	u64 hole_start, hole_end;	/* a range that covers all holes; equal if none */
	bool one_hole;			/* nothing in that range is cached */
	bool detoured;			/* the origin is to serve what is cached clean, too */
	/* If stages have that range, the origin is not read. Ascending, and with references. */
	struct sc_store *stages[SC_READ_STAGES];
	u32 nr_stages;
	struct sc_guess guess;
	u32 ticket;			/* for the core's count of the origin's queue */
	bool pipelined;			/* it came while the read just before it was in flight */
};

static inline bool sc_read_needs_origin(const struct sc_read *read)
{
	return read->hole_start < read->hole_end && !read->nr_stages;
}

static inline bool sc_read_has_guess(const struct sc_read *read)
{
	return read->guess.start < read->guess.end;
}

static inline u64 sc_read_origin_start(const struct sc_read *read)
{
	return read->store ? read->store->start : read->hole_start;
}

static inline u64 sc_read_origin_end(const struct sc_read *read)
{
	return read->store ? read->store->end : read->hole_end;
}

int sc_read_plan(struct sc_core *core, struct sc_read *read);
bool sc_read_end(struct sc_core *core, struct sc_read *read, const struct sc_outcome *outcome);
bool sc_guess_begin(struct sc_core *core, const struct sc_read *read, struct sc_store *store);
bool sc_guess_end(struct sc_core *core, struct sc_store *store, const struct sc_outcome *outcome);

/* For reading again with care, a piece at a time. */
enum sc_recourse { SC_PLAN_AGAIN, SC_USE_ORIGIN, SC_DATA_LOST };

bool sc_read_next_piece(struct sc_core *core, u64 start, u64 end, struct sc_segment *piece);
void sc_read_note_origin(struct sc_core *core, u64 start, u64 end,
			 const struct sc_outcome *outcome);
enum sc_recourse sc_read_note_bad_block(struct sc_core *core, const struct sc_segment *piece,
					int error);

/*
 * A write is planned first, and ended last. In between, an absorbed one is stored.
 * Any other is prepared, written to the origin, and then supersedes dirty data.
 */
enum sc_route { SC_ROUTE_AROUND, SC_ROUTE_THROUGH, SC_ROUTE_ABSORB };

struct sc_write {
	u64 start, end;
	u64 client;
	u16 partition;
	bool has_data;			/* it is no discard or write-zeroes */
	bool sync, fua;
	struct sc_waiter waiter;

	/* The plan. */
	enum sc_route route;
	bool touches_dirty;		/* so with FUA, it must be followed by a commit */

	/* The rest is the core's. */
	bool continues;			/* another write ended where this one starts */
	bool unfenced;			/* the SSD had failed when it was prepared */
	u16 flags;
	u64 dropped_to, superseded_to;
	struct sc_range_lock lock;
};

void sc_write_plan(struct sc_core *core, struct sc_write *write);
void sc_write_init_store(const struct sc_write *write, struct sc_store *store);
void sc_write_go_around(struct sc_core *core, struct sc_write *write);
int sc_write_prepare(struct sc_core *core, struct sc_write *write, bool may_commit);
int sc_write_supersede(struct sc_core *core, struct sc_write *write, bool may_commit);
bool sc_write_end(struct sc_core *core, struct sc_write *write, const struct sc_outcome *outcome,
		  struct sc_store *copy);

/* A caller's flush has two halves, and each says first whether it is needed. */
struct sc_flush {
	u64 origin_writes, sequence;
	u32 errors;
	bool owed;	/* dirty data that a caller has replaced could still come back */
};

bool sc_flush_needs_origin(struct sc_core *core, struct sc_flush *flush);
int sc_flush_origin(struct sc_core *core, const struct sc_flush *flush);
bool sc_flush_needs_commit(struct sc_core *core, struct sc_flush *flush);
int sc_flush_commit(struct sc_core *core, const struct sc_flush *flush);

/*
 * A handover moves an origin's clean data from the core that it has left, the *donor*, to one
 * on another SSD, its *heir*. To move an extent: begin, read the segment from the donor's SSD,
 * unpin it, and run the store. The donor's hits stay good as long as each write drops its range.
 */
int sc_handover_begin(struct sc_core *donor, u16 donors_partition, struct sc_core *heir,
		      u16 heirs_partition, struct sc_store *store, struct sc_segment *segment);
void sc_handover_drop(struct sc_core *donor, u64 start, u64 end);
void sc_handover_count_hit(struct sc_core *heir, const struct sc_hit *hit);

/*
 * Write-back has one worker. To copy, it begins a batch, moves the data, reports on
 * each segment that it tried to write, and ends the batch.
 */
#define SC_BATCH_SEGMENTS	128
#define SC_BATCH_RUNS		4	/* a run is adjacent segments: one write */

enum sc_chore { SC_CHORE_NONE, SC_CHORE_COPY, SC_CHORE_FLUSH };

struct sc_batch {
	struct sc_segment segments[SC_BATCH_SEGMENTS];	/* ascending, and pinned */
	u32 nr_segments, nr_runs;
	struct sc_range_lock locks[SC_BATCH_RUNS];
};

enum sc_chore sc_writeback_next(struct sc_core *core, bool idle);
void sc_writeback_begin(struct sc_core *core, struct sc_batch *batch, u32 max_runs, u32 max_blocks);
void sc_writeback_report(struct sc_core *core, const struct sc_segment *segment,
			 const struct sc_outcome *outcome);
void sc_writeback_end(struct sc_core *core, struct sc_batch *batch);
int sc_writeback_flush(struct sc_core *core, bool idle);

#endif
