// SPDX-License-Identifier: GPL-2.0-only
/*
 * A guard is a tiny mapping, NAME.guard. If several devices could be the origin, the others get
 * NAME.guard2 and so on.
 *
 * All device-mapper devices share their claims. That lets the cache take over from the guard with
 * no gap, but it lets LVM in too. So the guard of an origin that LVM would recognise is *sealed*:
 * it lies on a loop device, which keeps a claim that is shared with nobody.
 */
#include <fcntl.h>
#include <linux/loop.h>
#include <linux/major.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "blockdev.h"
#include "guard.h"
#include "mapper.h"

#define LOOP_CONTROL	"/dev/loop-control"
#define LOOP_CONTROL_MINOR 237
#define RELEASE_TRIES	100
#define RELEASE_POLL_US	50000

static bool is_guard_of(const char *name, const char *mapper_name)
{
	size_t length = strlen(name);

	return mapper_name && !strncmp(mapper_name, name, length) &&
	       !strncmp(mapper_name + length, ".guard", strlen(".guard"));
}

static char *unused_guard_name(const char *name)
{
	char *guard = text_of("%s.guard", name);
	u32 number;

	for (number = 2; mapper_exists(guard); number++) {
		free(guard);
		guard = text_of("%s.guard%u", name, number);
	}
	return guard;
}

/* The name of the unsealed guard on @origin, or NULL. */
static char *guard_upon(const char *name, dev_t origin, size_t *nr_holders)
{
	dev_t *holders = blockdev_list(origin, "holders");
	char *guard = NULL, *holder;

	for (*nr_holders = 0; holders[*nr_holders]; ++*nr_holders) {
		holder = blockdev_attribute(holders[*nr_holders], "dm/name");
		if (!guard && is_guard_of(name, holder))
			guard = holder;
		else
			free(holder);
	}
	free(holders);
	return guard;
}

/* The last whole block, where no signature is looked for. */
static u64 guarded_sector(dev_t origin)
{
	return sc_block_start(blockdev_sectors(origin)) - SC_BLOCK_SECTORS;
}

static void create_guard(const char *name, dev_t device, u64 sector)
{
	char *guard = unused_guard_name(name);
	char *parameters = text_of("%u:%u %llu", major(device), minor(device), sector);
	struct table table = {
		.name = guard,
		.type = "linear",
		.parameters = parameters,
		.sectors = SC_BLOCK_SECTORS,
		.read_only = true,
		.hidden = true,
	};

	if (!mapper_create(&table))
		warn("the origin of %s could not be locked; do not use it without the cache: %s",
		     name, mapper_error());
	free(parameters);
	free(guard);
}

/* Returns -1 if there is none. */
static int open_free_loop(void)
{
	int control, fd;
	char *path;

	/* Opening it loads the module, but an initramfs has no such node before then. */
	mknod(LOOP_CONTROL, S_IFCHR | 0600, makedev(MISC_MAJOR, LOOP_CONTROL_MINOR));
	control = open(LOOP_CONTROL, O_RDWR | O_CLOEXEC);
	if (control < 0)
		return -1;
	path = text_of("/dev/loop%d", ioctl(control, LOOP_CTL_GET_FREE));
	fd = open(path, O_RDONLY | O_CLOEXEC);
	close(control);
	free(path);
	return fd;
}

/* The loop device keeps our open file, and so its claim, until the guard lets go of it. */
static bool attach_loop(int loop, dev_t origin)
{
	int fd = blockdev_claim(origin);
	struct loop_config setup = {
		.fd = fd,
		.info.lo_offset = sc_bytes(guarded_sector(origin)),
		.info.lo_sizelimit = SC_BLOCK_SIZE,
		.info.lo_flags = LO_FLAGS_READ_ONLY | LO_FLAGS_AUTOCLEAR,
	};
	bool done = fd >= 0 && !ioctl(loop, LOOP_CONFIGURE, &setup);

	if (fd >= 0)
		close(fd);
	return done;
}

static bool is_seal(dev_t device)
{
	char *file = blockdev_attribute(device, "loop/backing_file");
	bool is = file && blockdev_sectors(device) == SC_BLOCK_SECTORS;

	free(file);
	return is;
}

/* udev may have a seal open for a moment longer. */
static void remove_guard(const char *guard)
{
	dev_t below = mapper_first_device(guard);
	int tries;

	if (!mapper_remove(guard))
		fail(EXIT_FAILED, "cannot remove %s: %s", guard, mapper_error());
	for (tries = 0; tries < RELEASE_TRIES && is_seal(below); tries++)
		usleep(RELEASE_POLL_US);
}

void guard_origin(const struct config *config, dev_t origin)
{
	size_t nr_holders;
	char *guard = guard_upon(config->name, origin, &nr_holders);
	int loop = -1;

	if (!guard && !nr_holders && guard_exists(config->name) && blockdev_is_claimed(origin))
		return;
	if (nr_holders == !!guard && blockdev_has_type(origin, "LVM2_member")) {
		loop = open_free_loop();
		if (loop < 0)
			warn("with no loop device, LVM cannot be kept from the origin of %s",
			     config->name);
	}
	if (guard && loop >= 0)
		remove_guard(guard);
	if (loop >= 0 && attach_loop(loop, origin))
		create_guard(config->name, blockdev_number_of(loop), 0);
	else if (!guard || loop >= 0)
		create_guard(config->name, origin, guarded_sector(origin));
	if (loop >= 0)
		close(loop);
	free(guard);
}

/* Leaves the origin under a guard that is not sealed. */
void guard_admit_cache(const struct config *config, dev_t origin)
{
	size_t nr_holders;
	char *guard = guard_upon(config->name, origin, &nr_holders);

	if (!guard) {
		unguard_origin(config->name);
		if (nr_holders || !blockdev_is_claimed(origin))
			create_guard(config->name, origin, guarded_sector(origin));
	}
	free(guard);
}

void unguard_origin(const char *name)
{
	char **names = mapper_names(), **each;

	for (each = names; *each; each++)
		if (is_guard_of(name, *each))
			remove_guard(*each);
	free_text_list(names);
}

bool guard_exists(const char *name)
{
	char **names = mapper_names(), **each;
	bool exists = false;

	for (each = names; *each; each++)
		exists |= is_guard_of(name, *each);
	free_text_list(names);
	return exists;
}

bool guard_is_only_holder(const char *name, dev_t origin)
{
	size_t nr_holders;
	char *guard = guard_upon(name, origin, &nr_holders);
	bool only = guard && nr_holders == 1;

	free(guard);
	return only;
}
