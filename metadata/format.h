/* SPDX-License-Identifier: GPL-2.0-only */
/* The layout of a cache device. Documentation/format.rst describes it. */
#ifndef SC_METADATA_FORMAT_H
#define SC_METADATA_FORMAT_H

#include "../compat/portable.h"

#define SC_MAGIC		"SIZECACH"
/* A device has the first version until it is shared or grown. */
#define SC_FIRST_VERSION	1
#define SC_FORMAT_VERSION	2
#define SC_MIN_DEVICE_BLOCKS	(SZ_32M / SC_BLOCK_SIZE)
#define SC_MAX_DATA_BLOCKS	(U32_MAX - SZ_64K + 1)
#define SC_SUPER_COPIES		2
#define SC_SUPER_SPACING	16	/* blocks */

/* The first MiB of the origin, in chunks whose checksums tell whether it has changed. */
#define SC_FINGERPRINT_CHUNKS	32
#define SC_FINGERPRINT_SECTORS	64
/*
 * ext4's superblock ends in its own CRC-32C, so no change to it changes that of the chunk around
 * it. The head is a second checksum, which stops short of ext4's.
 */
#define SC_FINGERPRINT_HEAD_BYTES 2044

struct sc_origin_id {
	__le64 sectors;
	__le32 serial;		/* checksum of a lasting identifier, or 0 if there is none */
	__le32 known_chunks;	/* a bit for each valid member of @chunks */
	__le32 chunks[SC_FINGERPRINT_CHUNKS];
	union {
		char name[64];	/* ends in a NUL */
		struct {
			char short_name[56];
			__le32 head;	/* valid with chunk 0, unless it is 0 or the name covers it */
		};
	};
};

#define SC_STATE_RUNNING	BIT(0)	/* not stopped in good order */
#define SC_STATE_MAYBE_DIRTY	BIT(1)	/* in the superblock: of any origin */
#define SC_STATE_MEMBER		BIT(2)	/* an origin has this entry; else its records are void */

/* From version 2 on, a table of these follows each superblock. It is indexed by origin. */
struct sc_origin_entry {
	struct sc_origin_id id;
	__le64 state;
	__le64 clean_since;	/* its clean data logged before this block is void */
	__le64 since;		/* and before this one, all its records are */
	u8 unused[24];
};

#define SC_ORIGIN_TABLE_SIZE	(SC_MAX_ORIGINS * sizeof(struct sc_origin_entry))
#define SC_ORIGIN_TABLE_BLOCKS	((u32)(SC_ORIGIN_TABLE_SIZE / SC_BLOCK_SIZE))

/* It fits in a sector, so it is never torn. The rest of its block is zero. */
struct sc_super {
	/* Every version starts with these three. */
	char magic[8];
	__le32 version;
	__le32 checksum;	/* of the rest of the block */

	__le32 compat_features;		/* may be ignored */
	__le32 incompat_features;	/* must be understood */
	u8 uuid[16];
	__le64 generation;

	__le64 journal_block, journal_blocks;
	__le64 data_block, data_blocks;
	__le64 used_blocks;	/* any mapping above this many data blocks is void */

	__le64 state;
	__le64 log_start;	/* the first journal block to replay */
	__le64 log_end;		/* the log is known to reach at least this far */

	/* Version 1 has no table, and keeps its one entry here. Use struct sc_super_copies. */
	__le64 lone_clean_since;
	struct sc_origin_id lone_origin;

	__le64 written_bytes;	/* to this device, since it was formatted */
	__le32 table_checksum;
	__le32 unused;
};

struct sc_log_header {
	__le32 checksum;	/* of the rest of the block, seeded with that of the uuid */
	__le32 previous;	/* the checksum of the block before */
	__le64 sequence;
	__le64 durable;		/* all blocks below this were durable when this was written */
	__le32 session;		/* random at each start, so no rewritten block is the same */
	__le32 used;		/* bytes, with this header */
};

enum sc_record_type {
	SC_RECORD_MAP = 1,	/* replaces whatever its sectors held */
	SC_RECORD_UNMAP,
	SC_RECORD_CLEAN,	/* the origin has caught up with these sectors */
	SC_RECORD_FORGET,	/* unmaps only what is clean */
	SC_RECORD_PARTITION,
	SC_RECORD_CHECKPOINT,
	/* Types from here on are skipped by readers that do not know them. */
	SC_RECORD_OPTIONAL = 128,
};

#define SC_MAP_DIRTY	BIT(0)
#define SC_MAP_HIT	BIT(1)	/* hints of recency */
#define SC_MAP_GUESS	BIT(2)
#define SC_MAP_AGAIN	BIT(3)	/* an earlier record has mapped this dirty data; replay ignores it */

struct sc_record {
	u8 type;
	u8 flags;
	__le16 size;		/* bytes, with this header; a multiple of 4 */
} __packed;

/* MAP, UNMAP, CLEAN and FORGET. The sectors lie in one region. */
struct sc_range_record {
	struct sc_record record;
	__le16 sectors;
	__le16 partition;
	__le64 address;
	__le32 slot;		/* the data block that holds the first sector */
	__le32 checksums[];	/* MAP: one for each block */
} __packed;

struct sc_partition_record {
	struct sc_record record;
	__le16 number;		/* 0 for the origin's default partition */
	__le16 origin;
	__le64 min_bytes, max_bytes;
	char path[];		/* ends in a NUL; empty when the partition is retired */
} __packed;

/* Everything below the address @cursor has been logged again since block @start. */
struct sc_checkpoint_record {
	struct sc_record record;
	__le64 start, cursor;
} __packed;

static_assert(sizeof(struct sc_super) == 344);
static_assert(sizeof(struct sc_origin_entry) == 256);
static_assert(sizeof(struct sc_log_header) == 32);
static_assert(sizeof(struct sc_range_record) == 20);

#endif
