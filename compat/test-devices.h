/* SPDX-License-Identifier: GPL-2.0-only */
/* The differences between kernels that only the devices in tests/devices meet. */
#ifndef SC_COMPAT_TEST_DEVICES_H
#define SC_COMPAT_TEST_DEVICES_H

#include <linux/blk-mq.h>
#include <linux/hrtimer.h>

#ifndef SC_HAVE_HRTIMER_SETUP
static inline void hrtimer_setup(struct hrtimer *timer,
				 enum hrtimer_restart (*function)(struct hrtimer *),
				 clockid_t clock, enum hrtimer_mode mode)
{
	hrtimer_init(timer, clock, mode);
	timer->function = function;
}
#endif

/* Where there is no such flag, every queue merges. */
#ifndef SC_HAVE_SHOULD_MERGE
#define BLK_MQ_F_SHOULD_MERGE	0
#endif

/* The type of init_request()'s last parameter. */
#ifdef SC_HAVE_SIGNED_NUMA_NODE
#define SC_NUMA_NODE		int
#else
#define SC_NUMA_NODE		unsigned int
#endif

#endif
