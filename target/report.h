/* SPDX-License-Identifier: GPL-2.0-only */
/* The numbers that status and sysfs show, under the same names. */
#ifndef SC_TARGET_REPORT_H
#define SC_TARGET_REPORT_H

#include "device.h"

/* The gauges come first. The rest are counters, which sysfs keeps in stats/. */
#define SC_NR_GAUGES	17
#define SC_NR_FIGURES	41

struct sc_figures {
	u64 values[SC_NR_FIGURES];
};

extern const char * const sc_figure_names[];

void sc_report_figures(struct sc_cache *cache, struct sc_figures *figures);
const char *sc_report_state(struct sc_cache *cache);
ssize_t sc_report_lost(struct sc_cache *cache, char *page);

#endif
