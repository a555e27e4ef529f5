// SPDX-License-Identifier: GPL-2.0-only
#include "super.h"
#include "checksum.h"

#define HEAD_BLOCKS	(SZ_1M / SC_BLOCK_SIZE)
#define FIRST_JOURNAL_BLOCK (SC_SUPER_COPIES * SC_SUPER_SPACING)
#define MAX_SEQUENCE	BIT_ULL(60)

static u32 partition_budget(u64 blocks)
{
	return min_t(u64, SZ_64K + blocks / 4, SZ_2M);
}

/* The bytes of partition records that the journal has room for. */
u32 sc_super_partition_budget(const struct sc_super *super)
{
	return partition_budget(le64_to_cpu(super->data_blocks));
}

/* Two checkpoints of the fullest cache, and the changes made meanwhile: see core/checkpoint.c. */
static u64 journal_blocks_for(u64 blocks)
{
	u64 checkpoint = blocks * (sizeof(struct sc_range_record) + 2 * sizeof(__le32)) +
		    partition_budget(blocks);

	return round_up(4 * checkpoint / SC_BLOCK_SIZE + 128, 16);
}

/* Fills in the superblock of an empty cache. @super must be a zeroed block. */
void sc_super_lay_out(struct sc_super *super, u64 device_blocks, const u8 *uuid)
{
	u64 blocks = min_t(u64, device_blocks, SC_MAX_DATA_BLOCKS);
	u64 data_block = FIRST_JOURNAL_BLOCK + journal_blocks_for(blocks);

	memcpy(super->magic, SC_MAGIC, sizeof(super->magic));
	memcpy(super->uuid, uuid, sizeof(super->uuid));
	super->version = cpu_to_le32(SC_FORMAT_VERSION);
	super->journal_block = cpu_to_le64(FIRST_JOURNAL_BLOCK);
	super->journal_blocks = cpu_to_le64(data_block - FIRST_JOURNAL_BLOCK);
	super->data_block = cpu_to_le64(data_block);
	super->data_blocks = cpu_to_le64(blocks - data_block);
	super->log_start = cpu_to_le64(1);
	super->log_end = cpu_to_le64(1);
}

static __le32 checksum_of(const struct sc_super *super)
{
	size_t skipped = offsetof(struct sc_super, compat_features);

	return cpu_to_le32(sc_checksum(SC_CHECKSUM_SEED, (const u8 *)super + skipped,
				       SC_BLOCK_SIZE - skipped));
}

void sc_super_seal(struct sc_super *super)
{
	super->checksum = checksum_of(super);
}

static bool has_magic(const struct sc_super *super)
{
	return !memcmp(super->magic, SC_MAGIC, sizeof(super->magic));
}

static bool is_intact(const struct sc_super *super)
{
	return has_magic(super) && super->version == cpu_to_le32(SC_FORMAT_VERSION) &&
	       super->checksum == checksum_of(super);
}

static int validate(const struct sc_super *super, u64 device_blocks, char *why)
{
	u64 journal = le64_to_cpu(super->journal_block), ring = le64_to_cpu(super->journal_blocks);
	u64 data = le64_to_cpu(super->data_block), blocks = le64_to_cpu(super->data_blocks);
	u64 start = le64_to_cpu(super->log_start), end = le64_to_cpu(super->log_end);

	if (super->incompat_features)
		return sc_refuse(why, -EOPNOTSUPP,
				 "the cache device uses features (%#x) that need a newer dm-sizecache",
				 le32_to_cpu(super->incompat_features));
	if (blocks > SC_MAX_DATA_BLOCKS || blocks < SC_MIN_DEVICE_BLOCKS / 2 || data > U32_MAX ||
	    journal < FIRST_JOURNAL_BLOCK || journal > data || ring > data - journal ||
	    ring < journal_blocks_for(blocks) || le64_to_cpu(super->used_blocks) > blocks ||
	    (super->used_blocks && le64_to_cpu(super->used_blocks) < SC_MIN_DEVICE_BLOCKS / 2) ||
	    !start || start > end || end > MAX_SEQUENCE || end - start > ring ||
	    super->origin.name[sizeof(super->origin.name) - 1])
		return sc_refuse(why, -EUCLEAN, "the cache device's superblock contradicts itself");
	if (data + blocks > device_blocks)
		return sc_refuse(why, -EUCLEAN,
				 "the cache device has shrunk from %llu to %llu bytes",
				 (data + blocks) * SC_BLOCK_SIZE, device_blocks * SC_BLOCK_SIZE);
	return 0;
}

static struct sc_super *copy_in(u8 *head, unsigned int copy)
{
	return (struct sc_super *)(head + (size_t)copy * SC_SUPER_SPACING * SC_BLOCK_SIZE);
}

