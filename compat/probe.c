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

/* The rest are for the tests' devices. */

#ifdef SC_PROBE_HRTIMER_SETUP
#include <linux/hrtimer.h>
typeof(hrtimer_setup) *sc_probe;
#endif

#ifdef SC_PROBE_SHOULD_MERGE
#include <linux/blk-mq.h>
typeof(BLK_MQ_F_SHOULD_MERGE) *sc_probe;
#endif

#ifdef SC_PROBE_SIGNED_NUMA_NODE
#include <linux/blk-mq.h>
static_assert(__same_type(((struct blk_mq_ops *)0)->init_request,
			  int (*)(struct blk_mq_tag_set *, struct request *, unsigned int, int)));
#endif
