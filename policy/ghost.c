// SPDX-License-Identifier: GPL-2.0-only
#include "ghost.h"
#include "fixed.h"

#define SPAN_BLOCKS	(SC_GHOST_SPAN / SC_BLOCK_SIZE)
#define WAYS		8

struct ghost_slot {
	u16 tag;
	u16 blocks;		/* a bit for each block of the span; 0 in a free slot */
	u32 tick:19, partition:11, kind:2;
};

/* The newest ghost comes first. */
struct sc_ghost_bucket {
	struct ghost_slot slots[WAYS];
};

static_assert(sizeof(struct ghost_slot) == SC_GHOST_BYTES);

int sc_ghosts_init(struct sc_ghosts *ghosts, u64 count)
{
	ghosts->nr_buckets = clamp_t(u64, count / WAYS, 1, SZ_1G / sizeof(*ghosts->buckets));
	ghosts->sample_shift = 0;
	ghosts->buckets = kvcalloc(ghosts->nr_buckets, sizeof(*ghosts->buckets),
				   GFP_KERNEL | __GFP_NOWARN);
	return ghosts->buckets ? 0 : -ENOMEM;
}

void sc_ghosts_destroy(struct sc_ghosts *ghosts)
{
	kvfree(ghosts->buckets);
	ghosts->buckets = NULL;
}

u64 sc_ghosts_count(const struct sc_ghosts *ghosts)
{
	return (u64)ghosts->nr_buckets * WAYS;
}

/* The part of a range of blocks that lies in one span. */
struct ghost_span {
	struct ghost_slot *slots;	/* NULL if the span is not in the sample */
	struct ghost_slot *match;
	u16 tag, blocks;
};

static u64 look_up_span(struct sc_ghosts *ghosts, u64 block, u64 end, struct ghost_span *span)
{
	u64 hash = sc_mix(block / SPAN_BLOCKS + 1);
	u32 first = block % SPAN_BLOCKS, count = min_t(u64, end - block, SPAN_BLOCKS - first), i;

	span->tag = hash >> 16;
	span->blocks = (BIT(count) - 1) << first;
	span->slots = NULL;
	span->match = NULL;
	if (hash & (BIT(ghosts->sample_shift) - 1))
		return block + count;

	span->slots = ghosts->buckets[sc_scale(hash >> 32, ghosts->nr_buckets)].slots;
	for (i = 0; i < WAYS && !span->match; i++)
		if (span->slots[i].tag == span->tag && span->slots[i].blocks)
			span->match = &span->slots[i];
	return block + count;
}

void sc_ghosts_add(struct sc_ghosts *ghosts, u64 block, u32 blocks, const struct sc_ghost *ghost)
{
	u64 end = block + blocks;
	struct ghost_slot *old;
	struct ghost_span span;

	while (block < end) {
		block = look_up_span(ghosts, block, end, &span);
		if (!span.slots)
			continue;
		old = span.match;
		if (old)
			span.blocks |= old->blocks;
		else
			for (old = span.slots; old < span.slots + WAYS - 1 && old->blocks;)
				old++;
		memmove(span.slots + 1, span.slots, (old - span.slots) * sizeof(*old));
		span.slots[0] = (struct ghost_slot) {
			.tag = span.tag,
			.blocks = span.blocks,
			.tick = ghost->tick % SC_GHOST_TICKS,
			.partition = ghost->partition,
			.kind = ghost->kind,
		};
	}
}

/* Forgets a range. Returns how many of its blocks were known, and one of their ghosts. */
u32 sc_ghosts_take(struct sc_ghosts *ghosts, u64 block, u32 blocks, struct sc_ghost *ghost)
{
	u64 end = block + blocks;
	struct ghost_span span;
	u32 found = 0;

	while (block < end) {
		block = look_up_span(ghosts, block, end, &span);
		if (!span.match || !(span.match->blocks & span.blocks))
			continue;
		found += hweight16(span.match->blocks & span.blocks);
		span.match->blocks &= ~span.blocks;
		ghost->tick = span.match->tick;
		ghost->partition = span.match->partition;
		ghost->kind = span.match->kind;
	}
	return found;
}

/* Whether @block is known. Lowers *@end to the first block of which the opposite is true. */
bool sc_ghosts_know(struct sc_ghosts *ghosts, u64 block, u64 *end)
{
	struct ghost_span span;
	u64 at = block, next;
	bool known = false;
	u32 bits;

	for (; at < *end; at = next) {
		next = look_up_span(ghosts, at, *end, &span);
		bits = span.match ? span.match->blocks : 0;
		if (at == block)
			known = bits & BIT(at % SPAN_BLOCKS);
		bits = (known ? ~bits : bits) & span.blocks;
		if (bits)
			*end = round_down(at, SPAN_BLOCKS) + __ffs(bits);
	}
	return known;
}
