// SPDX-License-Identifier: GPL-2.0-only
/*
 * Kbuild compiles this once for each case, and defines SC_HAVE_<case> if that works.
 * Version numbers would not do, because stable kernels take such changes too.
 */
#include <linux/workqueue.h>

#ifdef SC_PROBE_BLK_OPEN_WRITE
#include <linux/blkdev.h>
typeof(BLK_OPEN_WRITE) *sc_probe;
#endif

#ifdef SC_PROBE_FOLIO_MEMCG_CHECK
#include <linux/memcontrol.h>
typeof(folio_memcg_check) *sc_probe;
#endif

#ifdef SC_PROBE_HEX_H
#include <linux/hex.h>
#endif

#ifdef SC_PROBE_SYSTEM_DFL_WQ
typeof(system_dfl_wq) *sc_probe;
#endif

#ifdef SC_PROBE_SYSTEM_PERCPU_WQ
typeof(system_percpu_wq) *sc_probe;
#endif

#ifdef SC_PROBE_WQ_PERCPU
typeof(WQ_PERCPU) *sc_probe;
#endif
