// SPDX-License-Identifier: GPL-2.0-only
#include "admission.h"

static bool admit_all(struct sc_policy *policy, void *state, const struct sc_object *object)
{
	return true;
}

static const struct sc_admission all = {
	.name = "all",
	.admit = admit_all,
};

/* The first is the default. */
static const struct sc_admission * const admissions[SC_MAX_ADMISSIONS] = {
	&sc_qlru,
	&sc_adaptsize,
	&sc_adaptsize_threshold,
	&sc_afac,
	&all,
};

const struct sc_admission *sc_admission_get(u32 number)
{
	return number < SC_MAX_ADMISSIONS ? admissions[number] : NULL;
}

const char *sc_admission_word(u32 number)
{
	return sc_admission_get(number) ? admissions[number]->name : NULL;
}
