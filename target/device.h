/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * One cached device in the kernel: a core, the two disks, and the parts that move bytes
 * between them. shared.h has what belongs to the SSD. Each part's header says what guards it.
 *
 * Locks, outermost first: control, the SSD's knobs_lock or its tuner's lock, cgroups.lock,
 * rescue.lock, then the core's.
 */
#ifndef SC_TARGET_DEVICE_H
#define SC_TARGET_DEVICE_H

#include <linux/device-mapper.h>

#include "../core/request.h"
#include "cgroups.h"
#include "fill.h"
#include "handover.h"
#include "hit.h"
#include "lanes.h"
#include "origin.h"
#include "rescue.h"
#include "shared.h"
#include "sysfs.h"
#include "timing.h"
#include "writeback.h"

#define DM_MSG_PREFIX "sizecache"

struct sc_cache {
	/* These never change. */
	struct sc_core *core;
	struct sc_shared *shared;
	const struct sc_knobs *knobs;	/* the core's; read each with READ_ONCE() */
	struct block_device *origin, *ssd;
	u64 first_data_block;
	bool disk_behind_flash;		/* without that there are no detours */
	struct mapped_device *md;
	struct sc_bio_sets bio_sets;

	struct sc_hits hits;
	struct sc_timing timing;
	struct sc_cgroups cgroups;
	struct sc_lanes lanes;
	struct sc_fills fills;
	struct sc_rescue rescue;
	struct sc_writeback writeback;
	struct sc_tuned tuned;
	struct sc_handover handover;
	struct sc_sysfs sysfs;

	struct mutex control;		/* guards knobs, suspend and resume, and these: */
	struct dm_target *live;		/* NULL while suspended */
	bool read_only;
	struct pid *warmer;		/* whose reads are all kept; map() only compares it */
	struct sc_origin_check origin_check;
};

static inline const char *sc_name(const struct sc_cache *cache)
{
	return dm_device_name(cache->md);
}

/* An SSD that has failed may have lost its write cache, whatever the knob says. */
static inline bool sc_checks_hits(const struct sc_cache *cache)
{
	return READ_ONCE(cache->knobs->checksums) || READ_ONCE(cache->shared->failed);
}

static inline sector_t sc_ssd_sector(const struct sc_cache *cache, u32 slot)
{
	return (cache->first_data_block + slot) * SC_BLOCK_SECTORS;
}

/* What a table asks for. */
struct sc_table_line {
	struct dm_target *ti;
	struct block_device *origin, *ssd;
	struct block_device *old_ssd;	/* that it replaces, or NULL */
	const struct sc_knobs *knobs;
	u8 number;			/* of the origin on the SSD */
	bool shares;
};

/* device.c */
struct sc_cache *sc_cache_create(const struct sc_table_line *line, struct sc_shared *shared,
				 char *why);
void sc_cache_destroy(struct sc_cache *cache);
int sc_cache_resume(struct sc_cache *cache, struct dm_target *ti, const struct sc_knobs *knobs,
		    struct sc_cache *donor);
void sc_cache_prepare_suspend(struct sc_cache *cache);
void sc_cache_suspend(struct sc_cache *cache);
int sc_cache_set_knob(struct sc_cache *cache, const char *name, const char *value);
void sc_cache_save(struct sc_cache *cache);
unsigned int sc_cache_take_control(struct sc_cache *cache);
int sc_cache_give_up_control(struct sc_cache *cache, unsigned int noio, int r, const char *why);

/* messages.c */
int sc_cache_message(struct sc_cache *cache, unsigned int argc, char **argv);

/* figures.c */
void sc_cache_figures(struct sc_cache *cache, struct sc_figures *figures);
void sc_cache_recent_figures(struct sc_cache *cache, enum sc_window window,
			     struct sc_recent_figures *recent);
void sc_cache_note_figures(struct sc_cache *cache);
void sc_cache_reset_figures(struct sc_cache *cache);
const char *sc_cache_state(struct sc_cache *cache);

#endif
