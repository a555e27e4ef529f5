// SPDX-License-Identifier: GPL-2.0-only
/* sizecache udev: tells the udev rules what a device is to us, as KEY=VALUE lines. */
#include "assemble.h"
#include "blockdev.h"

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

static int identify(const struct invocation *call)
{
	dev_t device = blockdev_number(call->operands[0]);
	struct config *config;
	bool origin, ours;
	char **name;

	for (name = config_names(); *name; name++) {
		config = config_get_devices(*name);
		origin = blockdev_is(device, config->origin);
		ours = origin || blockdev_is(device, config->cache);
		free(config);
		if (!ours)
			continue;
		printf("SIZECACHE_NAME=%s\nSIZECACHE_ROLE=%s\n", *name,
		       origin ? "origin" : "cache");
		if (origin)
			print_kept_links();
		return EXIT_OK;
	}
	return EXIT_FAILED;
}

const struct command udev_command = {
	"udev", "DEVICE", "Say whether a device belongs to a cache (for the udev rules)", 1, 1,
	NULL, identify,
};
