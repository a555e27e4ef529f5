/* SPDX-License-Identifier: GPL-2.0-only */
/* The differences between kernels. Kbuild finds them by compiling the cases in probe.c. */
#ifndef SC_COMPAT_KERNELS_H
#define SC_COMPAT_KERNELS_H

#include <linux/blkdev.h>
#include <linux/cgroup.h>
#include <linux/device-mapper.h>
#include <linux/memcontrol.h>
#include <linux/workqueue.h>

#ifndef SC_HAVE_SYSTEM_DFL_WQ
#define system_dfl_wq		system_unbound_wq
#endif

#ifndef SC_HAVE_SYSTEM_PERCPU_WQ
#define system_percpu_wq	system_wq
#endif

/* Without the flag, every queue is per CPU that is not unbound. */
#ifndef SC_HAVE_WQ_PERCPU
#define WQ_PERCPU		0
#endif

static inline bool sc_table_is_writable(struct dm_table *table)
{
#ifdef SC_HAVE_BLK_OPEN_WRITE
	return dm_table_get_mode(table) & BLK_OPEN_WRITE;
#else
	return dm_table_get_mode(table) & FMODE_WRITE;
#endif
}

static inline bool sc_bdev_rotates(struct block_device *bdev)
{
#ifdef BLK_FEAT_ROTATIONAL
	return bdev_get_queue(bdev)->limits.features & BLK_FEAT_ROTATIONAL;
#else
	return !bdev_nonrot(bdev);
#endif
}

/* Under RCU: the cgroup that a page is charged to, or NULL. */
static inline struct cgroup *sc_page_cgroup(struct page *page)
{
#ifdef CONFIG_MEMCG
#ifdef SC_HAVE_FOLIO_MEMCG_CHECK
	struct mem_cgroup *memcg = folio_memcg_check(page_folio(page));
#else
	struct mem_cgroup *memcg = page_memcg_check(page);
#endif

	if (memcg)
		return memcg->css.cgroup;
#endif
	return NULL;
}

#endif
