/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Guesses: data that is fetched with a miss although nobody asked for it. The papers
 * have none, for their caches are told where each object ends. widen.h and
 * margin.h learn how much to fetch; this part sets the price, reads ahead of streams, and
 * decides what is kept, and what a guess becomes once read.
 * Private to policy/. The policy's lock guards it.
 */
#ifndef SC_POLICY_GUESS_H
#define SC_POLICY_GUESS_H

#include "policy.h"

bool sc_guess_move_head(struct sc_policy *policy, u64 start, u64 end);

#endif
