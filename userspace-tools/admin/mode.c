// SPDX-License-Identifier: GPL-2.0-only
/* Also sizecache refresh, which lets write-back begin once the initramfs knows of it. */
#include "initramfs.h"
#include "mapper.h"
#include "mode.h"
#include "runtime.h"

/* Returns NULL, or why write-back would not be safe. The record is then as it was. */
char *mode_record_write_back(struct config *config)
{
	enum sc_mode old_mode = config->knobs.mode;
	bool was_dirty = config->maybe_dirty;
	/* Only an early cache's mode matters to the initramfs. */
	char *why = config->early ? NULL : initramfs_require(config);

	if (why)
		return why;
	config->knobs.mode = SC_WRITEBACK;
	config->maybe_dirty = true;
	config_write(config);
	why = config->early ? initramfs_require(config) : NULL;
	if (why) {
		config->knobs.mode = old_mode;
		config->maybe_dirty = was_dirty;
		config_write(config);
	}
	return why;
}

/* An initramfs that takes the cache for clean would run the origin alone if the SSD were gone. */
static bool must_hold_back(struct config *config)
{
	char *why;

	if (in_initramfs())
		return !config->maybe_dirty;
	if (initramfs_is_deferred()) {
		initramfs_update_at_exit();
		return true;
	}
	why = mode_record_write_back(config);
	if (!why)
		return false;
	warn("%s runs in write-through mode until 'sizecache refresh' succeeds: %s", config->name,
	     why);
	free(why);
	return true;
}

/* The recorded mode, or write-through for as long as write-back would not be safe. */
enum sc_mode mode_to_run(struct config *config)
{
	bool write_back = config->knobs.mode == SC_WRITEBACK;
	bool held = write_back && config->early && must_hold_back(config);

	run_mark_set(config->name, MARK_HELD, held);
	if (held)
		return SC_WRITETHROUGH;
	if (write_back && !config->maybe_dirty) {
		config->maybe_dirty = true;
		config_write(config);
	}
	return config->knobs.mode;
}

/* For a running cache. */
void mode_end_hold(struct config *config)
{
	if (run_mark_exists(config->name, MARK_HELD) && !config->stale &&
	    mode_to_run(config) == SC_WRITEBACK && !mapper_message(config->name, "mode writeback"))
		warn("%s stays in write-through mode: %s", config->name, mapper_error());
}

static int refresh(const struct invocation *call)
{
	struct mapping mapping;
	struct config *config;
	char **name, *why;

	for (name = config_names(); *name; name++) {
		if (!run_mark_exists(*name, MARK_HELD))
			continue;
		lock_cache(*name);
		config = config_read(*name);
		if (mapper_find(*name, &mapping) && !mapping.uncached && config)
			mode_end_hold(config);
		else
			run_mark_set(*name, MARK_HELD, false);
		mapper_release(&mapping);
		free(config);
		unlock_cache();
	}
	why = initramfs_update();
	if (why)
		fail(EXIT_FAILED, "%s", why);
	for (name = config_names(); *name; name++)
		if (run_mark_exists(*name, MARK_HELD))
			fail(EXIT_FAILED, "%s is still in write-through mode", *name);
	return EXIT_OK;
}

const struct command refresh_command = {
	"refresh", "", "Rebuild the initramfs if it is out of date about a cache", 0, 0, NULL,
	refresh,
};
