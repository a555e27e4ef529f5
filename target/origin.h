/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Looks at the origin, so that the core can tell which disk it is and whether it was changed
 * outside the cache. The control lock guards it, once the cache is shared.
 */
#ifndef SC_TARGET_ORIGIN_H
#define SC_TARGET_ORIGIN_H

#include "../core/cache.h"

struct sc_cache;

/* The last check, for the start that follows it. */
struct sc_origin_check {
	struct sc_origin_survey survey;
	bool by_constructor;
	unsigned long when;	/* jiffies */
};

void sc_origin_survey(struct sc_cache *cache, sector_t sectors, struct sc_origin_survey *survey);
int sc_origin_check(struct sc_cache *cache, sector_t sectors, bool by_constructor, char *why);
void sc_origin_refresh(struct sc_cache *cache);

#endif
