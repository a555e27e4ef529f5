/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Gives the policies' guesses their shape, around what is cached, staged or changing.
 *
 * What lies behind a miss is read with it, since the head passes there first. What lies
 * ahead is a read of its own if it can be, so that the caller does not wait for it.
 * request.h has the steps of such a read. These functions need the pool's lock.
 */
#ifndef SC_CORE_GUESS_H
#define SC_CORE_GUESS_H

#include "core.h"

void sc_guess_widen(struct sc_core *core, struct sc_read *read, const struct sc_verdict *verdict);
void sc_guess_read_ahead(struct sc_core *core, struct sc_read *read,
			 const struct sc_request *request);

#endif
