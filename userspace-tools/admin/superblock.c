// SPDX-License-Identifier: GPL-2.0-only
#include <fcntl.h>
#include <unistd.h>

#include "blockdev.h"
#include "image.h"
#include "mapper.h"
#include "runtime.h"
#include "superblock.h"

#define READ_TRIES 3

/* NULL unless it has a sound superblock. */
static struct image *open_cache(dev_t cache, int flags)
{
	char *path = blockdev_path(cache);
	struct image *image = NULL;
	int tries, r = -EUCLEAN;

	/* The module may be rewriting both copies for another origin while they are read. */
	for (tries = 0; tries < READ_TRIES && r == -EUCLEAN; tries++) {
		image = image_try_open(path, flags);
		r = image ? image_read_super(image) : -ENODEV;
		if (image && r)
			image_close(image);
	}
	free(path);
	if (r)
		return NULL;
	image->path = "the cache device";
	return image;
}

struct glimpse {
	struct sc_super super;
	struct sc_origin_entry entry;	/* of one origin */
	u64 members;
};

static bool read_super(dev_t cache, u32 number, struct glimpse *seen)
{
	struct image *image = open_cache(cache, O_RDONLY | O_NONBLOCK);

	if (!image)
		return false;
	*seen = (struct glimpse) { *image->pool.supers.super, image->pool.supers.origins[number],
				   image_members(image) };
	image_close(image);
	return true;
}

/* NULL unless it is a cache device. One leg of a mirror may begin like one, but is not. */
char *superblock_identity(dev_t cache)
{
	struct glimpse seen;
	char *uuid, *identity;
	u64 blocks;

	if (!read_super(cache, 0, &seen))
		return NULL;
	blocks = sc_super_device_blocks(&seen.super);
	if (blockdev_is_array_member(cache, blocks * SC_BLOCK_SIZE))
		return NULL;
	uuid = image_uuid(&seen.super);
	identity = text_of(CACHE_IDENTITY_PREFIX "%s", uuid);
	free(uuid);
	return identity;
}

/* A bit for each origin that it knows; all of them if it cannot be read. */
u64 superblock_members(dev_t cache)
{
	struct glimpse seen;

	return read_super(cache, 0, &seen) ? seen.members : U64_MAX;
}

bool superblock_has_table(dev_t cache)
{
	struct glimpse seen;

	return read_super(cache, 0, &seen) && sc_super_has_table(&seen.super);
}

/* How much more it would hold if it took up the whole device. */
u64 superblock_grown_bytes(dev_t cache)
{
	struct glimpse seen;
	u64 before;

	if (!read_super(cache, 0, &seen))
		return 0;
	before = le64_to_cpu(seen.super.data_blocks);
	sc_super_grow(&seen.super, blockdev_sectors(cache) / SC_BLOCK_SECTORS);
	return (le64_to_cpu(seen.super.data_blocks) - before) * SC_BLOCK_SIZE;
}

/* Whether it may hold dirty data of that origin; @in_doubt if it cannot be read. */
bool superblock_says_dirty(dev_t cache, u32 number, bool in_doubt)
{
	struct glimpse seen;

	return read_super(cache, number, &seen) ?
	       sc_origin_has(&seen.entry, SC_STATE_MAYBE_DIRTY) : in_doubt;
}

u64 superblock_origin_sectors(dev_t cache, u32 number)
{
	struct glimpse seen;

	return read_super(cache, number, &seen) ? le64_to_cpu(seen.entry.id.sectors) : 0;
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
enum likeness superblock_likeness(dev_t cache, u32 number, dev_t origin)
{
	struct sc_origin_id now = {};
	struct glimpse seen;

	take_fingerprint(origin, &now);
	if (!read_super(cache, number, &seen) || !(seen.entry.id.known_chunks & now.known_chunks))
		return LIKENESS_UNKNOWN;
	return sc_fingerprints_differ(&seen.entry.id, &now) ? LIKENESS_OTHER : LIKENESS_SAME;
}

static bool write_and_close(struct image *image)
{
	bool done = !sc_super_write(&image->pool.supers, &image->disk);

	image_close(image);
	return done;
}

/* While any origin runs, the superblock is the module's to write. */
static bool dismiss_by_message(dev_t cache, u32 number, bool even_dirty)
{
	char *message = text_of("%s %u", even_dirty ? "give_up" : "forget", number);
	char **names = mapper_names_on(cache), **name;
	bool done = false;

	for (name = names; *name && !done; name++)
		done = mapper_message(*name, message);
	free_text_list(names);
	free(message);
	return done;
}

/* The claim fails while the module has the device, and keeps the module out meanwhile. */
static bool dismiss_directly(dev_t cache, u32 number, bool even_dirty)
{
	struct image *image = open_cache(cache, O_RDWR | O_EXCL);

	if (!image)
		return false;
	if (!even_dirty &&
	    sc_origin_has(&image->pool.supers.origins[number], SC_STATE_MAYBE_DIRTY)) {
		image_close(image);
		return false;
	}
	sc_super_dismiss(&image->pool.supers, number);
	return write_and_close(image);
}

static bool dismiss(dev_t cache, u32 number, bool even_dirty)
{
	struct glimpse seen;
	bool done;

	if (!read_super(cache, number, &seen) ||
	    (!even_dirty && sc_origin_has(&seen.entry, SC_STATE_MAYBE_DIRTY)))
		return false;
	/* Only version 1 can have data of an origin that is no member. */
	if (!(seen.members & BIT_ULL(number)) && (number || sc_super_has_table(&seen.super)))
		return true;
	/* The lock would wait for any origin that is slow to start. */
	if (dismiss_by_message(cache, number, even_dirty))
		return true;
	lock_ssd(cache, true);
	done = dismiss_directly(cache, number, even_dirty) ||
	       dismiss_by_message(cache, number, even_dirty);
	unlock_ssd();
	return done;
}

/* Any origin can then have that number, so it fails if there may be dirty data. */
bool superblock_forget_origin(dev_t cache, u32 number)
{
	return dismiss(cache, number, false);
}

bool superblock_give_up_origin(dev_t cache, u32 number)
{
	return dismiss(cache, number, true);
}

/*
 * With no serial to go by, the module takes a disk of any name that has these contents.
 * If there may be dirty data, no other origin may be running.
 */
bool superblock_take_origin(dev_t cache, u32 number, dev_t origin)
{
	struct sc_origin_entry *entry;
	struct image *image;
	bool done;

	lock_ssd(cache, true);
	image = open_cache(cache, O_RDWR | O_EXCL);
	if (image) {
		entry = &image->pool.supers.origins[number];
		entry->id.serial = 0;
		take_fingerprint(origin, &entry->id);
		entry->clean_since = cpu_to_le64(U64_MAX);
	}
	done = image ? write_and_close(image) : superblock_forget_origin(cache, number);
	unlock_ssd();
	return done;
}
