/* SPDX-License-Identifier: GPL-2.0-only */
/* One loaded table: its arguments, and the devices and caches that they name. */
#ifndef SC_TARGET_TABLE_H
#define SC_TARGET_TABLE_H

#include "device.h"

/* During a reload two of them have the same cache. */
struct sc_table {
	struct sc_cache *cache;
	struct dm_dev *origin, *ssd;
	struct sc_knobs knobs;
	bool resumed;		/* the cache has taken the knobs over */
	bool shares;		/* it has the argument "share" */
	u8 number;
	/* For the argument "replaces": the SSD that the device had, and its cache there. */
	struct dm_dev *old_ssd;
	struct sc_cache *donor;
};

/* @table must be zeroed. Call sc_table_close() even if this fails. */
int sc_table_open(struct sc_table *table, struct dm_target *ti, unsigned int argc, char **argv,
		  char *why);
void sc_table_close(struct sc_table *table, struct dm_target *ti);

#endif
