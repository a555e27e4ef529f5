// SPDX-License-Identifier: GPL-2.0-only
#include "index.h"

/* Deeper than any red-black tree that fits in memory: a walk this long has raced. */
#define MAX_DEPTH	128

void sc_index_init(struct sc_index *index, struct sc_spares *spares, u8 origin)
{
	*index = (struct sc_index) { .root = RB_ROOT, .origin = origin, .spares = spares };
	seqcount_init(&index->changes);
}

/* The indexes' extents go too. */
void sc_spares_destroy(struct sc_spares *spares)
{
	struct sc_chunk *chunk;

	while ((chunk = spares->chunks)) {
		spares->chunks = chunk->next;
		kfree(chunk);
		cond_resched();
	}
	*spares = (struct sc_spares) {};
}

static void add_spare(struct sc_spares *spares, struct sc_extent *extent)
{
	WRITE_ONCE(extent->sectors, 0);
	extent->next_spare = spares->first;
	spares->first = extent;
	spares->count++;
}

void sc_spares_add(struct sc_spares *spares, struct sc_chunk *chunk)
{
	unsigned int i;

	chunk->next = spares->chunks;
	spares->chunks = chunk;
	spares->nr_chunks++;
	for (i = SC_CHUNK_EXTENTS; i--;)
		add_spare(spares, &chunk->extents[i]);
}

/* The first extent that ends after @sector. */
struct sc_extent *sc_index_from(const struct sc_index *index, u64 sector)
{
	const struct rb_node *node = index->root.rb_node, *found = NULL;

	while (node) {
		if (sc_extent_end(sc_extent_at(node)) <= sector) {
			node = node->rb_right;
			continue;
		}
		found = node;
		if (sc_extent_start(sc_extent_at(node)) <= sector)
			break;
		node = node->rb_left;
	}
	return sc_extent_at(found);
}

/* Without the lock: finds the current extent that holds @start, and describes it up to @end. */
struct sc_extent *sc_index_peek(struct sc_index *index, u64 start, u64 end,
				struct sc_segment *segment)
{
	struct rb_node *node = READ_ONCE(index->root.rb_node);
	struct sc_extent *extent;
	unsigned int depth;
	u64 first, last;

	for (depth = 0; node && depth < MAX_DEPTH; depth++) {
		extent = rb_entry(node, struct sc_extent, node);
		first = READ_ONCE(extent->entry.sector);
		if (start < first) {
			node = READ_ONCE(node->rb_left);
			continue;
		}
		last = first + READ_ONCE(extent->sectors);
		if (start >= last) {
			node = READ_ONCE(node->rb_right);
			continue;
		}
		segment->start = start;
		segment->sectors = min(end, last) - start;
		segment->slot = sc_slot_at(first, READ_ONCE(extent->slot), start);
		return sc_extent_is_current(extent) ? extent : NULL;
	}
	return NULL;
}

/* Inside a write section of the sequence count. Inlined, for the sake of start-up time. */
static __always_inline struct sc_extent *link_extent(struct sc_index *index,
						     struct sc_extent *before,
						     const struct sc_segment *segment, u8 state)
{
	struct rb_node **link = before ? &before->node.rb_right : &index->root.rb_node;
	struct rb_node *parent = before ? &before->node : NULL;
	struct sc_spares *spares = index->spares;
	struct sc_extent *extent = spares->first;

	while (*link) {
		parent = *link;
		link = segment->start < sc_extent_start(sc_extent_at(parent)) ? &parent->rb_left :
										&parent->rb_right;
	}
	spares->first = extent->next_spare;
	spares->count--;
	index->nr_extents++;
	extent->entry.sector = segment->start;
	extent->entry.flags = segment->flags;
	extent->entry.bytes = sc_segment_blocks(segment) * SC_BLOCK_SIZE;
	extent->slot = segment->slot;
	extent->sectors = segment->sectors;
	extent->state = state;
	extent->origin = index->origin;
	rb_link_node_rcu(&extent->node, parent, link);
	rb_insert_color(&extent->node, &index->root);
	return extent;
}

/*
 * Nothing may overlap the segment. @before, the extent just below it if known, saves a search.
 * The caller sets the state, if it is not SC_CLEAN.
 */
struct sc_extent *sc_index_insert(struct sc_index *index, struct sc_extent *before,
				  const struct sc_segment *segment)
{
	struct sc_extent *extent;

	raw_write_seqcount_begin(&index->changes);
	extent = link_extent(index, before, segment, SC_CLEAN);
	raw_write_seqcount_end(&index->changes);
	return extent;
}

/* Ends @extent at @sector, and returns the rest. The size of its entry is left to the caller. */
struct sc_extent *sc_index_split(struct sc_index *index, struct sc_extent *extent, u64 sector)
{
	struct sc_segment tail = sc_segment_of(extent, sector, U64_MAX);
	struct sc_extent *rest;

	raw_write_seqcount_begin(&index->changes);
	WRITE_ONCE(extent->sectors, sector - sc_extent_start(extent));
	rest = link_extent(index, extent, &tail, extent->state);
	raw_write_seqcount_end(&index->changes);
	rest->entry.partition = extent->entry.partition;
	return rest;
}

static void unlink_extent(struct sc_index *index, struct sc_extent *extent)
{
	rb_erase(&extent->node, &index->root);
	index->nr_extents--;
	add_spare(index->spares, extent);
}

/* Undoes a split. */
void sc_index_join(struct sc_index *index, struct sc_extent *extent, struct sc_extent *next)
{
	raw_write_seqcount_begin(&index->changes);
	WRITE_ONCE(extent->sectors, extent->sectors + next->sectors);
	unlink_extent(index, next);
	raw_write_seqcount_end(&index->changes);
}

void sc_index_remove(struct sc_index *index, struct sc_extent *extent)
{
	raw_write_seqcount_begin(&index->changes);
	unlink_extent(index, extent);
	raw_write_seqcount_end(&index->changes);
}
