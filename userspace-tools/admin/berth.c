// SPDX-License-Identifier: GPL-2.0-only
#include <fcntl.h>
#include <unistd.h>

#include "berth.h"
#include "blockdev.h"
#include "image.h"
#include "mapper.h"
#include "origin.h"
#include "runtime.h"
#include "sharing.h"
#include "superblock.h"
#include "tabs.h"

/* @config may be NULL. */
bool berth_may_discard(const struct invocation *call, const struct config *config)
{
	return !option_given(call, "no-discard") && (!config || config->knobs.trim);
}

struct berth berth_from(const struct invocation *call, const char *path)
{
	return (struct berth) {
		.path = path,
		.device = blockdev_number(path),
		.share = option_given(call, "share"),
		.force = option_given(call, "force"),
	};
}

static void join(struct berth *berth, u64 taken)
{
	if (taken == U64_MAX)
		fail(EXIT_REFUSED, "%s has %u origins, which is as many as it can", berth->path,
		     SC_MAX_ORIGINS);
	berth->joins = true;
	berth->number = 0;
	while (taken & BIT_ULL(berth->number))
		berth->number++;
}

/* A partition table or a label can be put on an old cache device and leave it one superblock. */
static void check_still_a_cache(const struct berth *berth)
{
	char **running = mapper_names_on(berth->device), *found = NULL;

	if (!*running) {
		close(blockdev_open_unused(berth->path, O_RDWR));
		found = blockdev_signature(berth->path);
	}
	if (found)
		fail(EXIT_REFUSED, "%s was once a cache device, but now holds %s", berth->path,
		     found);
	free_text_list(running);
}

static void check_replaceable(const struct berth *berth)
{
	struct image *image = image_open(berth->path, O_RDWR);
	char *signature = blockdev_signature(berth->path);
	int r = image_read_super(image);

	origin_check_unrecorded(berth->device, berth->path, "");
	if (berth->share && (r == -EUCLEAN || r == -EOPNOTSUPP))
		fail(EXIT_DAMAGED, "%s cannot be shared: %s", berth->path, image->why);
	if (!r && image_members(image) && !signature && !berth->force)
		warn("to add an origin to those that %s has, use --share", berth->path);
	if (r || image_members(image) || signature || !(berth->share || berth->takes_empty))
		image_check_replaceable(image, berth->force);
	image_close(image);
	free(signature);
}

/* Ends the program unless the device can take one more origin. It writes nothing. */
void berth_check(struct berth *berth)
{
	char *identity = superblock_identity(berth->device);
	u64 recorded = identity ? sharing_recorded_numbers(identity, "") : 0;
	u64 taken = identity ? recorded | superblock_members(berth->device) : 0;

	berth->identity = identity;
	berth->joins = false;
	berth->number = 0;
	if (taken && berth->share) {
		if (!recorded)
			check_still_a_cache(berth);
		join(berth, taken);
		return;
	}
	if (recorded || (taken && blockdev_is_claimed(berth->device)))
		warn("to add an origin to those that %s has, use --share", berth->path);
	check_replaceable(berth);
}

void berth_prepare(struct berth *berth)
{
	struct image *image;
	char *lines;

	if (berth->joins) {
		if (berth->number)
			sharing_prepare_new_format(berth->device);
		printf("Sharing %s, as its origin %u.\n", berth->path, berth->number);
		return;
	}
	lines = tabs_using(berth->device);
	image = image_open(berth->path, O_RDWR);
	image_format(image);
	if (berth->discard)
		image_discard(image);
	printf("Formatted %s.\n", berth->path);
	image_print_size(image);
	image_close(image);
	tabs_warn(lines);
	berth->identity = superblock_identity(berth->device);
	if (!berth->identity)
		fail(EXIT_FAILED, "%s cannot be read back", berth->path);
}

static void erase(const char *path, bool discard)
{
	struct image *image = image_try_open(path, O_RDWR | O_EXCL);

	if (!image || !image_erase(image))
		warn("%s could not be erased; format it before it is used again", path);
	else if (discard)
		image_discard(image);
	if (image)
		image_close(image);
}

static bool is_deserted(dev_t cache, const char *name)
{
	char *identity = superblock_identity(cache);
	bool is = identity && !superblock_members(cache) &&
		  !sharing_recorded_numbers(identity, name);

	free(identity);
	return is;
}

/* It looks before it locks, because the lock would wait for any origin that is slow to start. */
void berth_erase_if_deserted(dev_t cache, const char *name, bool discard)
{
	char *path = blockdev_path(cache);

	if (is_deserted(cache, name)) {
		lock_ssd(cache, true);
		if (is_deserted(cache, name))
			erase(path, discard);
		unlock_ssd();
	}
	free(path);
}

/*
 * Ends all that a cache device has of the stopped cache @name, dirty or not, and erases the
 * device if nobody is left on it. The superblock is told first, so that an erasure which
 * is cut short leaves nothing that could be served.
 *
 * Two that leave at once each see the other's record. So when @name's no longer has the
 * device, call berth_erase_if_deserted() too.
 */
void berth_clear(dev_t cache, u32 number, const char *name, bool discard)
{
	char *path = blockdev_path(cache), *identity = superblock_identity(cache);

	if (identity && (sharing_recorded_numbers(identity, name) & BIT_ULL(number)))
		warn("origin %u of %s is left alone: another cache has it", number, path);
	else if (!identity || !superblock_give_up_origin(cache, number))
		warn("%s cannot be written, and what it has of %s is out of date; wipe it, or if it is shared, send 'give_up %u' to a cache on it with 'dmsetup message'",
		     path, name, number);
	else
		berth_erase_if_deserted(cache, name, discard);
	free(identity);
	free(path);
}
