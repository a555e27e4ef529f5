// SPDX-License-Identifier: GPL-2.0-only
#include <fcntl.h>
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>
#include <uuid/uuid.h>

#include "../../metadata/checksum.h"
#include "blockdev.h"
#include "image.h"

static void submit(struct sc_disk *disk, enum sc_disk_op op, u64 block, u32 count, void *buffer)
{
	struct image *image = container_of(disk, struct image, disk);
	ssize_t size = (ssize_t)count * SC_BLOCK_SIZE, done = size;
	off_t at = (off_t)block * SC_BLOCK_SIZE;

	if (op == SC_DISK_READ)
		done = pread(image->fd, buffer, size, at);
	else if (op == SC_DISK_WRITE)
		done = pwrite(image->fd, buffer, size, at);
	if (done != size || (op != SC_DISK_READ && fsync(image->fd)))
		image->error = -EIO;
}

static int wait_for_io(struct sc_disk *disk)
{
	struct image *image = container_of(disk, struct image, disk);
	int error = image->error;

	image->error = 0;
	return error;
}

static int flush_origin(void *host)
{
	struct image *image = host;

	return image->origin_fd >= 0 && fsync(image->origin_fd) ? -EIO : 0;
}

static struct image *wrap(const char *path, int fd)
{
	struct image *image = allocate(1, sizeof(*image));

	/* The module's I/O does not pass through the page cache, which may be out of date. */
	posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED);
	image->path = path;
	image->fd = fd;
	image->origin_fd = -1;
	image->disk = (struct sc_disk) { max(lseek(fd, 0, SEEK_END), 0) / SC_BLOCK_SIZE, submit,
					wait_for_io };
	return image;
}

/* The device must not be in use. */
struct image *image_open(const char *path, int flags)
{
	return wrap(path, blockdev_open_unused(path, flags));
}

/* NULL if it cannot be opened. */
struct image *image_try_open(const char *path, int flags)
{
	int fd = open(path, flags | O_CLOEXEC);

	return fd < 0 ? NULL : wrap(path, fd);
}

/* The same, read-only, whether or not it is in use. */
struct image *image_peek(const char *path)
{
	return image_try_open(path, O_RDONLY | O_NONBLOCK);
}

void image_close(struct image *image)
{
	sc_pool_destroy(&image->pool);
	close(image->fd);
	free(image);
}

static int refuse_blank(struct image *image, int r)
{
	if (!r && image->pool.supers.blank)
		return sc_refuse(image->why, -ENOMEDIUM,
				 "the device is blank: it is not a cache device");
	return r;
}

/* On an error, image->why tells more. */
int image_read_super(struct image *image)
{
	uuid_t uuid;

	uuid_generate(uuid);
	sc_super_release(&image->pool.supers);
	return refuse_blank(image,
			    sc_super_read(&image->pool.supers, &image->disk, uuid, image->why));
}

/* After -EUCLEAN the pool holds what came before the damage. Other errors end the program. */
int image_load(struct image *image)
{
	struct sc_pool_setup setup = { &image->disk };
	struct sc_knobs knobs;
	int r;

	sc_knobs_init(&knobs);
	/* The module may have had the memory for only part of the device. */
	if (!image_read_super(image))
		setup.max_blocks = le64_to_cpu(image->pool.supers.super->used_blocks);
	sc_super_release(&image->pool.supers);
	r = refuse_blank(image, sc_pool_init(&image->pool, &setup, &knobs, image->why));
	if (r)
		fail(r == -EUCLEAN ? EXIT_DAMAGED : EXIT_FAILED, "%s: %s", image->path, image->why);
	r = sc_pool_load(&image->pool, true, image->why);
	if (r && r != -EUCLEAN)
		fail(r == -ENOMEM ? EXIT_FAILED : EXIT_DAMAGED, "%s: %s", image->path, image->why);
	return r;
}

/* A bit for each origin. */
u64 image_members(const struct image *image)
{
	u64 members = 0;
	u32 i;

	for (i = 0; i < SC_MAX_ORIGINS; i++)
		if (sc_origin_has(&image->pool.supers.origins[i], SC_STATE_MEMBER))
			members |= BIT_ULL(i);
	return members;
}

