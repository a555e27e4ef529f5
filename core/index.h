/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * An origin's extents, ordered by where they lie on it. They never overlap.
 *
 * Changes need the pool's lock. sc_index_peek() needs none: extents are only
 * freed with all of the SSD's indexes, and a sequence count exposes races.
 */
#ifndef SC_CORE_INDEX_H
#define SC_CORE_INDEX_H

#include "segment.h"

/* The order matters: totals and tests go by ranges of these. */
enum sc_extent_state {
	SC_CLEAN,
	SC_UNLOGGED,	/* clean, and in the backlog */

	/* The journal calls the rest dirty, and their entries are SC_ENTRY_PINNED. */
	SC_LOST,	/* it could not be read, or the origin refused it */
	SC_DIRTY,
	SC_COPYING,	/* it is being written back */
	SC_COPIED,	/* it has been, and the origin is yet to be flushed */

	/* The rest are never read, because the origin has the same data or newer. */
	SC_SUPERSEDED,	/* a caller has written the origin, which is yet to be flushed */
	SC_STRANDED,	/* it would have been dropped, but the journal cannot be written */
	SC_NR_EXTENT_STATES
};

struct sc_extent {
	struct rb_node node;
	union {
		struct sc_entry entry;	/* entry.sector is the first sector */
		struct sc_extent *next_spare;
	};
	u32 slot;		/* the SSD block that holds it, at the same offset */
	u16 sectors;		/* 0 in a spare */
	u8 state;		/* enum sc_extent_state */
	u8 origin;
};

#define SC_CHUNK_SIZE		SZ_16K
#define SC_CHUNK_EXTENTS	(SC_CHUNK_SIZE / sizeof(struct sc_extent) - 1)

struct sc_chunk {
	struct sc_extent extents[SC_CHUNK_EXTENTS];
	struct sc_chunk *next;
};

/* The extents that no index has. All origins of an SSD draw on them. */
struct sc_spares {
	struct sc_extent *first;
	u64 count, nr_chunks;
	struct sc_chunk *chunks;
};

struct sc_index {
	struct rb_root root;
	seqcount_t changes;
	u8 origin;
	u64 nr_extents;
	struct sc_spares *spares;
};

/* In use or not. */
static inline u64 sc_extents_made(const struct sc_spares *spares)
{
	return spares->nr_chunks * SC_CHUNK_EXTENTS;
}

static inline u64 sc_extent_start(const struct sc_extent *extent)
{
	return extent->entry.sector;
}

static inline u64 sc_extent_end(const struct sc_extent *extent)
{
	return extent->entry.sector + extent->sectors;
}

static inline u32 sc_extent_blocks(const struct sc_extent *extent)
{
	return DIV_ROUND_UP((u32)sc_extent_start(extent) % SC_BLOCK_SECTORS + extent->sectors,
			    SC_BLOCK_SECTORS);
}

static inline bool sc_extent_is_dirty(const struct sc_extent *extent)
{
	return extent->entry.flags & SC_ENTRY_PINNED;
}

static inline bool sc_extent_is_current(const struct sc_extent *extent)
{
	return READ_ONCE(extent->state) < SC_SUPERSEDED;
}

static inline struct sc_extent *sc_extent_of(struct sc_entry *entry)
{
	return container_of(entry, struct sc_extent, entry);
}

static inline struct sc_extent *sc_extent_at(const struct rb_node *node)
{
	return node ? rb_entry(node, struct sc_extent, node) : NULL;
}

static inline struct sc_extent *sc_index_next(const struct sc_extent *extent)
{
	return sc_extent_at(rb_next(&extent->node));
}

static inline struct sc_extent *sc_index_prev(const struct sc_extent *extent)
{
	return sc_extent_at(rb_prev(&extent->node));
}

/* The part of @extent between @start and @end. */
static inline struct sc_segment sc_segment_of(const struct sc_extent *extent, u64 start, u64 end)
{
	start = max(start, sc_extent_start(extent));
	return (struct sc_segment) {
		.start = start,
		.slot = sc_slot_at(sc_extent_start(extent), extent->slot, start),
		.sectors = min(end, sc_extent_end(extent)) - start,
		.flags = extent->entry.flags,
	};
}

void sc_spares_add(struct sc_spares *spares, struct sc_chunk *chunk);
void sc_spares_destroy(struct sc_spares *spares);
void sc_index_init(struct sc_index *index, struct sc_spares *spares, u8 origin);
struct sc_extent *sc_index_from(const struct sc_index *index, u64 sector);
struct sc_extent *sc_index_peek(struct sc_index *index, u64 start, u64 end,
				struct sc_segment *segment);

/* What sc_index_peek() says is true only if the index has not changed since before it. */
static inline unsigned int sc_index_begin_peek(struct sc_index *index)
{
	return raw_seqcount_begin(&index->changes);
}

static inline bool sc_index_changed(struct sc_index *index, unsigned int seen)
{
	return read_seqcount_retry(&index->changes, seen);
}

/* Insertion and splitting use up a spare, which must be there. */
struct sc_extent *sc_index_insert(struct sc_index *index, struct sc_extent *before,
				  const struct sc_segment *segment);
struct sc_extent *sc_index_split(struct sc_index *index, struct sc_extent *extent, u64 sector);
void sc_index_join(struct sc_index *index, struct sc_extent *extent, struct sc_extent *next);
void sc_index_remove(struct sc_index *index, struct sc_extent *extent);

/* The body must not remove @extent. */
#define sc_for_each_extent(extent, index, start, end)			\
	for ((extent) = sc_index_from(index, start);			\
	     (extent) && sc_extent_start(extent) < (end); (extent) = sc_index_next(extent))

#endif
