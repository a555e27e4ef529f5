/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Our exceptions to the admission policy's answer. None of them is in the papers.
 *
 *   limits         Nothing enters beyond the cap on SSD writes, or that is
 *                  larger than its partition may be.
 *   second chance  Data that comes back within a cacheful is admitted.
 *   governor       New data is refused while its partition is out of credit (governor.h).
 *   free space     What would be refused is kept while that evicts nothing.
 *
 * "adaptive off" leaves only the limits, which the administrator sets.
 * Private to policy/. Call these with the policy's lock held.
 */
#ifndef SC_POLICY_OVERRULE_H
#define SC_POLICY_OVERRULE_H

#include "history.h"

void sc_overrule(struct sc_policy *policy, const struct sc_request *request, u32 bytes,
		 enum sc_past past, struct sc_verdict *verdict);
bool sc_overrule_spend_credit(struct sc_policy *policy, const struct sc_request *request, u32 bytes,
			      enum sc_past past);
bool sc_overrule_within_limits(const struct sc_policy *policy, const struct sc_partition *partition,
			       u32 bytes);
bool sc_overrule_has_room(struct sc_policy *policy, const struct sc_partition *partition,
			  u32 bytes);

/* Whether a second chance and free space may overrule a refusal. */
static inline bool sc_overrule_assists(const struct sc_policy *policy)
{
	return policy->knobs.adaptive && policy->admission->assisted;
}

/* The flags for data that is kept without having earned it, and so should leave first. */
static inline u16 sc_overrule_last_in_line(const struct sc_policy *policy)
{
	return SC_ENTRY_UNJUDGED | (policy->insertion->enters_cold ? SC_ENTRY_COLD : 0);
}

#endif
