/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Where reads of the origin have failed. A disk spends seconds on each try at a bad
 * sector, so guesses keep out of these places. The pool's lock guards it.
 */
#ifndef SC_CORE_BAD_PLACES_H
#define SC_CORE_BAD_PLACES_H

#include "request.h"

#define SC_BAD_PLACES 256

/* A ring: a new place takes that of the oldest. */
struct sc_bad_places {
	u32 count, next;
	struct {
		u64 start, end;
	} places[SC_BAD_PLACES];
};

void sc_bad_places_add(struct sc_bad_places *bad, u64 start, u64 end);
void sc_bad_places_avoid(const struct sc_bad_places *bad, struct sc_store *store);

#endif
