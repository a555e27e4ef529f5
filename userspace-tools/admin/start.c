// SPDX-License-Identifier: GPL-2.0-only
/* sizecache start and stop. */
#include <sys/wait.h>
#include <unistd.h>

#include "assemble.h"
#include "identity.h"
#include "initramfs.h"
#include "leaving.h"
#include "mode.h"
#include "origin.h"
#include "runtime.h"

#define POLL_US 250000

/* Claims first and then waits, so that no scanner takes the origin meanwhile. */
static void wait_for_devices(const struct config *config, u64 seconds, bool automatic)
{
	double deadline = seconds_now() + (double)seconds;
	const char *name = config->name;
	dev_t *origins, claimed = 0;

	while (seconds_now() < deadline && config_exists(name) && !mapper_exists(name) &&
	       !(automatic && run_mark_exists(name, MARK_STOPPED))) {
		origins = identity_find_all(config->origin);
		if (*origins != claimed) {
			lock_cache(name);
			claim_origin(name);
			unlock_cache();
		}
		claimed = *origins;
		free(origins);
		if (claimed && (config_is_detached(config) || identity_find(config->cache)) &&
		    !leaving_is_missed(config))
			break;
		usleep(POLL_US);
	}
}

/* Only a start by hand makes a read-only cache writable. */
static void start_running(const struct invocation *call, struct config *config,
			  const struct mapping *mapping)
{
	bool read_only = option_given(call, "read-only");
	dev_t cache = mapping->cache;

	if (!read_only)
		record_state(config, mapping);
	if (!cache || (!read_only && !option_given(call, "auto") &&
		       mapping_in_state(mapping, "readonly"))) {
		cache = cache ?: identity_find(config->cache);
		if (cache)
			assemble_or_fall_back(config, mapping->origin, cache, read_only);
	} else if (!read_only && end_staleness(config)) {
		mode_end_hold(config);
	}
}

static void start_stopped(const struct invocation *call, struct config *config)
{
	bool read_only = option_given(call, "read-only");
	dev_t origin, cache;
	bool old_is_missed;

	if (mapper_exists(config->name))
		fail(EXIT_FAILED, "another device is already called %s", config->name);
	claim_origin(config->name);
	origin = origin_find(config);
	cache = identity_find(config->cache);
	old_is_missed = leaving_is_missed(config);
	if (option_given(call, "if-present") &&
	    (!origin || (!cache && !config_is_detached(config)) || old_is_missed))
		return;
	if (!origin)
		origin_refuse_missing(config);
	origin_verify(config, origin, cache, read_only);
	if (old_is_missed) {
		warn("%s starts cold, without the cache device that it was leaving; if it last ran there, dirty data may be missing; if not, repeat the 'replace' or 'detach' to finish it",
		     config->name);
		config_mark_stale(config, read_only);
	}
	leaving_settle(config, false, read_only);
	if (cache)
		assemble_or_fall_back(config, origin, cache, read_only);
	else
		fall_back(config, origin, read_only, "its cache device is missing");
	if (!read_only && origin_observe(config, origin))
		config_try_write(config);
}

/* udev reports each program that has written to the bare origin, which a reboot would hide. */
static void watch_stopped(struct config *config)
{
	dev_t origin = config->maybe_dirty || config->stale ? 0 : origin_find(config);

	if (origin && origin_was_written(config, origin))
		config_mark_stale(config, false);
}

static void start_one(const struct invocation *call, const char *name)
{
	bool automatic = option_given(call, "auto");
	struct config *config = config_get(name);
	struct mapping mapping;

	if (in_initramfs() && !config->early) {
		if (!automatic)
			fail(EXIT_REFUSED,
			     "%s is not an early cache, so the initramfs does not know its state",
			     name);
		free(config);
		return;
	}
	wait_for_devices(config, option_number(call, "wait", 0), automatic);
	lock_cache(name);
	free(config);
	/* It may have been removed meanwhile. */
	if (automatic && !config_exists(name))
		return;
	config = config_get(name);
	if (automatic && run_mark_exists(name, MARK_STOPPED)) {
		watch_stopped(config);
	} else {
		run_mark_set(name, MARK_STOPPED, false);
		if (mapper_find(name, &mapping))
			start_running(call, config, &mapping);
		else
			start_stopped(call, config);
		mapper_release(&mapping);
		if (config->early && *config->old_cache)
			initramfs_update_at_exit();
	}
	free(config);
}

/* The worst exit code of all children. */
static int reap(void)
{
	int status, worst = EXIT_OK;

	while (wait(&status) > 0)
		worst = max(worst, WIFEXITED(status) ? WEXITSTATUS(status) : EXIT_FAILED);
	return worst;
}

/*
 * Each in a process of its own, so that one that fails does not keep the rest from starting. Those
 * that may wait do so side by side. Others take turns, since one may lie on the one before.
 */
static int start_each(const struct invocation *call)
{
	char **name = call->nr_operands ? call->operands : config_names();
	bool together = option_number(call, "wait", 0);
	int code, worst = EXIT_OK;
	pid_t child;

	if (option_given(call, "auto"))
		initramfs_defer();
	for (; *name; name++) {
		child = fork();
		if (!child) {
			start_one(call, *name);
			return EXIT_OK;
		}
		if (child < 0)
			fail(EXIT_FAILED, "cannot start %s: %s", *name, strerror(errno));
		code = together && name[1] ? EXIT_OK : reap();
		worst = max(worst, code);
	}
	return worst;
}

const struct command start_command = {
	"start", "[NAME]...", "Start recorded caches; all of them if none is named", 0, ANY_NUMBER,
	(const struct option_spec[]) {
		{ "wait", "SECONDS", "wait this long for devices that are not there yet" },
		{ "if-present", NULL, "if a device is missing, only lock the origin" },
		{ "read-only", NULL, "write to neither device" },
		{ "auto", NULL, "leave alone a cache that was stopped by hand, or is read-only" },
		{}
	},
	start_each,
};

static int stop(const struct invocation *call)
{
	const char *name = call->operands[0];
	struct mapping mapping;
	struct config *config;

	lock_cache(name);
	config = config_read(name);
	if (!mapper_find(name, &mapping)) {
		config = config ?: config_get(name);
		run_mark_set(name, MARK_STOPPED, true);
		if (!config->maybe_dirty && !leaving_has_dirty_data(config))
			unguard_origin(name);
		free(config);
		return EXIT_OK;
	}
	stop_mapping(&mapping, config);
	if (config ? config->maybe_dirty : mapping_number(&mapping, "dirty_bytes"))
		printf("The cache holds dirty data: the origin is incomplete until %s runs again.\n",
		       name);
	mapper_release(&mapping);
	free(config);
	return EXIT_OK;
}

const struct command stop_command = {
	"stop", "NAME", "Stop a cache, keeping its contents", 1, 1, NULL, stop,
};
