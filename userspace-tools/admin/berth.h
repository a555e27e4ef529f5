/* SPDX-License-Identifier: GPL-2.0-only */
/* A berth is an origin's place on a cache device: finding one, and clearing it afterwards. */
#ifndef SC_TOOL_ADMIN_BERTH_H
#define SC_TOOL_ADMIN_BERTH_H

#include <sys/types.h>

#include "config.h"

struct berth {
	const char *path;
	dev_t device;
	bool share, force, discard;	/* as the options say */
	bool takes_empty;	/* a cache device with no origin counts as blank */

	/* What berth_check() finds. */
	bool joins;		/* others are there, so it is not formatted */
	u32 number;
	const char *identity;	/* if it does not join, from berth_prepare() on */
};

struct berth berth_from(const struct invocation *call, const char *path);
bool berth_may_discard(const struct invocation *call, const struct config *config);

/* The caller holds the lock on the choice of devices, and the cache device's shared one. */
void berth_check(struct berth *berth);
void berth_prepare(struct berth *berth);

void berth_erase_if_deserted(dev_t cache, const char *name, bool discard);
void berth_clear(dev_t cache, u32 number, const char *name, bool discard);

#endif
