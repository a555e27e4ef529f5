/* SPDX-License-Identifier: GPL-2.0-only */
/* The part of the kernel's vocabulary that portable.h promises, for one thread in user space. */
#ifndef SC_COMPAT_USER_KERNEL_H
#define SC_COMPAT_USER_KERNEL_H

#include <assert.h>
#include <endian.h>
#include <errno.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <linux/types.h>

typedef __u8 u8;
typedef __u16 u16;
typedef __u32 u32;
typedef __u64 u64;
typedef __s64 s64;

#define U32_MAX		0xffffffffU
#define U64_MAX		(~0ULL)
#define BIT(n)		(1UL << (n))
#define BIT_ULL(n)	(1ULL << (n))
#define BITS_PER_LONG	(__SIZEOF_LONG__ * 8)

enum {
	SZ_1K = 1 << 10, SZ_2K = 1 << 11,
	SZ_4K = 1 << 12, SZ_16K = 1 << 14, SZ_64K = 1 << 16, SZ_256K = 1 << 18,
	SZ_512K = 1 << 19, SZ_1M = 1 << 20, SZ_2M = 1 << 21, SZ_4M = 1 << 22, SZ_8M = 1 << 23,
	SZ_16M = 1 << 24, SZ_32M = 1 << 25, SZ_64M = 1 << 26, SZ_256M = 1 << 28,
	SZ_1G = 1 << 30,
};

#define SZ_2G		(1U << 31)
#define MSEC_PER_SEC	1000L
#define NSEC_PER_USEC	1000L
#define NSEC_PER_MSEC	1000000L
#define NSEC_PER_SEC	1000000000L

#define __packed		__attribute__((__packed__))
#define noinline		__attribute__((__noinline__))
#define __printf(a, b)		__attribute__((__format__(printf, a, b)))
#define __noreturn		__attribute__((__noreturn__))
#undef static_assert
#define static_assert(test)	_Static_assert(test, #test)
#define ARRAY_SIZE(array)	(sizeof(array) / sizeof(*(array)))
#define container_of(pointer, type, member) ((type *)((char *)(pointer) - offsetof(type, member)))
#define READ_ONCE(x)		(x)
#define WRITE_ONCE(x, value)	((x) = (value))

#define min(a, b)		({ __auto_type a_ = (a); __auto_type b_ = (b); a_ < b_ ? a_ : b_; })
#define max(a, b)		({ __auto_type c_ = (a); __auto_type d_ = (b); c_ > d_ ? c_ : d_; })
#define min3(a, b, c)		min(min(a, b), c)
#define max3(a, b, c)		max(max(a, b), c)
#define min_t(type, a, b)	min((type)(a), (type)(b))
#define max_t(type, a, b)	max((type)(a), (type)(b))
#define clamp(x, low, high)	min(max(x, low), high)
#define clamp_t(type, x, low, high) min_t(type, max_t(type, x, low), high)
#define swap(a, b)		({ __auto_type t_ = (a); (a) = (b); (b) = t_; })
#define round_down(x, unit)	((x) / (unit) * (unit))
#define round_up(x, unit)	round_down((x) + (unit) - 1, unit)
#define DIV_ROUND_UP(x, unit)	(((x) + (unit) - 1) / (unit))
#define DIV_ROUND_UP_ULL(x, unit) DIV_ROUND_UP((u64)(x), unit)

#define cpu_to_le16	htole16
#define cpu_to_le32	htole32
#define le16_to_cpu	le16toh
#define le32_to_cpu	le32toh
#define cpu_to_le64(x)	((u64)htole64(x))
#define le64_to_cpu(x)	((u64)le64toh(x))

