/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The steps of a verdict on a miss, for writes and guesses to take too.
 * Private to policy/. Call them with the policy's lock held.
 */
#ifndef SC_POLICY_DECIDE_H
#define SC_POLICY_DECIDE_H

#include "history.h"

enum sc_past sc_decide_recall(struct sc_policy *policy, struct sc_blocks blocks, u32 bytes);
struct sc_verdict sc_decide_admission(struct sc_policy *policy, const struct sc_request *request,
				      u32 bytes, enum sc_past past);
u16 sc_decide_end(struct sc_policy *policy, const struct sc_request *request);
void sc_decide_record(struct sc_policy *policy, const struct sc_request *request, bool admitted,
		      struct sc_blocks blocks, u32 bytes);

#endif
