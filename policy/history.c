// SPDX-License-Identifier: GPL-2.0-only
#include "history.h"

/* All origins' ghosts are in one table. */
static u64 block_of(const struct sc_policy *policy, u64 sector)
{
	return sc_address(policy->origin, sector) / SC_BLOCK_SECTORS;
}

struct sc_blocks sc_history_blocks(const struct sc_policy *policy, u64 sector, u32 bytes)
{
	return (struct sc_blocks) {
		.first = block_of(policy, sector),
		.count = policy->commons->whole_objects ? 1 :
			 sc_blocks_spanned(sector, sector + sc_sectors(bytes)),
	};
}

/* The block in which an object's previous request ended is not being reused. */
struct sc_blocks sc_history_new_blocks(const struct sc_policy *policy,
				       const struct sc_object *object, u64 sector, u32 bytes)
{
	struct sc_blocks blocks = sc_history_blocks(policy, sector, bytes);

	if (object->continued && sector % SC_BLOCK_SECTORS) {
		blocks.first++;
		blocks.count--;
	}
	return blocks;
}

/* ε-LAP's sample of ghosts runs on the same clocks, so it is fed here too. */
void sc_history_add(struct sc_policy *policy, struct sc_partition *partition,
		    struct sc_blocks blocks, u32 bytes, enum sc_ghost_kind kind)
{
	struct sc_ghost ghost = { .partition = partition->number, .kind = kind };

	partition->ghost_clock += bytes;
	ghost.tick = partition->ghost_clock >> policy->commons->tick_shift;
	sc_ghosts_add(&policy->commons->history, blocks.first, blocks.count, &ghost);
	sc_elap_note_ghost(policy->commons, blocks.first, blocks.count, &ghost);
}

/* Says what is known of a range, if at least half of it is, and forgets it. */
struct sc_recollection sc_history_take(struct sc_policy *policy, struct sc_blocks blocks)
{
	struct sc_recollection recalled = { .past = SC_PAST_DISTANT };
	struct sc_commons *commons = policy->commons;
	struct sc_ghost ghost;
	u32 found = sc_ghosts_take(&commons->history, blocks.first, blocks.count, &ghost);

	if (!found || found * 2 < blocks.count)
		return (struct sc_recollection) { .past = SC_PAST_UNKNOWN };
	recalled.age = sc_ghost_age(commons, &ghost);
	if (recalled.age > commons->partitions.capacity)
		return recalled;
	recalled.partition = commons->partitions.table[ghost.partition];
	recalled.kind = ghost.kind;
	if (ghost.kind != SC_GHOST_WRITTEN)
		recalled.past = ghost.kind == SC_GHOST_REFUSED ? SC_PAST_REFUSED : SC_PAST_EVICTED;
	return recalled;
}

/* Whether @sector was ever asked for, as far as is known. Lowers *@end to where that may change. */
bool sc_policy_remembers(struct sc_policy *policy, u64 sector, u64 *end)
{
	u64 end_block = block_of(policy, sc_block_end(*end));
	bool known = sc_ghosts_know(&policy->commons->history, block_of(policy, sector),
				    &end_block);

	*end = min(*end, (end_block - block_of(policy, 0)) * SC_BLOCK_SECTORS);
	return known;
}
