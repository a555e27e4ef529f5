// SPDX-License-Identifier: GPL-2.0-only
#include "insertion.h"

static const struct sc_insertion mru = {
	.name = "mru",
};

/* The first is the default. */
static const struct sc_insertion * const insertions[] = {
	&sc_ascip,
	&mru,
};

const struct sc_insertion *sc_insertion_get(u32 number)
{
	return number < ARRAY_SIZE(insertions) ? insertions[number] : NULL;
}

const char *sc_insertion_word(u32 number)
{
	return sc_insertion_get(number) ? insertions[number]->name : NULL;
}
