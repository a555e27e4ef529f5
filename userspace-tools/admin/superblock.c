// SPDX-License-Identifier: GPL-2.0-only
#include <fcntl.h>
#include <unistd.h>

#include "blockdev.h"
#include "image.h"
#include "superblock.h"

/* NULL unless it has a sound superblock. */
static struct image *open_cache(dev_t cache, int flags)
{
	char *path = blockdev_path(cache);
	struct image *image = image_try_open(path, flags);

	free(path);
	if (!image)
		return NULL;
	image->path = "the cache device";
	if (!image_read_super(image))
		return image;
	image_close(image);
	return NULL;
}

static bool read_super(dev_t cache, struct sc_super *super)
{
	struct image *image = open_cache(cache, O_RDONLY | O_NONBLOCK);

	if (!image)
		return false;
	*super = *image->pool.supers.super;
	image_close(image);
	return true;
}

/* NULL unless it is a cache device. One leg of a mirror may begin like one, but is not. */
char *superblock_identity(dev_t cache)
{
	struct sc_super super;
	char *uuid, *identity;
	u64 blocks;

	if (!read_super(cache, &super))
		return NULL;
	blocks = sc_super_device_blocks(&super);
	if (blockdev_is_array_member(cache, blocks * SC_BLOCK_SIZE))
		return NULL;
	uuid = image_uuid(&super);
	identity = text_of(CACHE_IDENTITY_PREFIX "%s", uuid);
	free(uuid);
	return identity;
}

/* Whether it may hold dirty data; @in_doubt if it cannot be read. */
bool superblock_says_dirty(dev_t cache, bool in_doubt)
{
	struct sc_super super;

	return read_super(cache, &super) ? sc_super_has(&super, SC_STATE_MAYBE_DIRTY) : in_doubt;
}

u64 superblock_origin_sectors(dev_t cache)
{
	struct sc_super super;

	return read_super(cache, &super) ? le64_to_cpu(super.lone_origin.sectors) : 0;
}

static void take_fingerprint(dev_t origin, struct sc_origin_id *id)
{
	char *path = blockdev_path(origin);
	int fd = open(path, O_RDONLY | O_CLOEXEC);

	posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED);
	image_fingerprint(fd, id);
	if (fd >= 0)
		close(fd);
	free(path);
}

/* Compares the first MiB of @origin with what the cache remembers. */
enum likeness superblock_likeness(dev_t cache, dev_t origin)
{
	struct sc_origin_id now = {};
	struct sc_super super;

	take_fingerprint(origin, &now);
	if (!read_super(cache, &super) || !(super.lone_origin.known_chunks & now.known_chunks))
		return LIKENESS_UNKNOWN;
	return sc_fingerprints_differ(&super.lone_origin, &now) ? LIKENESS_OTHER : LIKENESS_SAME;
}

static bool write_cold(struct image *image)
{
	bool done;

	image->pool.supers.origins->clean_since = cpu_to_le64(U64_MAX);
	done = !sc_super_write(&image->pool.supers, &image->disk);
	image_close(image);
	return done;
}

/* The cache will then take any origin, so it fails if there may be dirty data. */
bool superblock_forget_origin(dev_t cache)
{
	struct image *image = open_cache(cache, O_RDWR | O_EXCL);

	if (!image)
		return false;
	if (sc_super_has(image->pool.supers.super, SC_STATE_MAYBE_DIRTY)) {
		image_close(image);
		return false;
	}
	sc_super_dismiss(&image->pool.supers, 0);
	return write_cold(image);
}

/* With no serial to go by, the module takes a disk of any name that has these contents. */
bool superblock_take_origin(dev_t cache, dev_t origin)
{
	struct image *image = open_cache(cache, O_RDWR | O_EXCL);

	if (!image)
		return false;
	image->pool.supers.origins->id.serial = 0;
	take_fingerprint(origin, &image->pool.supers.origins->id);
	return write_cold(image);
}
