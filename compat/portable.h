/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * All that the policies, the format and the cache's core may use of their
 * surroundings. The tool supplies the same names, and so runs the same code.
 */
#ifndef SC_COMPAT_PORTABLE_H
#define SC_COMPAT_PORTABLE_H

#ifdef __KERNEL__
#include <linux/atomic.h>
#include <linux/bitmap.h>
#include <linux/bitops.h>
#include <linux/ctype.h>
#include <linux/errno.h>
#ifdef SC_HAVE_HEX_H
#include <linux/hex.h>
#endif
#include <linux/interval_tree_generic.h>
#include <linux/kernel.h>
#include <linux/list.h>
#include <linux/log2.h>
#include <linux/math64.h>
#include <linux/mm.h>
#include <linux/mutex.h>
#include <linux/rbtree.h>
#include <linux/sched.h>
#include <linux/seqlock.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/sort.h>
#include <linux/spinlock.h>
#include <linux/string.h>
#include <linux/time64.h>
#include <linux/types.h>
#include <linux/vmalloc.h>
#else
#include "user/kernel.h"
#endif

/* The origin is addressed in sectors, the SSD in blocks. */
#define SC_SECTOR_SHIFT		9
#define SC_BLOCK_SIZE		4096
#define SC_BLOCK_SECTORS	8

/* No extent crosses the boundary between two regions of the origin. */
#define SC_REGION_SECTORS	512

/* So many origins can share an SSD. An *address* is a sector with its origin's number on top. */
#define SC_MAX_ORIGINS		64
#define SC_ORIGIN_SHIFT		56
#define SC_MAX_ORIGIN_SECTORS	BIT_ULL(SC_ORIGIN_SHIFT)

/* Room for a sentence that says why something was refused. */
#define SC_WHY_SIZE		256

static inline u64 sc_bytes(u64 sectors)
{
	return sectors << SC_SECTOR_SHIFT;
}

static inline u64 sc_sectors(u64 bytes)
{
	return bytes >> SC_SECTOR_SHIFT;
}

static inline u64 sc_block_start(u64 sector)
{
	return round_down(sector, SC_BLOCK_SECTORS);
}

static inline u64 sc_block_end(u64 sector)
{
	return sc_block_start(sector + SC_BLOCK_SECTORS - 1);
}

/* How many blocks the sectors from @start up to @end touch. */
static inline u32 sc_blocks_spanned(u64 start, u64 end)
{
	return (sc_block_end(end) - sc_block_start(start)) / SC_BLOCK_SECTORS;
}

static inline u64 sc_region_start(u64 sector)
{
	return round_down(sector, SC_REGION_SECTORS);
}

static inline u64 sc_region_end(u64 sector)
{
	return sc_region_start(sector) + SC_REGION_SECTORS;
}

static inline u64 sc_address(u32 origin, u64 sector)
{
	return ((u64)origin << SC_ORIGIN_SHIFT) + sector;
}

static inline u32 sc_address_origin(u64 address)
{
	return address >> SC_ORIGIN_SHIFT;
}

static inline u64 sc_address_sector(u64 address)
{
	return address & (SC_MAX_ORIGIN_SECTORS - 1);
}

/* Writes the reason for an error into @why, and yields the error. */
#define sc_refuse(why, error, ...) (snprintf(why, SC_WHY_SIZE, __VA_ARGS__), (error))

#endif
