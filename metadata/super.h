/* SPDX-License-Identifier: GPL-2.0-only */
/* Reads, checks and writes the two copies of the superblock. */
#ifndef SC_METADATA_SUPER_H
#define SC_METADATA_SUPER_H

#include "disk.h"
#include "format.h"

struct sc_super_copies {
	struct sc_super *super;	/* a whole block */
	struct sc_origin_entry *origins;	/* the table, whatever the version */
	bool blank;		/* the device is unformatted; @super is new */
	u8 weaker_copy;		/* the one to overwrite first */
};

int sc_super_read(struct sc_super_copies *copies, struct sc_disk *disk, const u8 *uuid, char *why);
int sc_super_write(struct sc_super_copies *copies, struct sc_disk *disk);
void sc_super_release(struct sc_super_copies *copies);
void sc_super_seal(struct sc_super_copies *copies);
void sc_super_admit(struct sc_super_copies *copies, u32 origin, u64 sequence);
void sc_super_dismiss(struct sc_super_copies *copies, u32 origin);
u32 sc_super_count_origins(const struct sc_super_copies *copies, u64 state);
void sc_fingerprint_set_head(struct sc_origin_id *id, const void *first_block);
bool sc_fingerprints_differ(const struct sc_origin_id *old, const struct sc_origin_id *now);

/* layout.c */
void sc_super_lay_out(struct sc_super *super, u64 device_blocks, const u8 *uuid);
int sc_super_check_layout(const struct sc_super *super, u64 device_blocks, char *why);
u64 sc_super_device_blocks(const struct sc_super *super);
bool sc_super_grow(struct sc_super *super, u64 device_blocks);
u32 sc_super_partition_budget(const struct sc_super *super);

/* A bit for each chunk of the fingerprint from that of @start up to that of @end. */
static inline u32 sc_fingerprint_mask(u64 start, u64 end)
{
	return BIT_ULL(min_t(u64, end / SC_FINGERPRINT_SECTORS, SC_FINGERPRINT_CHUNKS)) -
	       BIT_ULL(min_t(u64, start / SC_FINGERPRINT_SECTORS, SC_FINGERPRINT_CHUNKS));
}

static inline bool sc_super_has_table(const struct sc_super *super)
{
	return le32_to_cpu(super->version) > SC_FIRST_VERSION;
}

static inline bool sc_super_has(const struct sc_super *super, u64 state)
{
	return le64_to_cpu(super->state) & state;
}

static inline bool sc_origin_has(const struct sc_origin_entry *entry, u64 state)
{
	return le64_to_cpu(entry->state) & state;
}

/* For the state of a superblock or of an origin. */
static inline void sc_state_mark(__le64 *states, u64 state, bool set)
{
	*states = cpu_to_le64((le64_to_cpu(*states) & ~state) | (set ? state : 0));
}

#endif
