/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Fixed-point maths. Exponents and logarithms have 16 fraction bits, probabilities 32.
 * It keeps no state, and needs no lock.
 */
#ifndef SC_POLICY_FIXED_H
#define SC_POLICY_FIXED_H

#include "../compat/portable.h"

#define SC_Q16		(1ULL << 16)
#define SC_CERTAIN	(1ULL << 32)

u64 sc_exp_neg(u64 x);
u64 sc_ln(u64 n);
u64 sc_logistic(s64 x);

/* @a / @b as an exponent. @a must be below 2^48. */
static inline u64 sc_ratio(u64 a, u64 b)
{
	return div64_u64(a << 16, b);
}

/* @a - @b, or 0 where that would be negative. */
static inline u64 sc_excess(u64 a, u64 b)
{
	return a > b ? a - b : 0;
}

/* Which of 2^@bits classes an octave, counted from 1, @n falls into. */
static inline u32 sc_log_class(u64 n, unsigned int bits)
{
	u32 octave = ilog2(n | 1);

	return octave << bits | (((n << bits) >> octave) & (BIT(bits) - 1));
}

/* Every bit of the result depends on every bit of @x. */
static inline u64 sc_mix(u64 x)
{
	x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9ULL;
	x = (x ^ (x >> 27)) * 0x94d049bb133111ebULL;
	return x ^ (x >> 31);
}

/* A uniform draw below SC_CERTAIN. The same seed gives the same draws everywhere. */
static inline u32 sc_draw(u64 *seed)
{
	*seed += 0x9e3779b97f4a7c15ULL;
	return sc_mix(*seed) >> 32;
}

/* Maps a uniform 32-bit value to one below @n. */
static inline u32 sc_scale(u32 uniform, u32 n)
{
	return ((u64)uniform * n) >> 32;
}

#endif
