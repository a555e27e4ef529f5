// SPDX-License-Identifier: GPL-2.0-only
#include "super.h"
#include "checksum.h"

#define HEAD_BLOCKS	(SZ_1M / SC_BLOCK_SIZE)
#define COPY_BLOCKS	(1 + SC_ORIGIN_TABLE_BLOCKS)

static __le32 checksum_of(const struct sc_super *super)
{
	size_t skipped = offsetof(struct sc_super, compat_features);

	return cpu_to_le32(sc_checksum(SC_CHECKSUM_SEED, (const u8 *)super + skipped,
				       SC_BLOCK_SIZE - skipped));
}

static __le32 checksum_of_table(const void *table)
{
	return cpu_to_le32(sc_checksum(SC_CHECKSUM_SEED, table, SC_ORIGIN_TABLE_SIZE));
}

/* How many origins have any of the bits in @state. */
u32 sc_super_count_origins(const struct sc_super_copies *copies, u64 state)
{
	u32 i, count = 0;

	for (i = 0; i < SC_MAX_ORIGINS; i++)
		count += sc_origin_has(&copies->origins[i], state);
	return count;
}

/* Brings the superblock into line with the table of origins, and sets its checksums. */
void sc_super_seal(struct sc_super_copies *copies)
{
	static const struct sc_origin_entry nobody;
	struct sc_super *super = copies->super;
	bool has_table = sc_super_has_table(super);
	const struct sc_origin_entry *lone = has_table ? &nobody : copies->origins;

	super->lone_origin = lone->id;
	super->lone_clean_since = lone->clean_since;
	sc_state_mark(&super->state, SC_STATE_MAYBE_DIRTY,
		      sc_super_count_origins(copies, SC_STATE_MAYBE_DIRTY));
	super->table_checksum = has_table ? checksum_of_table(copies->origins) : 0;
	super->checksum = checksum_of(super);
}

static bool has_magic(const struct sc_super *super)
{
	return !memcmp(super->magic, SC_MAGIC, sizeof(super->magic));
}

/* For a superblock that lies in memory as it does on the device. */
static const void *table_after(const struct sc_super *super)
{
	return (const u8 *)super + SC_BLOCK_SIZE;
}

static bool is_intact(const struct sc_super *super)
{
	return has_magic(super) && super->version && super->checksum == checksum_of(super) &&
	       (!sc_super_has_table(super) ||
		super->table_checksum == checksum_of_table(table_after(super)));
}

static void take_copy(struct sc_super_copies *copies, const struct sc_super *super)
{
	struct sc_origin_entry *lone = copies->origins;

	memcpy(copies->super, super, SC_BLOCK_SIZE);
	if (sc_super_has_table(super)) {
		memcpy(copies->origins, table_after(super), SC_ORIGIN_TABLE_SIZE);
		return;
	}
	lone->id = super->lone_origin;
	lone->clean_since = super->lone_clean_since;
	lone->state = super->state & cpu_to_le64(SC_STATE_MAYBE_DIRTY);
	sc_state_mark(&lone->state, SC_STATE_MEMBER, lone->id.sectors || lone->state);
}

static bool is_sound(const struct sc_origin_entry *entry)
{
	return !entry->id.name[sizeof(entry->id.name) - 1] &&
	       (sc_origin_has(entry, SC_STATE_MEMBER) || !entry->state);
}

static int validate(const struct sc_super_copies *copies, u64 device_blocks, char *why)
{
	u32 i;

	if (copies->super->incompat_features)
		return sc_refuse(why, -EOPNOTSUPP,
				 "the cache device uses features (%#x) that need a newer dm-sizecache",
				 le32_to_cpu(copies->super->incompat_features));
	for (i = 0; i < SC_MAX_ORIGINS; i++)
		if (!is_sound(&copies->origins[i]))
			return sc_refuse(why, -EUCLEAN,
					 "the cache device's superblock contradicts itself");
	return sc_super_check_layout(copies->super, device_blocks, why);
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
	take_copy(copies, best);
	return 0;
}

