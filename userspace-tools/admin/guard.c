// SPDX-License-Identifier: GPL-2.0-only
#include <sys/sysmacros.h>

#include "blockdev.h"
#include "guard.h"
#include "mapper.h"

static char *guard_name(const char *name)
{
	return text_of("%s.guard", name);
}

/* A tiny mapping claims the origin, so that it cannot be mounted. */
void guard_origin(const struct config *config, dev_t origin)
{
	struct table table = {
		.name = guard_name(config->name),
		.type = "linear",
		.parameters = text_of("%u:%u %llu", major(origin), minor(origin),
				      sc_block_start(blockdev_sectors(origin)) - SC_BLOCK_SECTORS),
		.sectors = SC_BLOCK_SECTORS,
		.read_only = true,
		.hidden = true,
	};

	if (!mapper_exists(table.name) && !mapper_create(&table))
		warn("the origin of %s may be incomplete, and could not be locked: do not mount it",
		     config->name);
}

void unguard_origin(const char *name)
{
	char *guard = guard_name(name);

	if (mapper_exists(guard) && !mapper_remove(guard))
		fail(EXIT_FAILED, "cannot remove %s: %s", guard, mapper_error());
	free(guard);
}

bool guard_exists(const char *name)
{
	char *guard = guard_name(name);
	bool exists = mapper_exists(guard);

	free(guard);
	return exists;
}

bool guard_is_only_holder(const char *name, dev_t origin)
{
	char *guard = guard_name(name);
	bool only = blockdev_is_held_only_by(origin, guard);

	free(guard);
	return only;
}
