// SPDX-License-Identifier: GPL-2.0-only
/* sizecache start and stop. */
#include <sys/wait.h>
#include <unistd.h>

#include "assemble.h"
#include "blockdev.h"

#define POLL_US 250000

static void wait_for_devices(const struct config *config, u64 seconds)
{
	double deadline = seconds_now() + (double)seconds;

	while (seconds_now() < deadline && !mapper_exists(config->name) &&
	       !(blockdev_find(config->origin) && blockdev_find(config->cache)))
		usleep(POLL_US);
}

static void start_one(const struct invocation *call, const char *name)
{
	bool read_only = option_given(call, "read-only"), automatic = option_given(call, "auto");
	struct config *config = config_get(name);
	struct mapping mapping;
	dev_t origin, cache;
	bool running, is_read_only;

	wait_for_devices(config, option_number(call, "wait", 0));
	config_lock();
	free(config);
	config = config_get(name);
	if (automatic && run_mark_exists(name, "stopped"))
		goto out;
	run_mark_set(name, "stopped", false);

	running = mapper_find(name, &mapping);
	if (!running && mapper_exists(name))
		fail(EXIT_FAILED, "another device is already called %s", name);
	if (running && !read_only)
		record_state(config, &mapping);
	is_read_only = running && mapping_in_state(&mapping, "readonly");
	/* Only a start by hand makes a read-only cache writable. */
	if (mapping.cache && (read_only || automatic || !is_read_only)) {
		if (!read_only)
			end_staleness(config);
		goto out;
	}
	origin = running ? mapping.origin : blockdev_find(config->origin);
	cache = mapping.cache ?: blockdev_find(config->cache);
	if (!origin)
		fail(EXIT_FAILED, "the origin of %s, %s, is missing; attach it and start again",
		     name, config->origin);
	if (cache)
		assemble_or_fall_back(config, origin, cache, read_only);
	else if (!running)
		fall_back(config, origin, read_only, "its cache device is missing");
out:
	free(config);
}

/* Each in a process of its own, so that one that fails does not keep the rest from starting. */
static int start_each(const struct invocation *call)
{
	char **name = call->nr_operands ? call->operands : config_names();
	int status, worst = EXIT_OK;
	pid_t child;

	if (option_given(call, "auto"))
		config_defer_initramfs();
	for (; *name; name++) {
		child = fork();
		if (!child) {
			start_one(call, *name);
			return EXIT_OK;
		}
		if (child < 0 || waitpid(child, &status, 0) < 0)
			fail(EXIT_FAILED, "cannot start %s: %s", *name, strerror(errno));
		worst = max(worst, WIFEXITED(status) ? WEXITSTATUS(status) : EXIT_FAILED);
	}
	return worst;
}

const struct command start_command = {
	"start", "[NAME]...", "Start recorded caches; all of them if none is named", 0, ANY_NUMBER,
	(const struct option_spec[]) {
		{ "wait", "SECONDS", "wait this long for devices that are not there yet" },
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

	config_lock();
	config = config_read(name);
	if (!mapper_find(name, &mapping)) {
		free(config ?: config_get(name));
		return EXIT_OK;
	}
	stop_mapping(&mapping, config);
	if (config && config->maybe_dirty)
		guard_origin(config, mapping.origin);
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