/* One unreadable block must not hide the other copy. */
static int read_copies(struct sc_disk *disk, u8 *head)
{
	unsigned int i, block;
	int r = -EIO;
	u8 *place;

	memset(head, 0, SZ_1M);
	for (i = 0; i < SC_SUPER_COPIES; i++) {
		for (block = i * SC_SUPER_SPACING; block < i * SC_SUPER_SPACING + COPY_BLOCKS;
		     block++) {
			place = head + (size_t)block * SC_BLOCK_SIZE;
			if (sc_disk_io(disk, SC_DISK_READ, block, 1, place))
				memset(place, 0, SC_BLOCK_SIZE);
			if (!sc_super_has_table(copy_in(head, i)))
				break;
		}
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
	copies->origins = vzalloc(SC_ORIGIN_TABLE_SIZE);
	head = vmalloc(SZ_1M);
	if (!copies->super || !copies->origins || !head) {
		r = sc_refuse(why, -ENOMEM, "no memory to read the superblock");
	} else if (sc_disk_io(disk, SC_DISK_READ, 0, HEAD_BLOCKS, head) &&
		   read_copies(disk, head)) {
		r = sc_refuse(why, -EIO, "the cache device cannot be read");
	} else if (!memchr_inv(head, 0, SZ_1M)) {
		copies->blank = true;
		sc_super_lay_out(copies->super, disk->blocks, uuid);
	} else {
		r = choose(copies, head, why) ?: validate(copies, disk->blocks, why);
	}
	vfree(head);
	return r;
}

/* The table goes first, so a migration shows only once it is whole. */
static int write_copy(struct sc_super_copies *copies, struct sc_disk *disk, u64 block)
{
	int r = 0;

	if (sc_super_has_table(copies->super))
		r = sc_disk_io(disk, SC_DISK_WRITE, block + 1, SC_ORIGIN_TABLE_BLOCKS,
			       copies->origins);
	return r ?: sc_disk_io(disk, SC_DISK_WRITE, block, 1, copies->super);
}

/* Writes one copy after the other, so that a good one exists at every moment. */
int sc_super_write(struct sc_super_copies *copies, struct sc_disk *disk)
{
	struct sc_super *super = copies->super;
	unsigned int i;
	int r;

	super->generation = cpu_to_le64(le64_to_cpu(super->generation) + 1);
	sc_super_seal(copies);
	r = sc_disk_io(disk, SC_DISK_FLUSH, 0, 0, NULL);
	for (i = 0; i < SC_SUPER_COPIES && !r; i++) {
		r = write_copy(copies, disk, (u64)copies->weaker_copy * SC_SUPER_SPACING);
		if (!r)
			copies->weaker_copy ^= 1;
	}
	if (!r)
		copies->blank = false;
	return r;
}

/* Gives an origin its entry, in memory. The log must be durable up to @sequence. */
void sc_super_admit(struct sc_super_copies *copies, u32 origin, u64 sequence)
{
	copies->origins[origin] = (struct sc_origin_entry) {
		.state = cpu_to_le64(SC_STATE_MEMBER),
		.clean_since = cpu_to_le64(sequence),
		.since = cpu_to_le64(sequence),
	};
	if (origin)
		copies->super->version = cpu_to_le32(SC_FORMAT_VERSION);
}

/*
 * Voids all that the cache has of an origin, in memory. Version 1 can void dirty data only by
 * abandoning the whole log, so for that the cache must not be loaded.
 */
void sc_super_dismiss(struct sc_super_copies *copies, u32 origin)
{
	struct sc_super *super = copies->super;

	if (!sc_super_has_table(super) &&
	    sc_origin_has(&copies->origins[origin], SC_STATE_MAYBE_DIRTY)) {
		super->log_start = cpu_to_le64(le64_to_cpu(super->log_start) +
					       le64_to_cpu(super->journal_blocks) + 1);
		super->log_end = super->log_start;
	}
	copies->origins[origin] = (struct sc_origin_entry) { .clean_since = cpu_to_le64(U64_MAX) };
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
	vfree(copies->origins);
	*copies = (struct sc_super_copies) {};
}
