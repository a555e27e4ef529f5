// SPDX-License-Identifier: GPL-2.0-only
/* Divides the capacity into targets, within each partition's limits. */
#include "fixed.h"
#include "partition.h"

static bool gets_target(const struct sc_partitions *set, const struct sc_partition *partition)
{
	return !partition->retiring && (set->scheme != SC_PARTITION_OFF || !partition->number);
}

static u64 floor_of(const struct sc_partitions *set, const struct sc_partition *partition)
{
	return gets_target(set, partition) ? partition->min_bytes : 0;
}

static u64 ceiling_of(const struct sc_partitions *set, const struct sc_partition *partition)
{
	return gets_target(set, partition) ? sc_partition_ceiling(set, partition) : 0;
}

/* Takes @owed from everyone, in proportion to what they have above their floors. */
static void collect(struct sc_partitions *set, u64 owed)
{
	struct sc_partition *partition;
	u64 spare = 0, own, part;
	u32 i;

	sc_for_each_partition(partition, set, i)
		spare += partition->target_bytes - floor_of(set, partition);
	sc_for_each_partition(partition, set, i) {
		own = partition->target_bytes - floor_of(set, partition);
		if (!own)
			continue;
		part = mul_u64_u64_div_u64(owed, own, spare);
		partition->target_bytes -= part;
		owed -= part;
		spare -= own;
	}
}

/* Gives out @spare in equal parts, up to the ceilings. Returns what is left. */
static u64 hand_out(struct sc_partitions *set, u64 spare)
{
	struct sc_partition *partition;
	u32 i, takers, pass;
	u64 part, given;

	/* Each pass fills someone or ends the work. The bound keeps the lock short. */
	for (pass = 0; spare && pass < 8; pass++) {
		takers = 0;
		sc_for_each_partition(partition, set, i)
			takers += partition->target_bytes < ceiling_of(set, partition);
		if (!takers)
			break;
		part = DIV_ROUND_UP_ULL(spare, takers);
		sc_for_each_partition(partition, set, i) {
			given = min(part, ceiling_of(set, partition) - partition->target_bytes);
			given = min(given, spare);
			partition->target_bytes += given;
			spare -= given;
		}
	}
	return spare;
}

/* Makes the targets obey the limits and add up. A @newcomer gets an equal part. */
void sc_targets_settle(struct sc_partitions *set, struct sc_partition *newcomer)
{
	struct sc_partition *partition;
	u64 total = 0, wanted;
	u32 i;

	if (newcomer && set->count > 1)
		newcomer->target_bytes = div_u64(set->capacity, set->count - 1);
	sc_for_each_partition(partition, set, i) {
		wanted = set->scheme == SC_PARTITION_ELAP ? partition->target_bytes : 0;
		partition->target_bytes = clamp(wanted, floor_of(set, partition),
						ceiling_of(set, partition));
		total += partition->target_bytes;
	}
	if (total > set->capacity)
		collect(set, total - set->capacity);
	set->unclaimed = hand_out(set, sc_excess(set->capacity, total));
	sc_for_each_partition(partition, set, i)
		sc_partition_review(set, partition);
}

/* Whether a partition, which need not be attached yet, can have these limits. */
int sc_targets_check_limits(const struct sc_partitions *set, const struct sc_partition *partition,
			    u64 min_bytes, u64 max_bytes, char *why)
{
	struct sc_partition *other;
	u64 left = set->capacity;
	u32 i;

	if (max_bytes && min_bytes > max_bytes)
		return sc_refuse(why, -EINVAL, "min_bytes %llu is above max_bytes %llu", min_bytes,
				 max_bytes);
	sc_for_each_partition(other, set, i)
		if (other != partition)
			left -= other->min_bytes;
	if (min_bytes > left)
		return sc_refuse(why, -EINVAL,
				 "min_bytes %llu is above the %llu bytes not promised to others",
				 min_bytes, left);
	return 0;
}

/* Moves up to @bytes of target, as far as the limits allow. Returns how much. */
u64 sc_targets_move(struct sc_partitions *set, struct sc_partition *from, struct sc_partition *to,
		    u64 bytes)
{
	bytes = min(bytes, sc_excess(from->target_bytes, floor_of(set, from)));
	bytes = min(bytes, sc_excess(ceiling_of(set, to), to->target_bytes));
	from->target_bytes -= bytes;
	to->target_bytes += bytes;
	sc_partition_review(set, from);
	sc_partition_review(set, to);
	return bytes;
}
