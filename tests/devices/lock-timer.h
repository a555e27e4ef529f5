/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A benchmark's build includes this ahead of each of the cache's sources, so that
 * lock-timer.ko hears of every hold of a spinlock and the cache needs no code for it.
 */
#ifndef LOCK_TIMER_H
#define LOCK_TIMER_H

#include <linux/sched.h>
#include <linux/spinlock.h>

void lock_timer_start(spinlock_t *lock, const char *function, u64 now);
u64 lock_timer_stop(spinlock_t *lock, const char *function, u64 now);
u64 lock_timer_now(void);

static inline spinlock_t *lock_timer_ending(spinlock_t *lock, const char *function)
{
	lock_timer_stop(lock, function, lock_timer_now());
	return lock;
}

/* Others may take the lock meanwhile. If it was not given up after all, the hold goes on. */
static inline int lock_timer_resched(spinlock_t *lock, const char *function)
{
	u64 since = lock_timer_stop(lock, function, lock_timer_now());
	int given_up = cond_resched_lock(lock);

	lock_timer_start(lock, function, given_up ? lock_timer_now() : since);
	return given_up;
}

#define TIMED(take, lock) do {					\
	spinlock_t *timed_ = (lock);				\
								\
	take(timed_);						\
	lock_timer_start(timed_, __func__, lock_timer_now());	\
} while (0)

#undef cond_resched_lock
#undef spin_lock_irqsave

#define cond_resched_lock(lock)	lock_timer_resched(lock, __func__)
#define spin_lock(lock)		TIMED((spin_lock), lock)
#define spin_lock_bh(lock)	TIMED((spin_lock_bh), lock)
#define spin_lock_irq(lock)	TIMED((spin_lock_irq), lock)
#define spin_unlock(lock)	spin_unlock(lock_timer_ending(lock, __func__))
#define spin_unlock_bh(lock)	spin_unlock_bh(lock_timer_ending(lock, __func__))
#define spin_unlock_irq(lock)	spin_unlock_irq(lock_timer_ending(lock, __func__))

#define spin_lock_irqsave(lock, flags) do {	\
	local_irq_save(flags);			\
	spin_lock(lock);			\
} while (0)

#define spin_unlock_irqrestore(lock, flags) \
	spin_unlock_irqrestore(lock_timer_ending(lock, __func__), flags)

#endif
