// SPDX-License-Identifier: GPL-2.0-only
/* Also sizecache drain. */
#include <unistd.h>

#include "assemble.h"
#include "blockdev.h"
#include "drain.h"
#include "runtime.h"

#define POLL_US 100000

/* Returns false, having listed them, if some ranges could not be written back. */
bool drain_mapping(const char *name)
{
	struct mapping mapping;
	char label[64], *ranges;
	u64 total, dirty;

	mapper_get(name, &mapping);
	total = mapping_number(&mapping, "dirty_bytes");
	if (!mapper_message(name, "drain"))
		fail(EXIT_FAILED, "cannot drain %s: %s", name, mapper_error());
	for (;;) {
		mapper_release(&mapping);
		mapper_get(name, &mapping);
		if (!mapping_in_state(&mapping, "draining") &&
		    (!mapping_in_state(&mapping, "failed") ||
		     mapping_number(&mapping, "dirty_bytes") ==
			     mapping_number(&mapping, "lost_bytes")))
			break;
		dirty = min(mapping_number(&mapping, "dirty_bytes"), total);
		snprintf(label, sizeof(label), "Writing back, %s to go", human_size(dirty));
		progress(label, total - dirty, total);
		usleep(POLL_US);
	}
	progress_end();
	ranges = blockdev_attribute(mapping.device, "sizecache/lost_ranges");
	if (ranges)
		warn("%s of %s could not be written back. First sector and length:\n%s",
		     human_size(mapping_number(&mapping, "lost_bytes")), name, ranges);
	else
		printf("Wrote back %s.\n", human_size(total));
	mapper_release(&mapping);
	free(ranges);
	return !ranges;
}

/* The module takes a moment to mark the cache device as clean. */
static bool is_about_to_be_clean(const struct mapping *mapping)
{
	return mapping_in_state(mapping, "ok") && mapping_number(mapping, "maybe_dirty") &&
	       !mapping_number(mapping, "dirty_bytes") &&
	       strcmp(mapping_word(mapping, "mode"), "writeback") != 0;
}

/* mapper_find(), once a drained cache has had time to say that it is clean. */
bool drain_find_settled(const char *name, struct mapping *mapping)
{
	int tries = 0;

	while (mapper_find(name, mapping) && is_about_to_be_clean(mapping) && tries++ < 100) {
		mapper_release(mapping);
		usleep(POLL_US);
	}
	return mapping->name;
}

/* Out of write-back the origin is now complete, and the record can say so. */
static int drain(const struct invocation *call)
{
	const char *name = call->operands[0];
	bool drained = drain_mapping(name);
	struct mapping mapping;
	struct config *config;

	lock_cache(name);
	config = config_read(name);
	if (drain_find_settled(name, &mapping) && config && !mapping_in_state(&mapping, "readonly"))
		record_state(config, &mapping);
	mapper_release(&mapping);
	free(config);
	return drained ? EXIT_OK : EXIT_DAMAGED;
}

const struct command drain_command = {
	"drain", "NAME", "Write all dirty data to the origin", 1, 1, NULL, drain,
};
