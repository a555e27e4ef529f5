// SPDX-License-Identifier: GPL-2.0-only
#include "bad-places.h"
#include "store.h"

void sc_bad_places_add(struct sc_bad_places *bad, u64 start, u64 end)
{
	u32 i;

	for (i = 0; i < bad->count; i++)
		if (bad->places[i].start <= start && bad->places[i].end >= end)
			return;
	bad->places[bad->next].start = start;
	bad->places[bad->next].end = end;
	bad->count = max(bad->count, bad->next + 1);
	bad->next = (bad->next + 1) % SC_BAD_PLACES;
}

void sc_bad_places_avoid(const struct sc_bad_places *bad, struct sc_store *store)
{
	u32 i;

	for (i = 0; i < bad->count; i++)
		sc_store_avoid(store, bad->places[i].start, bad->places[i].end);
}
