/* SPDX-License-Identifier: GPL-2.0-only */
/* Which caches use one cache device, and the knobs that they have in common. */
#ifndef SC_TOOL_ADMIN_SHARING_H
#define SC_TOOL_ADMIN_SHARING_H

#include "config.h"
#include "mapper.h"

/* An origin that a running cache device knows. */
struct sharer {
	u32 number;
	bool present;
	u64 cached_bytes, dirty_bytes;
	char *name;		/* NULL if it is neither running nor recorded */
};

struct sharer_list {
	struct sharer rows[SC_MAX_ORIGINS];
	size_t count;
};

char **sharing_names(const char *identity, const char *except);
u64 sharing_recorded_numbers(const char *identity, const char *except);
void sharing_read(const struct mapping *mapping, bool with_own, struct sharer_list *sharers);
void sharing_free(struct sharer_list *sharers);
void sharing_refuse_running(dev_t cache, const char *instead);
void sharing_prepare_new_format(dev_t cache);
void sharing_inherit_knobs(struct config *config, bool keep_own);
void sharing_spread_knob(const char *identity, const char *except, const char *knob,
			 const char *word);

#endif