/* For a loaded image. Its core can then be started, with image->origin_fd as its origin. */
void image_choose_origin(struct image *image, u32 number)
{
	struct sc_setup setup = { { .flush_origin = flush_origin }, image, number, true };
	struct sc_knobs knobs;

	sc_knobs_init(&knobs);
	if (sc_core_open(&image->core, &image->pool, &setup, &knobs, image->why))
		fail(EXIT_FAILED, "%s: %s", image->path, image->why);
}

int image_read_block(struct image *image, u32 slot, void *block)
{
	if (sc_disk_io(&image->disk, SC_DISK_READ, image->pool.data_block + slot, 1, block))
		return -EIO;
	return sc_block_checksum(block) == image->pool.space.checksums[slot] ? 0 : -EBADMSG;
}

char *image_uuid(const struct sc_super *super)
{
	char text[UUID_STR_LEN];

	uuid_unparse(super->uuid, text);
	return text_of("%s", text);
}

/* Ends the program unless the device can be a cache, and is blank or may be overwritten. */
void image_check_replaceable(struct image *image, bool force)
{
	int r = image_read_super(image);
	char *found = blockdev_signature(image->path);

	if (r == -EINVAL || r == -EIO || r == -ENOMEM)
		fail(EXIT_FAILED, "%s: %s", image->path, image->why);
	if (!r && sc_super_has(image->pool.supers.super, SC_STATE_MAYBE_DIRTY))
		found = "a dm-sizecache cache that may have dirty data (see 'sizecache recover')";
	else if (r != -ENOMEDIUM && r != -EMEDIUMTYPE)
		found = "a dm-sizecache cache";
	else if (!found && r == -EMEDIUMTYPE)
		found = "data of an unknown kind";
	if (found && !force)
		fail(EXIT_REFUSED, "%s holds %s; --force destroys it", image->path, found);
}

/* Leaves the device blank. */
bool image_erase(struct image *image)
{
	void *zeros = allocate(1, SZ_1M);
	int r = sc_disk_io(&image->disk, SC_DISK_WRITE, 0, SZ_1M / SC_BLOCK_SIZE, zeros);

	free(zeros);
	return !r;
}

void image_format(struct image *image)
{
	blockdev_wipe_signatures(image->fd, image->path);
	if (!image_erase(image) || image_read_super(image) != -ENOMEDIUM ||
	    sc_super_write(&image->pool.supers, &image->disk))
		fail(EXIT_FAILED, "cannot write to %s", image->path);
}

/* All but the first MiB, since what is discarded need not read as zeros. It is only a hint. */
void image_discard(struct image *image)
{
	u64 end = image->disk.blocks * SC_BLOCK_SIZE, range[2];

	for (range[0] = SZ_1M; range[0] < end; range[0] += range[1]) {
		range[1] = min_t(u64, end - range[0], SZ_1G);
		if (ioctl(image->fd, BLKDISCARD, range))
			break;
		if (end > SZ_1G)
			progress("Discarding", range[0], end);
	}
	progress_end();
}

void image_print_size(const struct image *image)
{
	u64 blocks = le64_to_cpu(image->pool.supers.super->data_blocks);

	printf("It holds %s. When full it needs about %s of RAM, or up to %s for very small extents.\n",
	       human_size(blocks * SC_BLOCK_SIZE),
	       human_size(sc_core_estimate_memory(blocks, SZ_64K)),
	       human_size(sc_core_estimate_memory(blocks, SC_BLOCK_SIZE)));
}

void image_fingerprint(int fd, struct sc_origin_id *id)
{
	static u8 chunk[SC_FINGERPRINT_SECTORS << SC_SECTOR_SHIFT];
	u32 i;

	id->known_chunks = 0;
	for (i = 0; i < SC_FINGERPRINT_CHUNKS; i++) {
		if (pread(fd, chunk, sizeof(chunk), (off_t)(i * sizeof(chunk))) != sizeof(chunk))
			continue;
		id->chunks[i] = cpu_to_le32(sc_checksum(SC_CHECKSUM_SEED, chunk, sizeof(chunk)));
		if (!i)
			sc_fingerprint_set_head(id, chunk);
		id->known_chunks |= cpu_to_le32(BIT(i));
	}
}
