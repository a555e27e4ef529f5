/* SPDX-License-Identifier: GPL-2.0-only */
/* What is recorded about each cache for the next boot. */
#ifndef SC_TOOL_ADMIN_CONFIG_H
#define SC_TOOL_ADMIN_CONFIG_H

#include "../../policy/partition.h"
#include "../cli.h"

struct limit {
	char *cgroup;		/* escaped */
	u64 min_bytes, max_bytes;
};

#define NO_CACHE "none"

struct config {
	const char *name;
	const char *origin, *cache;	/* identities, as in identity.h */
	u32 number;		/* the origin's, on the cache device */
	u32 old_number;		/* and on @old_cache */
	/* These may be empty. */
	const char *old_cache;	/* one that it is leaving, and that is yet to be cleared of it */
	const char *uuid;	/* of its device, if that does not follow from @cache */
	const char *contents;	/* the UUID of what the origin holds, if its identity is weak */
	const char *lineage, *snapshots;		/* as in snapshots.c */
	const char *former_origin, *former_contents;	/* of a disk that a copy has replaced */
	bool early;		/* the initramfs starts it */
	bool maybe_dirty;	/* the origin must not be used without the cache */
	bool stale;		/* it has been, so the cache must start cold */
	bool old_outdated;	/* the move left dirty data on @old_cache, and meant to */
	struct sc_knobs knobs;
	struct limit limits[SC_MAX_PARTITIONS];
	u32 nr_limits;
};

static inline bool config_is_detached(const struct config *config)
{
	return !strcmp(config->cache, NO_CACHE);
}

char *config_uuid(const struct config *config);
void config_move(struct config *config, const char *cache, u32 number);
char **config_names(void);
bool config_exists(const char *name);
struct config *config_new(const char *name);
struct config *config_read(const char *name);
struct config *config_get(const char *name);
struct config *config_get_devices(const char *name);
bool config_try_write(const struct config *config);
void config_write(const struct config *config);
void config_mark_stale(struct config *config, bool read_only);
bool config_copy_is_current(const char *name, const char *copy);
void config_delete(const struct config *config);
void config_check_writable(void);
struct limit *config_limit(struct config *config, const char *cgroup);

#endif
