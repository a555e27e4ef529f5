// SPDX-License-Identifier: GPL-2.0-only
/*
 * Keeps the longest hold of a spinlock by a module that was built with lock-timer.h.
 *
 * The parameter "longest" reads as its nanoseconds, the functions that took and released
 * the lock, and the number of all holds. A write starts afresh. Interrupts that fall in a
 * hold count towards it. This is for a guest with one CPU, so keeping them off is the lock.
 */
#include <linux/module.h>
#include <linux/timekeeping.h>

#include "lock-timer.h"

#define MAX_NESTED 16

struct hold {
	spinlock_t *lock;	/* NULL in a free entry */
	const char *taker;
	u64 since;
};

static struct hold holds[MAX_NESTED];
static u64 longest_ns, nr_holds;
static char taker[64], releaser[64];

u64 lock_timer_now(void)
{
	return ktime_get_mono_fast_ns();
}
EXPORT_SYMBOL_GPL(lock_timer_now);

static struct hold *find_hold(spinlock_t *lock)
{
	struct hold *hold;

	for (hold = holds; hold < holds + MAX_NESTED; hold++)
		if (hold->lock == lock)
			return hold;
	return NULL;
}

void lock_timer_start(spinlock_t *lock, const char *function, u64 now)
{
	unsigned long flags;
	struct hold *hold;

	local_irq_save(flags);
	hold = find_hold(NULL);
	if (!WARN_ON_ONCE(!hold))
		*hold = (struct hold) { lock, function, now };
	local_irq_restore(flags);
}
EXPORT_SYMBOL_GPL(lock_timer_start);

/* Returns when the hold began. */
u64 lock_timer_stop(spinlock_t *lock, const char *function, u64 now)
{
	unsigned long flags;
	struct hold *hold;
	u64 since = now;

	local_irq_save(flags);
	hold = find_hold(lock);
	if (!WARN_ONCE(!hold, "%s releases a lock that was taken untimed", function)) {
		since = hold->since;
		if (now - since > longest_ns) {
			longest_ns = now - since;
			strscpy(taker, hold->taker, sizeof(taker));
			strscpy(releaser, function, sizeof(releaser));
		}
		hold->lock = NULL;
		nr_holds++;
	}
	local_irq_restore(flags);
	return since;
}
EXPORT_SYMBOL_GPL(lock_timer_stop);

static int longest_get(char *text, const struct kernel_param *parameter)
{
	unsigned long flags;
	int length;

	local_irq_save(flags);
	length = sysfs_emit(text, "%llu %s %s %llu\n", longest_ns, taker, releaser, nr_holds);
	local_irq_restore(flags);
	return length;
}

static int longest_set(const char *text, const struct kernel_param *parameter)
{
	unsigned long flags;

	local_irq_save(flags);
	longest_ns = 0;
	nr_holds = 0;
	local_irq_restore(flags);
	return 0;
}

static const struct kernel_param_ops longest_ops = { .get = longest_get, .set = longest_set };
module_param_cb(longest, &longest_ops, NULL, 0600);

static int __init lock_timer_init(void)
{
	return num_possible_cpus() == 1 ? 0 : -EOPNOTSUPP;
}
module_init(lock_timer_init);

MODULE_DESCRIPTION("Times the holds of spinlocks, for dm-sizecache's benchmarks");
MODULE_LICENSE("GPL");
