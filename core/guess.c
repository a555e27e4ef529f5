// SPDX-License-Identifier: GPL-2.0-only
#include "guess.h"
#include "store.h"

/* Narrows the guess to its last sector that is not cached and, if @remembered, is known. */
static void trim(struct sc_core *core, struct sc_store *store, bool remembered)
{
	u64 at, start = store->asked_start, end = store->asked_end;
	struct sc_segment piece;

	store->keep.beyond = remembered ? SC_KEEP_REMEMBERED : SC_KEEP_ALL;
	if (store->start < start && sc_store_next_piece(core, store, store->start, &piece))
		start = min(start, sc_block_start(piece.start));
	for (at = end; at < store->end && sc_store_next_piece(core, store, at, &piece);
	     at = sc_segment_end(&piece))
		end = min(sc_block_end(sc_segment_end(&piece)), core->origin.sectors);
	store->start = start;
	store->end = end;
}

static void avoid_others(struct sc_core *core, struct sc_store *store)
{
	u64 start = store->start, end = store->end;
	struct sc_range_lock *lock;

	sc_stage_avoid(&core->stages, store);
	sc_bad_places_avoid(&core->bad_places, store);
	sc_for_each_range_lock(lock, &core->ranges, start, end, SC_RANGE_ANY)
		sc_store_avoid(store, lock->start, lock->end);
}

/* A stage is whole blocks, and a few wide ones must not push all others out. */
static u64 within_reach(const struct sc_core *core, u64 sectors)
{
	return sc_block_start(min(sectors, sc_sectors(core->pool->memory.stage_budget) / 8));
}

static struct sc_guess guess_after(const struct sc_store *store)
{
	return (struct sc_guess) { store->asked_end, store->end, store->keep, store->partition };
}

/*
 * A drive that has a queue may take the guess first, and then the miss waits a whole turn
 * for its own sectors. That is worth the risk only if the miss is the smaller part by far.
 */
static bool should_split(const struct sc_core *core, const struct sc_store *store)
{
	return !core->policy.pressure.reads ||
	       store->end - store->asked_end > 2 * (store->asked_end - store->start);
}

/* Widens a miss's store as the verdict says, and may leave the part ahead to a guess. */
void sc_guess_widen(struct sc_core *core, struct sc_read *read, const struct sc_verdict *verdict)
{
	struct sc_store *store = read->store;
	u64 start = store->asked_start, end = store->asked_end;

	store->start = sc_excess(start, within_reach(core, verdict->guess[SC_BEHIND]));
	store->end = min(end + within_reach(core, verdict->guess[SC_AHEAD]), core->origin.sectors);
	if (store->start == start && store->end == end)
		return;
	trim(core, store, verdict->remembered);
	avoid_others(core, store);
	store->keep = (struct sc_keeping) {
		.start = sc_excess(start, verdict->margin[SC_BEHIND]),
		.end = end + verdict->margin[SC_AHEAD],
		.beyond = verdict->keep,
	};
	store->staged = store->start < start || store->end > end;
	if (should_split(core, store)) {
		read->guess = guess_after(store);
		store->end = end;
	}
}

/* The first sector from @at on that is neither staged nor on its way, or one past @limit. */
static u64 frontier(struct sc_core *core, u64 at, u64 limit)
{
	const struct sc_range_lock *lock;
	const struct sc_stage *stage;
	unsigned int hops;

	for (hops = 0; hops < 2 * SC_READ_STAGES && at < limit; hops++) {
		stage = sc_stage_at(&core->stages, at);
		lock = stage ? NULL : sc_range_find(&core->ranges, at, at + 1, SC_RANGE_ANY);
		if (!stage && !lock)
			return at;
		at = sc_block_end(stage ? stage->end : lock->end);
	}
	return max(at, limit);
}

/* For a read that stages serve: fetches its stream's next window before this one runs out. */
void sc_guess_read_ahead(struct sc_core *core, struct sc_read *read,
			 const struct sc_request *request)
{
	u64 at = sc_block_end(read->end);
	u64 window = within_reach(core, sc_policy_read_ahead(&core->policy, request, 0));
	struct sc_store store;

	at = frontier(core, at, at + window);
	if (at >= min(read->end + window, core->origin.sectors) ||
	    !sc_policy_read_ahead(&core->policy, request, at - read->end))
		return;
	sc_store_init(&store, at, at, request->partition->number, 0);
	store.end = min(at + window, core->origin.sectors);
	trim(core, &store, false);
	store.keep.beyond = SC_KEEP_NONE;
	sc_widen_note_width(&request->partition->widen, store.end - at);
	read->guess = guess_after(&store);
}

/* Sets the @store up for a read's guess. Returns false if nothing is left of that. */
bool sc_guess_begin(struct sc_core *core, const struct sc_read *read, struct sc_store *store)
{
	const struct sc_guess *guess = &read->guess;
	bool begun;

	sc_store_init(store, guess->start, guess->start, guess->partition, 0);
	store->end = guess->end;
	store->keep = guess->keep;
	store->staged = true;

	spin_lock(&core->pool->lock);
	avoid_others(core, store);
	begun = store->start < store->end && core->state.serving && sc_core_is_storing(core);
	if (begun) {
		sc_range_lock(&core->ranges, &store->lock, SC_RANGE_FILL, store->start, store->end,
			      read->client);
		core->policy.pressure.guesses++;
		core->detour.disturbed = true;
	}
	spin_unlock(&core->pool->lock);
	return begun;
}

/* @outcome is NULL if the origin was not read. Returns true if the store is left to run. */
bool sc_guess_end(struct sc_core *core, struct sc_store *store, const struct sc_outcome *outcome)
{
	bool runs;

	spin_lock(&core->pool->lock);
	core->policy.pressure.guesses--;
	if (outcome)
		sc_origin_note_read(core, store->start, store->end, outcome);
	runs = sc_store_receive(core, store, outcome && !outcome->failed);
	sc_core_unlock(core);
	return runs;
}
