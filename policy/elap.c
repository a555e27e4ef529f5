// SPDX-License-Identifier: GPL-2.0-only
#include "policy.h"

#define BATCH		32	/* partitions ranked in one hold of the lock */
#define MAX_SAMPLE_SHIFT 10
#define HIT_MILLI	1000	/* the value of a ghost hit on one block */
#define WORTH_ROUNDS	32	/* how long a granule's worth is remembered while it may be in use */

/* A partition's standing in one round. */
struct standing {
	u64 rank;		/* thousandths of a ghost hit for each granule */
	u64 noise;		/* the rank's standard deviation */
	u64 worth;		/* it gives only to a higher rank than this */
	u16 number;
	bool can_take, can_give;
};

/* The paper's tau: misses between rounds. */
u64 sc_elap_interval(const struct sc_commons *commons)
{
	return sc_knob_or(commons->knobs.elap_interval,
			  clamp_t(u64, commons->partitions.capacity / SZ_256K, 256, 65536));
}

/* The paper's G. */
u64 sc_elap_granule(const struct sc_commons *commons)
{
	if (commons->knobs.elap_granule_kb == SC_AUTO)
		return commons->partitions.capacity / 32 + 1;
	return (u64)commons->knobs.elap_granule_kb * SZ_1K;
}

static bool elap_is_on(const struct sc_commons *commons)
{
	return commons->partitions.scheme == SC_PARTITION_ELAP && commons->partitions.count > 1;
}

/* The paper's S: what the ghost list stands for, or an eighth of that at each smaller depth. */
static u64 ghost_reach(const struct sc_commons *commons, const struct sc_partition *partition,
		       unsigned int depth)
{
	u64 whole = commons->partitions.capacity - partition->target_bytes;

	return max(whole >> (SC_GHOST_DEPTHS - 1 - depth), sc_elap_granule(commons));
}

void sc_elap_note_ghost(struct sc_commons *commons, u64 block, u32 blocks,
			const struct sc_ghost *ghost)
{
	if (elap_is_on(commons))
		sc_ghosts_add(&commons->elap.ghosts, block, blocks, ghost);
}

/* Times are measured against the slowest origin's, so space goes to where it saves most. */
static u64 value_of_hit(const struct sc_policy *policy, u32 bytes)
{
	u64 unit = sc_cost_of(&policy->cost, SC_BLOCK_SIZE);

	if (sc_cost_is_time(&policy->cost))
		unit = max(unit, policy->commons->slowest_block_ns);
	return div64_u64(sc_cost_of(&policy->cost, bytes) * HIT_MILLI, unit);
}

/* Counts a miss, and a ghost hit if it is one. Returns true if a round is due. */
bool sc_elap_note_miss(struct sc_partition *partition, u64 block, u32 blocks, u32 bytes)
{
	struct sc_commons *commons = partition->policy->commons;
	struct sc_elap *elap = &commons->elap;
	struct sc_ghost ghost;
	unsigned int depth;
	u64 age, value;
	u32 found;

	if (!elap_is_on(commons))
		return false;
	partition->round.misses++;
	found = sc_ghosts_take(&elap->ghosts, block, blocks, &ghost);
	age = found && ghost.partition == partition->number ? sc_ghost_age(commons, &ghost) :
							      U64_MAX;
	for (depth = 0; found && depth < SC_GHOST_DEPTHS; depth++) {
		if (age > ghost_reach(commons, partition, depth))
			continue;
		value = value_of_hit(partition->policy, bytes);
		partition->round.value[depth] += div_u64(value * found, blocks)
						 << elap->ghosts.sample_shift;
		partition->round.count[depth]++;
		partition->ghost_hits++;
		break;
	}
	return ++elap->misses >= sc_elap_interval(commons);
}

/*
 * Ghosts tell what more space would gain, and not what less would lose: a loop that
 * just fits has no ghost hits at all. So a partition remembers what it last gained.
 */
static u64 fade_worth(struct sc_partition *partition)
{
	if (!partition->round.hit)
		partition->worth_milli /= 2;
	partition->worth_milli -= DIV_ROUND_UP_ULL(partition->worth_milli, WORTH_ROUNDS);
	return partition->worth_milli;
}

/*
 * The paper averages ghost hits over the whole list. That hides a partition
 * which lacks only a little, so "adaptive on" takes the best of several depths.
 */
static void rank_partition(struct sc_commons *commons, struct sc_partition *partition,
			   struct standing *standing)
{
	u64 granule = sc_elap_granule(commons), value = 0, rank, noise;
	bool adaptive = partition->policy->knobs.adaptive;
	unsigned int depth;
	u32 count = 0;

