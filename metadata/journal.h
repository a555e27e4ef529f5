/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A ring of records on the cache device. Blocks are numbered for ever, written
 * once, and chained by checksum, so what survives a crash is a prefix.
 */
#ifndef SC_METADATA_JOURNAL_H
#define SC_METADATA_JOURNAL_H

#include "disk.h"
#include "format.h"

#define SC_JOURNAL_BUFFER_BLOCKS 32

struct sc_journal {
	u64 first_block, nr_blocks;
	u32 seed;

	/* Guarded by the lock of whoever appends. */
	u64 head;		/* the block being filled */
	u32 used;		/* bytes of it; 0 if it has no record yet */
	u64 durable;		/* all blocks below this are on the device */
	u64 record_bytes;	/* replayed and appended so far */

	/* The writer's own. It may read the buffer below a closed head without the lock. */
	u32 previous, session;
	u8 *buffer;
};

/* journal.c */
int sc_journal_init(struct sc_journal *journal, const struct sc_super *super);
void sc_journal_destroy(struct sc_journal *journal);
void *sc_journal_append(struct sc_journal *journal, enum sc_record_type type, size_t size);
u64 sc_journal_close(struct sc_journal *journal);
const struct sc_record *sc_journal_buffered(const struct sc_journal *journal, u64 sequence,
					    const struct sc_record **end);
int sc_journal_write(struct sc_journal *journal, struct sc_disk *disk, u64 end);
__le32 sc_journal_checksum(const struct sc_journal *journal, const void *block);
void sc_journal_submit(const struct sc_journal *journal, struct sc_disk *disk, enum sc_disk_op op,
		       u64 sequence, u32 count, u8 *buffer);

/* recovery.c */
/* Takes the well-formed records of one block, from @record up to @end. */
typedef int sc_replay_fn(void *context, const struct sc_record *record, const void *end,
			 u64 sequence);
int sc_journal_replay(struct sc_journal *journal, struct sc_disk *disk,
		      const struct sc_super *super, sc_replay_fn *replay, void *context);

static inline u64 sc_range_start(const struct sc_range_record *range)
{
	return le64_to_cpu(range->address);
}

static inline u64 sc_range_end(const struct sc_range_record *range)
{
	return sc_range_start(range) + le16_to_cpu(range->sectors);
}

static inline const struct sc_record *sc_record_next(const struct sc_record *record)
{
	return (const void *)((const u8 *)record + le16_to_cpu(record->size));
}

/* While this holds, there is room for at least six records of any size. */
static inline bool sc_journal_has_room(const struct sc_journal *journal)
{
	return journal->head - journal->durable < SC_JOURNAL_BUFFER_BLOCKS - 4;
}

/* All records so far are safe once @durable has reached this. */
static inline u64 sc_journal_end(const struct sc_journal *journal)
{
	return journal->head + !!journal->used;
}

static inline void sc_journal_seek(struct sc_journal *journal, u64 sequence)
{
	journal->head = sequence;
	journal->durable = sequence;
	journal->used = 0;
}

#endif
