// SPDX-License-Identifier: GPL-2.0-only
/*
 * What is known about the origin: which disk it is, whether it was changed
 * behind our back, and how long it takes. It has no header of ours to tell.
 */
#include <linux/blkdev.h>
#include <linux/random.h>

#include "../metadata/checksum.h"
#include "hold.h"

#define PRINT_SECTORS	(SC_FINGERPRINT_CHUNKS * SC_FINGERPRINT_SECTORS)
#define CHUNK_BLOCKS	(SC_FINGERPRINT_SECTORS / SC_BLOCK_SECTORS)
#define PRINT_QUIET	(5 * HZ)
/* Clean extents compared with the origin: the lowest, and some at random. */
#define FIRST_SAMPLES	8
#define SAMPLES		32

static int read_origin(struct sc_cache *cache, u64 sector, const struct sc_buffer *buffer,
		       size_t bytes)
{
	struct sc_transfer transfer;

	sc_transfer_init(&transfer, &cache->bios);
	sc_transfer_buffer(&transfer, cache->origin, REQ_OP_READ, sector, buffer, 0, bytes);
	return sc_transfer_wait(&transfer);
}

static u32 chunks_within(u64 sectors)
{
	return min_t(u64, sectors / SC_FINGERPRINT_SECTORS, SC_FINGERPRINT_CHUNKS);
}

static __le32 mask_of(u32 first, u32 end)
{
	return cpu_to_le32(BIT_ULL(end) - BIT_ULL(first));
}

/* Returns true if the origin begins with a superblock of ours. */
static bool take_fingerprint(struct sc_cache *cache, u64 sectors, struct sc_origin_id *id,
			     gfp_t gfp)
{
	u32 block, sum = 0, chunks = chunks_within(sectors);
	struct sc_buffer buffer;
	bool is_cache = false;

	id->known_chunks = 0;
	if (!chunks || sc_buffer_alloc(&buffer, chunks * CHUNK_BLOCKS, gfp))
		return false;
	if (!read_origin(cache, 0, &buffer, sc_bytes(chunks * SC_FINGERPRINT_SECTORS))) {
		for (block = 0; block < chunks * CHUNK_BLOCKS; block++) {
			sum = sc_checksum(block % CHUNK_BLOCKS ? sum : SC_CHECKSUM_SEED,
					  sc_buffer_block(&buffer, block), SC_BLOCK_SIZE);
			id->chunks[block / CHUNK_BLOCKS] = cpu_to_le32(sum);
		}
		id->known_chunks = mask_of(0, chunks);
		is_cache = !memcmp(sc_buffer_block(&buffer, 0), SC_MAGIC, strlen(SC_MAGIC));
	}
	sc_buffer_free(&buffer);
	return is_cache;
}

static __le32 serial_from(const void *data, size_t size)
{
	return size ? cpu_to_le32(sc_checksum(SC_CHECKSUM_SEED, data, size) ?: 1) : 0;
}

/* The serial comes from a dm UUID, a partition UUID or a SCSI name, if there is one. */
static void take_name(struct block_device *bdev, struct sc_origin_id *id)
{
	struct mapped_device *md = dm_get_md(bdev->bd_dev);
	char name[128], uuid[129] = "";
	struct gendisk *disk = bdev->bd_disk;
	int size = 0;

	snprintf(id->name, sizeof(id->name), "%pg", bdev);
	if (md) {
		if (!dm_copy_name_and_uuid(md, name, uuid))
			strscpy_pad(id->name, name, sizeof(id->name));
		dm_put(md);
		id->serial = serial_from(uuid, strlen(uuid));
	} else if (bdev->bd_meta_info) {
		id->serial =
			serial_from(bdev->bd_meta_info->uuid, strlen(bdev->bd_meta_info->uuid));
	} else if (!bdev_is_partition(bdev) && disk->fops->get_unique_id) {
		size = disk->fops->get_unique_id(disk, uuid, BLK_UID_NAA);
		id->serial = serial_from(uuid, clamp(size, 0, 16));
	}
}

