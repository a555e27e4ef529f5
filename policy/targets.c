// SPDX-License-Identifier: GPL-2.0-only
/* Divides the capacity into targets, within each partition's limits. */
#include "fixed.h"
#include "policy.h"

static bool gets_target(const struct sc_partitions *set, const struct sc_partition *partition)
{
	return !partition->retiring && !partition->policy->dormant &&
	       (set->scheme != SC_PARTITION_OFF || !sc_partition_label(partition));
}

static u64 floor_of(const struct sc_partitions *set, const struct sc_partition *partition)
{
	return gets_target(set, partition) ? partition->min_bytes : 0;
}

static u64 ceiling_of(const struct sc_partitions *set, const struct sc_partition *partition)
{
	return gets_target(set, partition) ? sc_partition_ceiling(set, partition) : 0;
}

/* Takes @owed in proportion to what each has above its floor, which is @spare in all. */
static void collect(struct sc_partitions *set, u64 owed, u64 spare)
{
	struct sc_partition *partition;
	u64 own, part;
	u32 i;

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

/* Gives @spare in equal parts to the @takers that are below their ceilings. Returns the rest. */
static u64 hand_out(struct sc_partitions *set, u64 spare, u32 takers)
{
	struct sc_partition *partition;
	u64 part, room, given;
	u32 i, pass;

	/* Each pass fills someone or ends the work. The bound keeps the lock short. */
	for (pass = 0; spare && takers && pass < 8; pass++) {
		part = DIV_ROUND_UP_ULL(spare, takers);
		sc_for_each_partition(partition, set, i) {
			room = ceiling_of(set, partition) - partition->target_bytes;
			if (!room)
				continue;
			given = min3(part, room, spare);
			takers -= given == room;
			partition->target_bytes += given;
			spare -= given;
		}
	}
	return spare;
}

/*
 * Makes the targets obey the limits and add up. A @newcomer gets an equal part.
 * It passes over all partitions at least twice without dropping the lock, because
 * the sums of one pass must still hold in the next. Keep it off the I/O path.
 */
void sc_targets_settle(struct sc_partitions *set, struct sc_partition *newcomer)
{
	struct sc_partition *partition;
	u64 total = 0, floors = 0, wanted, floor, ceiling;
	u32 i, takers = 0;

	if (newcomer && set->count > 1)
		newcomer->target_bytes = div_u64(set->capacity, set->count - 1);
	sc_for_each_partition(partition, set, i) {
		wanted = set->scheme == SC_PARTITION_ELAP ? partition->target_bytes : 0;
		floor = floor_of(set, partition);
		ceiling = ceiling_of(set, partition);
		partition->target_bytes = clamp(wanted, floor, ceiling);
		total += partition->target_bytes;
		floors += floor;
		takers += partition->target_bytes < ceiling;
	}
	if (total > set->capacity)
		collect(set, total - set->capacity, total - floors);
	set->unclaimed = hand_out(set, sc_excess(set->capacity, total), takers);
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
