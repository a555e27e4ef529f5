/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The clean extents that the journal does not map: those in the state SC_UNLOGGED.
 *
 * An extent is here because the origin may hold its bytes only in a volatile cache, or
 * because it is likely to be rewritten soon. It serves hits like any other. A crash
 * loses it, which costs nothing but warmth.
 *
 * The backlog is a queue of the regions that have such extents. A region may be in it
 * twice, or no longer have any. The pool's lock guards it.
 */
#ifndef SC_CORE_BACKLOG_H
#define SC_CORE_BACKLOG_H

#include "../compat/portable.h"

#define SC_BACKLOG_MAX_REGIONS SZ_64K

struct sc_core;

struct sc_backlog {
	u64 *regions;		/* a ring of their first sectors, the oldest at @first */
	u32 size, first, count;
};

int sc_backlog_init(struct sc_backlog *backlog, u32 size);
void sc_backlog_destroy(struct sc_backlog *backlog);
void sc_backlog_log(struct sc_core *core, bool all);
void sc_backlog_drop(struct sc_core *core);

/* Locked. */
bool sc_backlog_add(struct sc_core *core, u64 sector);
void sc_backlog_unlog_rest(struct sc_core *core, u64 sector);
bool sc_backlog_is_large(const struct sc_core *core);
bool sc_backlog_is_too_large(const struct sc_core *core);

static inline bool sc_backlog_is_crowded(const struct sc_backlog *backlog)
{
	return backlog->count > backlog->size / 2;
}

static inline u64 sc_backlog_memory(u32 size)
{
	return (u64)size * sizeof(u64);
}

#endif
