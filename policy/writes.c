// SPDX-License-Identifier: GPL-2.0-only
/*
 * What becomes of written data, of which the papers say nothing. A write is judged
 * like a miss. In write-back it may also be absorbed: kept on the SSD whatever the
 * verdict, and pinned there until the origin has it.
 */
#include "decide.h"
#include "overrule.h"

/*
 * In write-back, once for each write. @sync: its caller waits for it. @scarce: there is
 * little room left for dirty data.
 *
 * A stream that has outgrown the cost of a seek gains little from the SSD. But a stream
 * that is synced all the time, such as a log, costs the HDD a turn or a seek at each sync.
 * So the size that counts is that of the run between two syncs.
 */
bool sc_policy_absorbs(const struct sc_policy *policy, const struct sc_request *request, u32 bytes,
		       bool sync, bool scarce)
{
	/* What is measured is reads, whose seeks a drive's buffer may hide. */
	u64 limit = max(sc_cost_break_even(&policy->cost), policy->cost.described_break_even);
	struct sc_object *object = request->object;

	if (sync && object->syncs != policy->syncs) {
		object->last_unsynced = object->unsynced;
		object->unsynced = 0;
	}
	object->syncs = policy->syncs;
	object->unsynced = min_t(u64, (u64)object->unsynced + bytes, U32_MAX);

	/* Others' syncs make any stream look like a log, and the true ones must not lose by it. */
	return sc_wear_allows(&policy->commons->wear) &&
	       (object->bytes <= limit ||
		max(object->unsynced, object->last_unsynced) <= (scarce ? limit / 4 : limit));
}

/* Whether to keep a copy of a write. @was_read: it replaces cached data that had been read. */
struct sc_verdict sc_policy_write(struct sc_policy *policy, const struct sc_request *request,
				  u64 sector, u32 bytes, bool was_read, bool absorb)
{
	enum sc_past past = was_read ? SC_PAST_EVICTED : SC_PAST_UNKNOWN;
	struct sc_verdict verdict = sc_decide_admission(policy, request, bytes, past);

	if (absorb) {
		if (!verdict.admit)
			verdict.flags = sc_overrule_last_in_line(policy);
		verdict.flags |= SC_ENTRY_PINNED;
		verdict.admit = true;
	} else {
		/* Or else each write would send a hot page to the cold end. */
		if (was_read && policy->knobs.adaptive)
			verdict.flags &= ~SC_ENTRY_COLD;
		policy->head = sector + sc_sectors(bytes);
	}
	verdict.flags |= SC_ENTRY_WRITTEN | SC_ENTRY_UNJUDGED;
	sc_decide_record(policy, request, verdict.admit, sc_history_blocks(policy, sector, bytes),
			 bytes);
	return verdict;
}
