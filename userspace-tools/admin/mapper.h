/* SPDX-License-Identifier: GPL-2.0-only */
/* Device-mapper, through libdevmapper. */
#ifndef SC_TOOL_ADMIN_MAPPER_H
#define SC_TOOL_ADMIN_MAPPER_H

#include <sys/types.h>

#include "../cli.h"

#define MAPPER_UUID_PREFIX "SIZECACHE-"

/* A device of ours as it is now. */
struct mapping {
	char *name;
	dev_t device, origin, cache;
	bool in_use, read_only;
	bool uncached;		/* the fallback: the bare origin under the cache's name */
	char *status;		/* key=value words */
};

struct table {
	const char *name, *uuid, *type, *parameters;
	u64 sectors;
	bool read_only;
	bool hidden;		/* udev should not look inside, and it needs no node */
};

bool mapper_has_target(void);
bool mapper_exists(const char *name);
bool mapper_find(const char *name, struct mapping *mapping);
void mapper_get(const char *name, struct mapping *mapping);
void mapper_release(struct mapping *mapping);
char **mapper_names(void);
char **mapper_names_on(dev_t cache);
char **mapper_names_moving(dev_t cache);
char *mapper_parameters(const char *name, const char *type);
dev_t mapper_first_device(const char *name);
void mapper_do_not_wait_for_udev(void);
void mapper_close(void);

/* These return false on failure, and mapper_error() then gives the kernel's reason. */
bool mapper_create(const struct table *table);
bool mapper_replace(const struct table *table);
bool mapper_reload(const struct mapping *mapping, u64 sectors);
bool mapper_clear(const char *name);
bool mapper_remove(const char *name);
bool mapper_message(const char *name, const char *message);
const char *mapper_error(void);

u64 mapping_number(const struct mapping *mapping, const char *key);
const char *mapping_word(const struct mapping *mapping, const char *key);
bool mapping_in_state(const struct mapping *mapping, const char *state);

#endif
