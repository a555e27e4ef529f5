// SPDX-License-Identifier: GPL-2.0-only
#include "guess.h"
#include "decide.h"
#include "overrule.h"

/* What a guessed byte costs, as a percentage of its transfer. Remembered ones wear the SSD. */
#define BLIND_PRICE		150
#define REMEMBERED_PRICE	250
/* A relentless reader waits for what is ahead if it is soon back, and for what is behind always. */
#define RELENTLESS_AHEAD_PRICE	300
#define RELENTLESS_BEHIND_PRICE	900

#define MIN_STREAM_BYTES	SZ_256K
#define MIN_RELENTLESS_STREAM	SZ_1M

/* Returns true if the disk would have had to seek for these sectors, or wait for a turn. */
bool sc_guess_move_head(struct sc_policy *policy, u64 start, u64 end)
{
	bool seeks = start + SC_BLOCK_SECTORS <= policy->head ||
		     start > policy->head + sc_sectors(sc_cost_break_even(&policy->cost)) / 4;

	policy->head = end;
	return seeks || !sc_cost_looks_ahead(&policy->cost);
}

/* Credits the earlier misses near this one. Call it alone if an earlier guess spares the seek. */
void sc_policy_note_seek(const struct sc_request *request, u64 start, u64 end,
			 const struct sc_verdict *verdict)
{
	if (verdict->seeks)
		sc_widen_note_demand(&request->partition->widen, start, end, verdict->remembered);
}

static bool is_relentless(const struct sc_policy *policy)
{
	return sc_pressure_is_relentless(&policy->pressure, &policy->cost);
}

static void set_prices(const struct sc_policy *policy, struct sc_miss *miss)
{
	u32 price = miss->remembered ? REMEMBERED_PRICE : BLIND_PRICE;
	bool relentless = is_relentless(policy);

	price += sc_pressure_surcharge(&policy->pressure, price);
	miss->percent[SC_AHEAD] = relentless ? RELENTLESS_AHEAD_PRICE : price;
	miss->percent[SC_BEHIND] = relentless ? RELENTLESS_BEHIND_PRICE : price;
}

static u64 probation_bytes(const struct sc_policy *policy, const struct sc_partition *partition)
{
	u64 size = min(max(partition->cached_bytes, partition->target_bytes),
		       sc_partition_ceiling(&policy->commons->partitions, partition));

	return div_u64(size * sc_partition_probation_percent(partition), 100);
}

/*
 * For a read that continues a stream, of which the next @fetched sectors are at hand or on
 * their way. Returns how many to fetch after those. The window grows with the stream.
 */
u32 sc_policy_read_ahead(const struct sc_policy *policy, const struct sc_request *request,
			 u64 fetched)
{
	u64 run = request->object->bytes;
	u32 window = sc_block_start(min_t(u64, sc_sectors(run), policy->knobs.fetch_max_kb * 2));

	if (run < MIN_STREAM_BYTES || (run < MIN_RELENTLESS_STREAM && is_relentless(policy)) ||
	    !request->object->continued || fetched >= window ||
	    !sc_objects_may_reach(&request->partition->objects, run, run + sc_bytes(fetched)))
		return 0;
	return window;
}

static void add_margins(struct sc_policy *policy, struct sc_partition *partition,
			const struct sc_miss *miss, struct sc_verdict *verdict)
{
	struct sc_margin_anchors *anchors = &policy->commons->margin_anchors;
	u32 *guess = verdict->guess, *margin = verdict->margin;

	sc_margin_note_demand(anchors, partition, miss->start, miss->end, miss->probation_bytes);
	sc_margin_note_miss(anchors, partition, miss, &policy->cost, margin);
	guess[SC_BEHIND] = clamp(guess[SC_BEHIND], margin[SC_BEHIND],
				 miss->limit - margin[SC_AHEAD]);
	guess[SC_AHEAD] = clamp(guess[SC_AHEAD], margin[SC_AHEAD], miss->limit - guess[SC_BEHIND]);
}

/* Chooses which of a miss's guesses go to the SSD. */
static void choose_keep(struct sc_policy *policy, struct sc_partition *partition,
			const struct sc_miss *miss, struct sc_verdict *verdict)
{
	verdict->keep = SC_KEEP_NONE;
	if (!sc_wear_allows(&policy->commons->wear) ||
	    !(verdict->admit || sc_overrule_assists(policy)))
		return;
	if (miss->remembered) {
		verdict->keep = SC_KEEP_REMEMBERED;
		return;
	}
	/* A stream is read ahead of only while stages serve it. */
	if (miss->object_bytes < MIN_STREAM_BYTES &&
	    sc_overrule_has_room(policy, partition, sc_bytes(miss->limit)))
		verdict->keep = SC_KEEP_ALL;
	if (miss->seeks && !is_relentless(policy))
		add_margins(policy, partition, miss, verdict);
}

/* Adds to the verdict on a miss how far around it to fetch. */
void sc_policy_widen(struct sc_policy *policy, const struct sc_request *request, u64 start, u64 end,
		     struct sc_verdict *verdict)
{
	struct sc_partition *partition = request->partition;
	u32 *guess = verdict->guess;
	struct sc_miss miss = {
		.start = start,
		.end = end,
		.remembered = verdict->remembered,
		.seeks = verdict->seeks,
		.object_bytes = request->object->bytes,
		.limit = policy->knobs.fetch_max_kb * 2,
		.probation_bytes = probation_bytes(policy, partition),
	};

	set_prices(policy, &miss);
	sc_policy_note_seek(request, start, end, verdict);
	sc_widen_note_miss(&partition->widen, &miss, &policy->cost, guess);
	/* A stream that has the head to itself is read ahead of by the drive. */
	if (verdict->seeks && !verdict->pipelined)
		guess[SC_AHEAD] = max(guess[SC_AHEAD], sc_policy_read_ahead(policy, request, 0));
	guess[SC_BEHIND] = min(guess[SC_BEHIND], miss.limit - guess[SC_AHEAD]);
	choose_keep(policy, partition, &miss, verdict);
}

/* The first read of a guess stands for the miss that it spared. */
void sc_policy_adopt(struct sc_policy *policy, const struct sc_request *request,
		     struct sc_entry *entry)
{
	u64 start = entry->sector, end = start + sc_sectors(entry->bytes);
	struct sc_partition *partition = request->partition;
	enum sc_past past = sc_decide_recall(policy, sc_history_blocks(policy, start, entry->bytes),
					     entry->bytes);

	if (sc_guess_move_head(policy, start, end)) {
		sc_widen_note_demand(&partition->widen, start, end, past != SC_PAST_UNKNOWN);
		if (past == SC_PAST_UNKNOWN)
			sc_margin_note_demand(&policy->commons->margin_anchors, partition, start,
					      end, probation_bytes(policy, partition));
	}
	sc_policy_remove(policy, entry);
	entry->partition = partition->number;
	if (past == SC_PAST_REFUSED)
		entry->flags = SC_ENTRY_UNJUDGED;
	else if (sc_overrule_spend_credit(policy, request, entry->bytes, past))
		entry->flags = sc_decide_end(policy, request);
	else
		entry->flags = sc_overrule_last_in_line(policy);
	sc_policy_insert(policy, entry);
}
