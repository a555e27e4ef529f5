// SPDX-License-Identifier: GPL-2.0-only
#include "blockdev.h"
#include "identity.h"
#include "mapper.h"
#include "search.h"
#include "superblock.h"

/* The ways to know a device again, the most lasting first. A NULL attribute asks libblkid. */
static const struct identity_kind {
	const char *prefix, *attribute, *blkid_key;
	bool weak;	/* cheap enclosures share serial numbers, and copies share UUIDs */
} kinds[] = {
	{ "dm-uuid:", "dm/uuid" },
	{ "dm-name:", "dm/name" },
	{ "md:", "md/uuid" },
	{ "partuuid:", NULL, "PART_ENTRY_UUID" },
	{ "wwid:", "wwid", NULL, true },
	{ "scsi:", "device/wwid", NULL, true },
	{ "serial:", "serial", NULL, true },
	{ "loop:", "loop/backing_file" },
	{ "uuid:", NULL, "UUID", true },
};

/* NULL for "path:", the last resort, and for a cache device's. */
static const struct identity_kind *kind_of(const char *identity)
{
	size_t i;

	for (i = 0; i < ARRAY_SIZE(kinds); i++)
		if (starts_with(identity, kinds[i].prefix))
			return &kinds[i];
	return NULL;
}

static char *identity_of_kind(dev_t device, const struct identity_kind *kind)
{
	char *value = kind->attribute ? blockdev_attribute(device, kind->attribute) :
					blockdev_probe(device, kind->blkid_key);
	char *word = value ? escaped(value) : NULL;
	char *identity = value ? text_of("%s%s", kind->prefix, word) : NULL;

	free(word);
	free(value);
	return identity;
}

static char *identity_by_path(dev_t device)
{
	char *path = blockdev_path(device), *identity = text_of("path:%s", path);

	free(path);
	return identity;
}

static dev_t find_twin(dev_t device, const char *identity)
{
	dev_t *all = identity_find_all(identity), twin = all[0] == device ? all[1] : all[0];

	free(all);
	return twin;
}

/* One that no other device has now. NULL, and a device in @twin, if it has only shared ones. */
char *identity_of(dev_t device, dev_t *twin)
{
	char *identity;
	size_t i;

	*twin = 0;
	for (i = 0; i < ARRAY_SIZE(kinds); i++) {
		identity = identity_of_kind(device, &kinds[i]);
		if (!identity)
			continue;
		*twin = find_twin(device, identity);
		if (!*twin)
			return identity;
		free(identity);
	}
	return *twin ? NULL : identity_by_path(device);
}

/* Whether a disk that has never been the origin could well answer to it. */
bool identity_is_weak(const char *identity)
{
	return !kind_of(identity) || kind_of(identity)->weak;
}

static bool attribute_starts(dev_t device, const char *name, const char *prefix)
{
	char *text = blockdev_attribute(device, name);
	bool starts = text && starts_with(text, prefix);

	free(text);
	return starts;
}

static bool is_running_origin(dev_t device)
{
	dev_t *holders = blockdev_list(device, "holders"), *holder;
	struct mapping mapping;
	bool is = false;
	char *name;

	for (holder = holders; *holder && !is; holder++) {
		name = attribute_starts(*holder, "dm/uuid", MAPPER_UUID_PREFIX) ?
		       blockdev_attribute(*holder, "dm/name") : NULL;
		if (name && mapper_find(name, &mapping)) {
			is = mapping.origin == device;
			mapper_release(&mapping);
		}
		free(name);
	}
	free(holders);
	return is;
}

/* Cache devices are known as "sizecache:" and their UUID. */
bool identity_is(dev_t device, const char *identity)
{
	char *own;
	bool is;

	/* A cached device shows its origin's contents; a suspended one would hang. */
	if (!blockdev_sectors(device) || attribute_starts(device, "dm/suspended", "1") ||
	    (!starts_with(identity, "dm-") &&
	     attribute_starts(device, "dm/uuid", MAPPER_UUID_PREFIX)))
		return false;
	/* Another cache's origin is not read, since it may hang. */
	if (starts_with(identity, CACHE_IDENTITY_PREFIX))
		own = is_running_origin(device) ? NULL : superblock_identity(device);
	else if (kind_of(identity))
		own = identity_of_kind(device, kind_of(identity));
	else
		own = identity_by_path(device);
	is = own && !strcmp(own, identity);
	free(own);
	return is;
}

static bool is_held_by_match(dev_t device, const char *identity)
{
	dev_t *holders = blockdev_list(device, "holders"), *holder;
	bool is = false;

	for (holder = holders; *holder && !is; holder++)
		is = identity_is(*holder, identity);
	free(holders);
	return is;
}

static bool is_top_match(dev_t device, const char *identity)
{
	return identity_is(device, identity) && !is_held_by_match(device, identity);
}

static bool takes_a_read(const char *identity)
{
	return starts_with(identity, CACHE_IDENTITY_PREFIX) ||
	       (kind_of(identity) && !kind_of(identity)->attribute);
}

/* Ends with two zeros. Of a stack of devices that all match, it has only the top one. */
dev_t *identity_find_all(const char *identity)
{
	dev_t *all = blockdev_list_all(), *device, *kept = all;

	if (takes_a_read(identity))
		kept += search_devices(all, is_top_match, identity);
	else
		for (device = all; *device; device++)
			if (is_top_match(*device, identity))
				*kept++ = *device;
	kept[0] = 0;
	kept[1] = 0;
	return all;
}

/* A copy of a device that hangs must not pass for the only one. */
static bool has_hung_twin(dev_t found)
{
	static dev_t warned_of;
	dev_t *all = blockdev_list_all(), *device = all, twin;

	while (*device && (*device == found || !search_has_given_up_on(*device) ||
			   blockdev_sectors(*device) != blockdev_sectors(found) ||
			   is_running_origin(*device)))
		device++;
	twin = *device;
	free(all);
	if (twin && found != warned_of) {
		warn("%s does not answer, and %s has its size and could be its copy, so both count as absent",
		     blockdev_path(twin), blockdev_path(found));
		warned_of = found;
	}
	return twin;
}

/* Returns 0 if it is not there. */
dev_t identity_find(const char *identity)
{
	dev_t *all = identity_find_all(identity), device = all[0];

	if (all[1])
		fail(EXIT_FAILED, "both %s and %s answer to %s; detach the copies",
		     blockdev_path(all[0]), blockdev_path(all[1]), identity);
	free(all);
	return device && takes_a_read(identity) && has_hung_twin(device) ? 0 : device;
}