#define div_u64(a, b)			((u64)(a) / (u32)(b))
#define div64_u64(a, b)			((u64)(a) / (u64)(b))
#define div64_u64_rem(a, b, rest)	({ *(rest) = (a) % (b); (a) / (b); })
#define mul_u64_u64_shr(a, b, shift)	((u64)((__uint128_t)(a) * (b) >> (shift)))
#define mul_u64_u64_div_u64(a, b, c)	((u64)((__uint128_t)(a) * (b) / (c)))
#define int_sqrt(x)			((unsigned long)__builtin_sqrt((double)(x)))
#define int_sqrt64			int_sqrt
#define ilog2(x)			(63 - __builtin_clzll(x))
#define roundup_pow_of_two(x)		BIT(fls64((x) - 1))
#define hweight16			__builtin_popcount
#define hweight_long			__builtin_popcountl
#define __ffs				__builtin_ctzl
#define fls				fls64

static inline int fls64(u64 x)
{
	return x ? ilog2(x) + 1 : 0;
}

#define __set_bit(n, map)	((map)[(n) / BITS_PER_LONG] |= BIT((n) % BITS_PER_LONG))
#define test_bit(n, map)	((map)[(n) / BITS_PER_LONG] & BIT((n) % BITS_PER_LONG))
#define __clear_bit(n, map)	((map)[(n) / BITS_PER_LONG] &= ~BIT((n) % BITS_PER_LONG))
#define find_next_bit(map, size, from)		find_unlike(map, size, from, 0)
#define find_next_zero_bit(map, size, from)	find_unlike(map, size, from, ~0UL)

size_t find_unlike(const unsigned long *map, size_t size, size_t from, unsigned long background);
const void *memchr_inv(const void *memory, int byte, size_t size);
int kstrtou32(const char *text, int base, u32 *value);
int hex_to_bin(char digit);
u32 crc32c(u32 crc, const void *data, size_t size);
#define sort(base, count, size, compare, swapper) \
	((void)(swapper), qsort(base, count, size, compare))

typedef int gfp_t;
enum { GFP_KERNEL = 0, GFP_NOIO = 0, __GFP_NOWARN = 1, __GFP_NORETRY = 2, __GFP_NOMEMALLOC = 4 };

#define array_size(count, size)			((size_t)(count) * (size))
#define kmalloc(size, gfp)			((void)(gfp), malloc(size))
#define kzalloc(size, gfp)			((void)(gfp), calloc(1, size))
#define kcalloc(count, size, gfp)		((void)(gfp), calloc(count, size))
#define kvmalloc_array	kcalloc
#define kvzalloc	kzalloc
#define kvcalloc	kcalloc
#define vmalloc		malloc
#define vzalloc(size)	calloc(1, size)
#define kfree		free
#define kvfree		free
#define vfree		free

/* There is one thread, so these need do nothing. */
typedef struct { char unused; } spinlock_t, seqcount_t;
struct mutex { char unused; };

static inline unsigned int do_nothing(const void *lock)
{
	return 0;
}

typedef struct { int count; } atomic_t;

#define atomic_add(change, atomic)	((atomic)->count += (change))
#define atomic_read_acquire(atomic)	((atomic)->count)
#define smp_load_acquire(pointer)	(*(pointer))	/* a plain load */
#define smp_store_release(pointer, value) (*(pointer) = (value))	/* and a plain store */
#define smp_mb				cpu_relax
#define smp_mb__before_atomic		cpu_relax
#define smp_mb__after_atomic		cpu_relax
#define __must_hold(...)
#define __releases(...)
#define spin_lock_init			do_nothing
#define spin_lock			do_nothing
#define spin_unlock			do_nothing
#define mutex_init			do_nothing
#define mutex_lock			do_nothing
#define mutex_unlock			do_nothing
#define seqcount_init			do_nothing
#define raw_seqcount_begin		do_nothing
#define raw_write_seqcount_begin	do_nothing
#define raw_write_seqcount_end		do_nothing
#define read_seqcount_retry(count, seen) (do_nothing(count) != (seen))
#define cond_resched()			do_nothing(NULL)
#define cpu_relax()			do_nothing(NULL)

#include "containers.h"

#endif
