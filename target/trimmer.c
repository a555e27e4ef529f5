// SPDX-License-Identifier: GPL-2.0-only
#include <linux/sched/mm.h>

#include "../compat/kernels.h"
#include "device.h"

/* A SATA drive may serve nothing else during a discard, so reads get their turn in between. */
#define PAUSE (HZ / 50)

static void trim_a_run(struct work_struct *work)
{
	struct sc_shared *shared = container_of(work, struct sc_shared, trimmer.work.work);
	struct sc_trim *trim = &shared->trimmer.trim;
	unsigned int noio = memalloc_noio_save();
	u64 block;
	int r;

	if (bdev_max_discard_sectors(shared->ssd) && sc_trim_begin(shared->pool, trim)) {
		block = sc_pool_first_data_block(shared->pool) + trim->slot;
		r = blkdev_issue_discard(shared->ssd, block * SC_BLOCK_SECTORS,
					 (sector_t)trim->count * SC_BLOCK_SECTORS, GFP_NOIO);
		sc_trim_end(shared->pool, trim, !r);
		queue_delayed_work(system_dfl_wq, &shared->trimmer.work, PAUSE);
	}
	memalloc_noio_restore(noio);
}

void sc_trimmer_init(struct sc_trimmer *trimmer)
{
	INIT_DELAYED_WORK(&trimmer->work, trim_a_run);
}

void sc_trimmer_wake(struct sc_trimmer *trimmer)
{
	queue_delayed_work(system_dfl_wq, &trimmer->work, 0);
}

/* Waits for the discard in flight. It goes on when it is next woken. */
void sc_trimmer_stop(struct sc_trimmer *trimmer)
{
	cancel_delayed_work_sync(&trimmer->work);
}
