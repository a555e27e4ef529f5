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

/* The part of a range of blocks that lies in one span. A span may have several ghosts. */
struct ghost_span {
	struct ghost_slot *slots, *end;	/* equal if the span is not in the sample */
	u16 tag, blocks;
};

static struct ghost_slot *ghost_from(const struct ghost_span *span, struct ghost_slot *slot)
{
	for (; slot < span->end; slot++)
		if (slot->tag == span->tag && slot->blocks)
			return slot;
	return NULL;
}

#define for_each_ghost(slot, span) \
	for ((slot) = (span).slots; ((slot) = ghost_from(&(span), slot)); (slot)++)

/* Returns the first block after the span, or @end. */
static u64 look_up_span(struct sc_ghosts *ghosts, u64 block, u64 end, struct ghost_span *span)
{
	u32 first = block % SPAN_BLOCKS, count = min_t(u64, end - block, SPAN_BLOCKS - first);
	u64 hash = sc_mix(block / SPAN_BLOCKS + 1);

	span->tag = hash >> 16;
	span->blocks = (BIT(count) - 1) << first;
	span->slots = ghosts->buckets[sc_scale(hash >> 32, ghosts->nr_buckets)].slots;
	span->end = span->slots + (hash & (BIT(ghosts->sample_shift) - 1) ? 0 : WAYS);
	return block + count;
}

/* Joins a young ghost of the span. Joining an old one would make all its blocks seem young. */
static void add_to_span(struct ghost_span span, const struct sc_ghost *ghost)
{
	struct ghost_slot *slot, *place = NULL;
	u16 blocks = span.blocks;

	for_each_ghost(slot, span) {
		slot->blocks &= ~span.blocks;
		if (!place && slot->partition == ghost->partition &&
		    (ghost->tick - slot->tick) % SC_GHOST_TICKS < SC_GHOST_TICKS_PER_CACHE) {
			place = slot;
			blocks |= slot->blocks;
		}
	}
	if (!place)
		for (place = span.slots; place < span.end - 1 && place->blocks;)
			place++;
	memmove(span.slots + 1, span.slots, (place - span.slots) * sizeof(*place));
	span.slots[0] = (struct ghost_slot) {
		.tag = span.tag,
		.blocks = blocks,
		.tick = ghost->tick % SC_GHOST_TICKS,
		.partition = ghost->partition,
		.kind = ghost->kind,
	};
}

void sc_ghosts_add(struct sc_ghosts *ghosts, u64 block, u32 blocks, const struct sc_ghost *ghost)
{
	u64 end = block + blocks;
	struct ghost_span span;

	while (block < end) {
		block = look_up_span(ghosts, block, end, &span);
		if (span.slots < span.end)
			add_to_span(span, ghost);
	}
}

/* Forgets a range. Returns how many of its blocks were known, and one of their ghosts. */
u32 sc_ghosts_take(struct sc_ghosts *ghosts, u64 block, u32 blocks, struct sc_ghost *ghost)
{
	u64 end = block + blocks;
	struct ghost_slot *slot;
	struct ghost_span span;
	u32 found = 0;

	while (block < end) {
		block = look_up_span(ghosts, block, end, &span);
		for_each_ghost(slot, span) {
			if (!(slot->blocks & span.blocks))
				continue;
			found += hweight16(slot->blocks & span.blocks);
			slot->blocks &= ~span.blocks;
			*ghost = (struct sc_ghost) { slot->tick, slot->partition, slot->kind };
		}
	}
	return found;
}

/* Whether @block is known. Lowers *@end to the first block of which the opposite is true. */
bool sc_ghosts_know(struct sc_ghosts *ghosts, u64 block, u64 *end)
{
	struct ghost_slot *slot;
	struct ghost_span span;
	bool known = false;
	u64 at, next;
	u32 bits;

	for (at = block; at < *end; at = next) {
		next = look_up_span(ghosts, at, *end, &span);
		bits = 0;
		for_each_ghost(slot, span)
			bits |= slot->blocks;
		if (at == block)
			known = bits & BIT(at % SPAN_BLOCKS);
		bits = (known ? ~bits : bits) & span.blocks;
		if (bits)
			*end = round_down(at, SPAN_BLOCKS) + __ffs(bits);
	}
	return known;
}
