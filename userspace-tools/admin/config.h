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

struct config {
	const char *name;
	char *origin, *cache;	/* identities, as in blockdev.h */
	bool early;		/* the initramfs starts it */
	bool maybe_dirty;	/* the origin must not be used without the cache */
	bool stale;		/* it has been, so the cache must start cold */
	struct sc_knobs knobs;
	struct limit limits[SC_MAX_PARTITIONS];
	u32 nr_limits;
};

void config_lock(void);
void config_defer_initramfs(void);
char **config_names(void);
bool config_exists(const char *name);
struct config *config_new(const char *name);
struct config *config_read(const char *name);
struct config *config_get(const char *name);
struct config *config_get_devices(const char *name);
bool config_try_write(const struct config *config);
void config_write(const struct config *config);
void config_delete(const struct config *config);
void config_check_writable(void);
struct limit *config_limit(struct config *config, const char *cgroup);

/* Marks that last until the next boot. */
bool run_mark_exists(const char *name, const char *mark);
void run_mark_set(const char *name, const char *mark, bool set);

#endif
