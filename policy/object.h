/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Infers objects, which the papers are given and a block device is not. An object is a
 * contiguous run of one partition's requests. The policy's lock guards them.
 */
#ifndef SC_POLICY_OBJECT_H
#define SC_POLICY_OBJECT_H

#include "../compat/portable.h"

#define SC_TRACKED_OBJECTS	8
#define SC_RUN_CLASSES		8	/* longer than 128 KiB, 256 KiB, ... 16 MiB */

struct sc_object {
	u64 start, end;		/* sectors */
	u64 bytes;		/* the size so far */
	/* Drawn once, so that a growing object is turned away at one point. */
	u32 admission_draw, insertion_draw;
	/* For writes: the bytes since the last sync, and between the two before that. */
	u32 unsynced, last_unsynced;
	u32 syncs;		/* the policy's count, as of its last request */
	u32 ssd_mark;		/* for the core: how much the SSD had read, a little earlier */
	bool write;
	bool pipelined;		/* its reader asks for more before it has been answered */
	bool continued;		/* the latest request was not its first */
	bool judged, admitted;	/* for admission rules that must see it only once */
};

/* A partition's latest objects: a ring, which goes from @newest to the oldest. */
struct sc_objects {
	struct sc_object recent[SC_TRACKED_OBJECTS];
	u32 newest;
	u16 reached[SC_RUN_CLASSES];	/* fading counts of the reads' objects that grew so long */
};

struct sc_object *sc_object_continue(struct sc_objects *objects, u64 sector, u32 bytes, bool write);
struct sc_object *sc_object_start(struct sc_objects *objects, u64 sector, u32 bytes, bool write,
				  u64 *seed);
bool sc_objects_may_reach(const struct sc_objects *objects, u64 bytes, u64 goal_bytes);

#endif
