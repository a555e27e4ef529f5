// SPDX-License-Identifier: GPL-2.0-only
#include <linux/blkdev.h>
#include <linux/random.h>

#include "../metadata/checksum.h"
#include "../metadata/super.h"
#include "device.h"

#define CHUNK_BLOCKS (SC_FINGERPRINT_SECTORS / SC_BLOCK_SECTORS)

static int read_origin(struct sc_cache *cache, u64 sector, const struct sc_buffer *buffer,
		       size_t bytes)
{
	struct sc_transfer transfer;

	sc_transfer_init(&transfer, cache, NULL);
	sc_transfer_buffer(&transfer, cache->origin, REQ_OP_READ, sector, buffer, 0, bytes);
	return sc_transfer_wait(&transfer);
}

/* Returns true if the origin begins with a superblock of ours. */
static bool take_fingerprint(struct sc_cache *cache, u64 sectors, struct sc_origin_id *id,
			     gfp_t gfp)
{
	u32 block, sum = 0, known = sc_fingerprint_mask(0, sectors), chunks = hweight32(known);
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
		sc_fingerprint_set_head(id, sc_buffer_block(&buffer, 0));
		id->known_chunks = cpu_to_le32(known);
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

	snprintf(id->short_name, sizeof(id->short_name), "%pg", bdev);
	if (md) {
		if (!dm_copy_name_and_uuid(md, name, uuid))
			strscpy_pad(id->short_name, name, sizeof(id->short_name));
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

/* All but the samples. */
void sc_origin_survey(struct sc_cache *cache, sector_t sectors, struct sc_origin_survey *survey)
{
	memset(survey, 0, sizeof(*survey));
	survey->id.sectors = cpu_to_le64(sectors);
	take_name(cache->origin, &survey->id);
	survey->holds_superblock =
		take_fingerprint(cache, sectors, &survey->id, GFP_NOIO | __GFP_NOWARN);
}

/* Nobody else may have the cache yet. */
static void compare_samples(struct sc_cache *cache, struct sc_origin_survey *survey)
{
	const struct sc_buffer *block = &cache->rescue.block;
	struct sc_sample samples[SC_SAMPLES];
	u32 i;

	survey->nr_samples = sc_core_sample_clean(cache->core, samples, get_random_u64());
	for (i = 0; i < survey->nr_samples; i++)
		if (!read_origin(cache, samples[i].sector, block, SC_BLOCK_SIZE) &&
		    !sc_buffer_verify(block, 0, &samples[i].checksum, 1))
			survey->differing_samples++;
}

/*
 * For a stopped cache. Refuses an origin that is not this cache's, and drops clean data
 * if it was changed, or may have been. A resume that follows the constructor at once,
 * as in "dmsetup create", need not read the origin again.
 */
int sc_origin_check(struct sc_cache *cache, sector_t sectors, bool by_constructor, char *why)
{
	struct sc_origin_check *check = &cache->origin_check;
	bool went_cold, just_done = check->by_constructor && jiffies - check->when < HZ / 10 &&
				    le64_to_cpu(check->survey.id.sectors) == sectors;
	/* Another table is serving the device, and so is writing the origin unseen. */
	bool in_use = by_constructor && get_capacity(dm_disk(cache->md));
	int r;

	check->by_constructor = by_constructor && !in_use;
	if (just_done)
		return 0;
	sc_origin_survey(cache, sectors, &check->survey);
	if (by_constructor)
		compare_samples(cache, &check->survey);
	check->when = jiffies;
	r = sc_core_check_origin(cache->core, &check->survey, &went_cold, why);
	if (!r && in_use && sc_core_health(cache->core).cached_bytes) {
		sc_core_forget_clean(cache->core);
		went_cold = true;
	}
	if (went_cold)
		DMWARN("%s: the origin was changed outside the cache, or cannot be checked; starting cold",
		       sc_name(cache));
	return r;
}

/* In the write-back worker. Takes the fingerprint again, once the writes to it have paused. */
void sc_origin_refresh(struct sc_cache *cache)
{
	struct sc_origin_id id = {};

	if (!sc_core_begin_fingerprint(cache->core))
		return;
	take_fingerprint(cache, cache->live->len, &id, SC_GFP_OPTIONAL);
	sc_core_end_fingerprint(cache->core, &id);
}
