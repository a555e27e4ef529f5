// SPDX-License-Identifier: GPL-2.0-only
/* sizecache udev: tells the udev rules what a device is to us, as KEY=VALUE lines. */
#include <unistd.h>

#include "assemble.h"
#include "blockdev.h"
#include "identity.h"
#include "origin.h"
#include "runtime.h"
#include "sharing.h"

/* The links that do not come from the origin's contents. */
static void print_kept_links(void)
{
	char *links = text_of("%s", getenv("DEVLINKS") ?: ""), *rest = links, *link;

	fputs("SIZECACHE_LINKS=", stdout);
	while ((link = strsep(&rest, " ")))
		if (!strncmp(link, "/dev/", 5) && !strstr(link, "/by-uuid/") &&
		    !strstr(link, "/by-label/") && !strstr(link, "/lvm-pv-uuid-"))
			printf("%s ", link + 5);
	putchar('\n');
	free(links);
}

/* The records of a shared cache device all ask the same, and each answer takes a read. */
static bool is_cache_of(const struct config *config, dev_t device)
{
	static const char *ruled_out = "";

	if (strcmp(config->cache, ruled_out) != 0 && identity_is(device, config->cache))
		return true;
	ruled_out = config->cache;
	return false;
}

/* NULL if it has none. */
static const char *role_of(const struct config *config, dev_t device)
{
	dev_t parent = blockdev_parent(device);

	if (origin_could_be(config, device) || origin_once_was(config, device))
		return "origin";
	if (origin_could_be(config, parent) || origin_once_was(config, parent))
		return "origin-partition";
	return is_cache_of(config, device) ? "cache" : NULL;
}

/* The units of 64 caches would not fit in a udev property. */
static __noreturn void start_units(char **names)
{
	char **arguments = NULL, *unit;
	size_t count = 0;

	arguments = append_text(arguments, &count, "systemctl");
	arguments = append_text(arguments, &count, "--no-block");
	arguments = append_text(arguments, &count, "start");
	for (; *names; names++) {
		unit = text_of("sizecache@%s.service", *names);
		arguments = append_text(arguments, &count, unit);
		free(unit);
	}
	execvp(*arguments, arguments);
	fail(EXIT_FAILED, "cannot run systemctl: %s", strerror(errno));
}

static void tell_of_sharers(const struct config *config, bool start)
{
	char **names = sharing_names(config->cache, config->name);

	if (*names && start)
		start_units(names);
	if (*names)
		puts("SIZECACHE_SHARED=1");
	free_text_list(names);
}

static int identify(const struct invocation *call)
{
	dev_t device = blockdev_number(call->operands[0]);
	struct config *config;
	const char *role;
	char **name;

	for (name = config_names(); *name; name++) {
		config = config_get_devices(*name);
		role = role_of(config, device);
		if (role && !strcmp(role, "cache"))
			tell_of_sharers(config, option_given(call, "start-sharers"));
		free(config);
		if (!role)
			continue;
		printf("SIZECACHE_NAME=%s\nSIZECACHE_ROLE=%s\n", *name, role);
		if (!strcmp(role, "origin"))
			print_kept_links();
		return EXIT_OK;
	}
	return EXIT_FAILED;
}

/* A command that has the lock may be waiting for udev, and looks after the origin itself. */
static int claim(const struct invocation *call)
{
	const char *name = call->operands[0];

	if (!config_exists(name))
		free(config_get(name));
	mapper_do_not_wait_for_udev();
	if (try_lock_cache(name))
		claim_origin(name);
	return EXIT_OK;
}

const struct command udev_command = {
	"udev", "DEVICE", "Say whether a device belongs to a cache (for the udev rules)", 1, 1,
	(const struct option_spec[]) {
		{ "start-sharers", NULL, "have systemd start a cache device's other caches" },
		{}
	},
	identify,
};

const struct command claim_command = {
	"claim", "NAME", "Lock the origin of a cache that is yet to start (for the udev rules)", 1,
	1, NULL, claim,
};
