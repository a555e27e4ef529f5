/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Admission policies: whether an object that missed is cached. A new one is a file,
 * and a row in admission.c. The policy's lock guards the state of each.
 */
#ifndef SC_POLICY_ADMISSION_H
#define SC_POLICY_ADMISSION_H

#include "object.h"

#define SC_MAX_ADMISSIONS 8

struct sc_policy;

/* All hooks but @tune run under the lock, and must neither sleep nor allocate. */
struct sc_admission {
	const char *name;
	/* Zeroed memory, kept from the first time that the policy is chosen. */
	size_t state_size;
	/* @admit is asked at an object's first miss only. */
	bool once_per_object;
	/* With "adaptive on", the wear governor may refuse what @admit accepts. */
	bool governed;
	/* With "adaptive on", free space and known reuse overrule a refusal. */
	bool assisted;

	/* Optional: the knobs were set. */
	void (*configure)(struct sc_policy *policy, void *state);
	/* Optional: sees every read. Returns true to have @tune called soon. */
	bool (*observe)(struct sc_policy *policy, void *state, const struct sc_object *object);
	bool (*admit)(struct sc_policy *policy, void *state, const struct sc_object *object);
	/* Optional: slow work. It may sleep, and takes the lock as it needs. */
	void (*tune)(struct sc_policy *policy, void *state);
};

extern const struct sc_admission sc_qlru, sc_adaptsize, sc_adaptsize_threshold, sc_afac;

const struct sc_admission *sc_admission_get(u32 number);
const char *sc_admission_word(u32 number);

#endif