/* Returns true if the origin begins with a superblock of ours. */
bool sc_origin_identify(struct sc_cache *cache, sector_t sectors, struct sc_origin_id *id)
{
	memset(id, 0, sizeof(*id));
	id->sectors = cpu_to_le64(sectors);
	take_name(cache->origin, id);
	return take_fingerprint(cache, sectors, id, GFP_NOIO | __GFP_NOWARN);
}

static bool extent_differs(struct sc_cache *cache, const struct sc_extent *extent,
			   const struct sc_buffer *buffer)
{
	u64 block = sc_block_end(sc_extent_start(extent));
	u32 slot = sc_slot_at(sc_extent_start(extent), extent->slot, block);

	return !sc_extent_is_dirty(extent) && block + SC_BLOCK_SECTORS <= sc_extent_end(extent) &&
	       sc_extent_end(extent) <= cache->core.origin_sectors &&
	       !read_origin(cache, block, buffer, SC_BLOCK_SIZE) &&
	       !sc_buffer_verify(buffer, 0, cache->core.space.checksums + slot, 1);
}

/* Nobody else may have the cache yet. */
static bool samples_differ(struct sc_cache *cache)
{
	struct sc_index *index = &cache->core.index;
	struct sc_extent *extent = sc_index_from(index, 0);
	struct rb_node *node, *child;
	unsigned int i;

	for (i = 0; i < SAMPLES && extent; i++) {
		if (extent_differs(cache, extent, &cache->rescue_block))
			return true;
		if (i < FIRST_SAMPLES || index->nr_extents <= SAMPLES) {
			extent = sc_index_next(extent);
			continue;
		}
		for (child = index->root.rb_node; child;
		     child = get_random_u8() & 1 ? node->rb_left : node->rb_right)
			node = child;
		extent = rb_entry(node, struct sc_extent, node);
	}
	return false;
}

int sc_origin_check_size(struct sc_cache *cache, sector_t sectors, char *why)
{
	struct sc_core *core = &cache->core;
	struct sc_extent *extent;
	u64 at = sectors;
	int r = 0;

	spin_lock(&core->lock);
	while (!r && core->nr_dirty && (extent = sc_index_from(&core->index, at))) {
		at = sc_extent_end(extent);
		if (sc_extent_is_dirty(extent))
			r = sc_refuse(why, -EINVAL,
				      "the origin is too short: there is dirty data at sector %llu",
				      at - 1);
		cond_resched_lock(&core->lock);
	}
	spin_unlock(&core->lock);
	return r;
}

/*
 * For a stopped cache. Identifies the origin into @id, refuses one that is not
 * this cache's, and drops clean data if it was changed. Writes nothing.
 */
int sc_origin_verify(struct sc_cache *cache, sector_t sectors, struct sc_origin_id *id,
		     bool thorough, char *why)
{
	struct sc_core *core = &cache->core;
	const struct sc_origin_id *old = &core->store.super->origin;
	bool has_serials, renamed, changed;

	/* Once the pair is known, the origin's contents are its user's business. */
	if (sc_origin_identify(cache, sectors, id) && !old->sectors)
		return sc_refuse(why, -EINVAL,
				 "the origin holds a dm-sizecache superblock: are the two devices swapped?");
	if (!old->sectors && core->dirty_bytes)
		return sc_refuse(why, -EINVAL, "the cache holds dirty data, but names no origin");
	if (!old->sectors)
		return 0;
	has_serials = old->serial && id->serial;
	renamed = !has_serials && strcmp(old->name, id->name);
	changed = sc_fingerprints_differ(old, id) || (thorough && samples_differ(cache));
	if ((has_serials && old->serial != id->serial) || (renamed && changed))
		return sc_refuse(why, -EINVAL,
				 "the cache device belongs to another origin, once called %s",
				 old->name);
	if (changed && core->dirty_bytes)
		return sc_refuse(why, -EINVAL,
				 "the origin was changed while the cache held dirty data; see 'sizecache recover'");
	if (changed || (old->known_chunks && !id->known_chunks)) {
		DMWARN("%s: the origin was changed outside the cache, or cannot be checked; starting cold",
		       sc_name(cache));
		sc_core_forget_clean(core);
	}
	return sc_origin_check_size(cache, sectors, why);
}