/* Takes the newest intact copy from the device's first MiB. */
static int choose(struct sc_super_copies *copies, u8 *head, char *why)
{
	const struct sc_super *super, *best = NULL;
	bool ours = false;
	unsigned int i;

	for (i = 0; i < SC_SUPER_COPIES; i++) {
		super = copy_in(head, i);
		ours |= has_magic(super);
		if (has_magic(super) && le32_to_cpu(super->version) > SC_FORMAT_VERSION)
			return sc_refuse(why, -EOPNOTSUPP,
					 "the cache device has format version %u, which needs a newer dm-sizecache",
					 le32_to_cpu(super->version));
		if (!is_intact(super) ||
		    (best && le64_to_cpu(best->generation) >= le64_to_cpu(super->generation)))
			continue;
		best = super;
		copies->weaker_copy = !i;
	}
	if (!ours)
		return sc_refuse(why, -EMEDIUMTYPE,
				 "the cache device is not blank and has no dm-sizecache superblock");
	if (!best)
		return sc_refuse(why, -EUCLEAN,
				 "both of the cache device's superblocks are damaged");
	memcpy(copies->super, best, SC_BLOCK_SIZE);
	return 0;
}

/* One unreadable block must not hide the other copy. */
static int read_copies(struct sc_disk *disk, u8 *head)
{
	unsigned int i;
	int r = -EIO;

	memset(head, 0, SZ_1M);
	for (i = 0; i < SC_SUPER_COPIES; i++) {
		if (sc_disk_io(disk, SC_DISK_READ, (u64)i * SC_SUPER_SPACING, 1, copy_in(head, i)))
			memset(copy_in(head, i), 0, SC_BLOCK_SIZE);
		if (has_magic(copy_in(head, i)))
			r = 0;
	}
	return r;
}

/* A blank device gets a new superblock with @uuid, in memory only. */
int sc_super_read(struct sc_super_copies *copies, struct sc_disk *disk, const u8 *uuid, char *why)
{
	u8 *head;
	int r = 0;

	if (disk->blocks < SC_MIN_DEVICE_BLOCKS)
		return sc_refuse(why, -EINVAL, "the cache device is smaller than 32 MiB");
	copies->super = vzalloc(SC_BLOCK_SIZE);
	head = vmalloc(SZ_1M);
	if (!copies->super || !head) {
		r = sc_refuse(why, -ENOMEM, "no memory to read the superblock");
	} else if (sc_disk_io(disk, SC_DISK_READ, 0, HEAD_BLOCKS, head) &&
		   read_copies(disk, head)) {
		r = sc_refuse(why, -EIO, "the cache device cannot be read");
	} else if (!memchr_inv(head, 0, SZ_1M)) {
		copies->blank = true;
		sc_super_lay_out(copies->super, disk->blocks, uuid);
	} else {
		r = choose(copies, head, why) ?: validate(copies->super, disk->blocks, why);
	}
	vfree(head);
	return r;
}

/* Writes one copy after the other, so that a good one exists at every moment. */
int sc_super_write(struct sc_super_copies *copies, struct sc_disk *disk)
{
	struct sc_super *super = copies->super;
	unsigned int i;
	int r;

	super->generation = cpu_to_le64(le64_to_cpu(super->generation) + 1);
	sc_super_seal(super);
	r = sc_disk_io(disk, SC_DISK_FLUSH, 0, 0, NULL);
	for (i = 0; i < SC_SUPER_COPIES && !r; i++) {
		r = sc_disk_io(disk, SC_DISK_WRITE, (u64)copies->weaker_copy * SC_SUPER_SPACING, 1,
			       super);
		if (!r)
			copies->weaker_copy ^= 1;
	}
	if (!r)
		copies->blank = false;
	return r;
}

void sc_fingerprint_set_head(struct sc_origin_id *id, const void *first_block)
{
	id->short_name[sizeof(id->short_name) - 1] = '\0';
	id->head = cpu_to_le32(sc_checksum(SC_CHECKSUM_SEED, first_block,
					   SC_FINGERPRINT_HEAD_BYTES) ?: 1);
}

static bool has_head(const struct sc_origin_id *id)
{
	return id->head && !id->short_name[sizeof(id->short_name) - 1];
}

bool sc_fingerprints_differ(const struct sc_origin_id *old, const struct sc_origin_id *now)
{
	u32 i, known = le32_to_cpu(old->known_chunks & now->known_chunks);

	for (i = 0; i < SC_FINGERPRINT_CHUNKS; i++)
		if ((known & BIT(i)) && old->chunks[i] != now->chunks[i])
			return true;
	return (known & BIT(0)) && has_head(old) && has_head(now) && old->head != now->head;
}

void sc_super_release(struct sc_super_copies *copies)
{
	vfree(copies->super);
	copies->super = NULL;
}
