/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * What is known of the origin's state: which writes it has made durable, where its head
 * is, and when the cache should flush it of its own accord.
 *
 * Writes are numbered as they end. A flush covers those that had ended when it began.
 * The pool's lock guards everything but @flush_lock.
 */
#ifndef SC_CORE_ORIGIN_H
#define SC_CORE_ORIGIN_H

#include "request.h"

struct sc_origin {
	u64 sectors;

	struct mutex flush_lock;	/* one flush at a time, with all that waited for it */
	u64 writes;
	u64 callers_write;		/* the last one that was not write-back's */
	u64 flushed;			/* this many are durable */
	u64 unflushed_ms;		/* when the next one ended, about */
	/* Failed flushes that callers' writes needed, and how many of them callers know of. */
	u32 errors, errors_reported;
	u32 failed_flushes;		/* all of them */
	bool used;			/* since the last upkeep */
	bool flush_due;

	u64 head, done_ns;		/* where the last I/O ended, and when */
	bool on_platter;		/* the last read came from there, and not from a buffer */
	u32 broken_streams;		/* a fading share of pipelined reads, out of 256 */
};

void sc_origin_init(struct sc_origin *origin);
int sc_origin_flush(struct sc_core *core);
void sc_origin_review(struct sc_core *core);

/* Locked. */
void sc_origin_renew(struct sc_origin *origin, u64 sectors);
void sc_origin_note_read(struct sc_core *core, u64 start, u64 end,
			 const struct sc_outcome *outcome);
void sc_origin_note_write(struct sc_core *core, u64 start, u64 end, bool by_caller,
			  const struct sc_outcome *outcome);
void sc_origin_note_pipelined(struct sc_origin *origin, u64 start);
bool sc_origin_keeps_streams(const struct sc_origin *origin);
bool sc_origin_is_flushed(struct sc_core *core, u64 sector);

#endif