/* After a crash, our own writes must not be taken for somebody else's. */
void sc_origin_before_write(struct sc_cache *cache, u64 start, u64 end)
{
	struct sc_core *core = &cache->core;
	struct sc_origin_id *id = &core->store.super->origin;
	__le32 spoiled;

	if (start >= PRINT_SECTORS)
		return;
	spoiled = mask_of(chunks_within(start), chunks_within(end + SC_FINGERPRINT_SECTORS - 1));
	mutex_lock(&core->commit_lock);
	cache->fingerprint_spoiled = jiffies;
	if (id->known_chunks & spoiled) {
		id->known_chunks &= ~spoiled;
		if (!READ_ONCE(core->failed))
			sc_commit_super(core);
	}
	mutex_unlock(&core->commit_lock);
}

/* Takes the fingerprint again, once the writes to it have paused. */
void sc_origin_refresh(struct sc_cache *cache)
{
	struct sc_core *core = &cache->core;
	struct sc_hold hold = {};
	struct sc_origin_id id;
	bool due;

	mutex_lock(&core->commit_lock);
	id = core->store.super->origin;
	due = id.known_chunks != mask_of(0, chunks_within(core->origin_sectors)) &&
	      time_after(jiffies, cache->fingerprint_spoiled + PRINT_QUIET);
	if (due)
		cache->fingerprint_spoiled = jiffies;
	mutex_unlock(&core->commit_lock);

	spin_lock(&core->lock);
	due = due && core->logging && sc_hold_is_free(cache, 0, PRINT_SECTORS) &&
	      sc_hold_take(cache, &hold, SC_HOLD_WRITE, 0, PRINT_SECTORS);
	spin_unlock(&core->lock);
	if (!due)
		return;

	if (!sc_core_flush_origin(core, U64_MAX)) {
		/* Writes wait for the hold, and memory may wait for them. */
		take_fingerprint(cache, core->origin_sectors, &id, SC_GFP_OPTIONAL);
		mutex_lock(&core->commit_lock);
		if (id.known_chunks && !READ_ONCE(core->failed)) {
			core->store.super->origin = id;
			sc_commit_super(core);
		}
		mutex_unlock(&core->commit_lock);
	}
	spin_lock(&core->lock);
	sc_hold_release(cache, &hold);
	spin_unlock(&core->lock);
}

/*
 * Counts a request's origin I/O, which has ended. The disk cannot have begun it
 * before it ended the one before, so that much of its latency was queueing.
 */
void sc_origin_account(struct sc_cache *cache, const struct sc_transfer *transfer, u64 start,
		       u64 end, bool write)
{
	struct sc_core *core = &cache->core;
	bool far;

	spin_lock(&core->lock);
	if (write) {
		core->origin_writes++;
		core->moved_on |= core->failed && !transfer->status;
		core->stats.origin_written_bytes += sc_bytes(end - start);
	} else {
		core->stats.origin_read_bytes += sc_bytes(end - start);
	}
	far = start < cache->origin_head || start > cache->origin_head + sc_sectors(SZ_2M);
	if (!write && far && !transfer->status && transfer->end_ns > cache->origin_done_ns)
		sc_cost_sample(&core->policy.cost, sc_bytes(end - start),
			       transfer->end_ns - max(transfer->start_ns, cache->origin_done_ns));
	cache->origin_done_ns = max(cache->origin_done_ns, transfer->end_ns);
	cache->origin_head = end;
	cache->origin_used = jiffies;
	spin_unlock(&core->lock);
}