	*standing = (struct standing) {
		.number = partition->number,
		.worth = adaptive ? fade_worth(partition) : 0,
		.can_give = partition->target_bytes > partition->min_bytes,
		/* A claim that is not being used needs no raising. */
		.can_take = partition->target_bytes < partition->cached_bytes + 2 * granule &&
			    partition->target_bytes < sc_partition_ceiling(&commons->partitions,
									   partition),
	};
	for (depth = 0; depth < SC_GHOST_DEPTHS; depth++) {
		value += partition->round.value[depth];
		count += partition->round.count[depth];
		if (!count || (!adaptive && depth < SC_GHOST_DEPTHS - 1))
			continue;
		rank = mul_u64_u64_div_u64(value, granule, ghost_reach(commons, partition, depth));
		/* Counts of independent events deviate by their square root. */
		noise = div_u64(rank * 4, int_sqrt(16UL * count));
		if (rank - noise >= standing->rank - standing->noise) {
			standing->rank = rank;
			standing->noise = noise;
		}
	}
	if (sc_partition_is_wasteful(partition)) {
		standing->rank = 0;
		standing->noise = 0;
		standing->worth = 0;
	}
	partition->rank_milli = standing->rank;
	memset(&partition->round, 0, sizeof(partition->round));
}

/* Thins the ghosts until the table can stand for every busy partition's list. */
static void choose_sample(struct sc_commons *commons, u32 busy)
{
	struct sc_ghosts *ghosts = &commons->elap.ghosts;
	u64 needed = (u64)(max(busy, 2U) - 1) * sc_commons_ghosts_per_cache(commons);

	ghosts->sample_shift = min_t(u32, fls64(div64_u64(needed, sc_ghosts_count(ghosts))),
				     MAX_SAMPLE_SHIFT);
}

static u32 rank_all(struct sc_commons *commons, struct standing *standings, u32 room)
{
	struct sc_partition *partition;
	u32 i, count = 0, busy = 0;

	spin_lock(commons->lock);
	sc_for_each_partition(partition, &commons->partitions, i) {
		if (count == room)
			break;
		busy += !!partition->round.misses;
		rank_partition(commons, partition, &standings[count++]);
		if (count % BATCH == 0) {
			spin_unlock(commons->lock);
			cond_resched();
			spin_lock(commons->lock);
		}
	}
	choose_sample(commons, busy);
	spin_unlock(commons->lock);
	return count;
}

static int best_first(const void *a, const void *b)
{
	const struct standing *x = a, *y = b;

	if (x->rank != y->rank)
		return x->rank > y->rank ? -1 : 1;
	return x->number - y->number;
}

/* Left to itself, epsilon is the difference that chance alone would rarely produce. */
static u64 epsilon_for(const struct sc_commons *commons, const struct standing *taker,
		       const struct standing *giver)
{
	return sc_knob_or(commons->knobs.elap_epsilon_milli, (taker->noise + giver->noise) * 7 / 4);
}

static void settle_pair(struct sc_commons *commons, const struct standing *taker,
			const struct standing *giver, bool first)
{
	struct sc_partitions *set = &commons->partitions;
	struct sc_partition *to, *from;
	u64 epsilon;

	spin_lock(commons->lock);
	epsilon = epsilon_for(commons, taker, giver);
	if (first)
		commons->elap.epsilon_milli = epsilon;
	to = set->table[taker->number];
	from = set->table[giver->number];
	if (taker->rank - giver->rank > epsilon && to && from && elap_is_on(commons) &&
	    sc_targets_move(set, from, to, sc_elap_granule(commons))) {
		to->worth_milli = max(to->worth_milli, taker->rank - taker->noise);
		commons->elap.moves++;
	} else {
		commons->elap.skipped++;
	}
	spin_unlock(commons->lock);
}

/* Runs a round if one is due, and says so. Takes the lock, a little at a time. */
bool sc_elap_round(struct sc_commons *commons)
{
	struct standing *standings, *best, *worst;
	u32 count, pairs = 0;

	spin_lock(commons->lock);
	count = commons->elap.misses >= sc_elap_interval(commons) ? commons->partitions.count : 0;
	if (count) {
		commons->elap.misses = 0;
		commons->elap.rounds++;
	}
	spin_unlock(commons->lock);
	standings = count ? kvmalloc_array(count, sizeof(*best), GFP_KERNEL | __GFP_NOWARN) : NULL;
	if (!standings)
		return false;

	count = rank_all(commons, standings, count);
	sort(standings, count, sizeof(*standings), best_first, NULL);
	for (best = standings, worst = standings + count - 1; best < worst;) {
		if (!best->can_take)
			best++;
		else if (!worst->can_give || worst->worth > best->rank)
			worst--;
		else
			settle_pair(commons, best++, worst--, !pairs++);
	}
	kvfree(standings);
	return true;
}
