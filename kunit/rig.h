/* SPDX-License-Identifier: GPL-2.0-only */
/* A started write-back cache on disks that keep only metadata, and can be made to fail. */
#ifndef SC_KUNIT_RIG_H
#define SC_KUNIT_RIG_H

#include <kunit/test.h>

#include "../core/core.h"

#define ORIGIN_SECTORS (SZ_64M / 512)

struct rig {
	struct sc_disk disk;
	struct sc_core *core;
	u8 *metadata;
	u32 origin_flushes, ssd_flushes;
	bool ssd_is_dead, origin_flushes_fail;
	/* Runs once, in the middle of the next flush of the origin. */
	void (*during_flush)(struct sc_core *core);
};

int rig_init(struct kunit *test);
/* What a start would find if the power failed now. */
struct sc_core *rig_load(struct kunit *test);
void rig_unload(struct kunit *test, struct sc_core *core);
struct sc_core *rig_open(struct kunit *test, struct sc_pool *pool, u8 number);
void rig_upkeep(struct sc_core *core, u64 now_ms);

/* Whole requests. Each returns 0 or an error. */
int rig_store(struct sc_core *core, u64 start, u64 end, bool dirty);
int rig_write_origin(struct sc_core *core, u64 start, u64 end, bool fua);
int rig_flush(struct sc_core *core);
void rig_write_back(struct sc_core *core);

static inline struct rig *rig_of(struct kunit *test)
{
	return test->priv;
}

static inline u64 cached_sectors(const struct sc_core *core)
{
	return sc_sectors(sc_cached_bytes(&core->totals));
}

static inline u64 dirty_sectors(const struct sc_core *core)
{
	return sc_sectors(sc_dirty_bytes(&core->totals));
}

#endif
