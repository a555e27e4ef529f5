// SPDX-License-Identifier: GPL-2.0-only
#include "fixed.h"

#define LN2_Q32		2977044472ULL
#define LOG2E_Q32	6196328019ULL

/* exp(-@x) as a probability. */
u64 sc_exp_neg(u64 x)
{
	/* 2^32 / k!, from k = 9 down to 1. */
	static const u64 taylor[] = {
		11836, 106522, 852176, 5965232, 35791394, 178956971, 715827883, 2147483648,
		4294967296,
	};
	u64 halvings, rest, sum = 0;
	unsigned int i;

	if (x >= 22 * SC_Q16)
		return 0;
	halvings = (x * LOG2E_Q32) >> 16;
	rest = ((halvings & U32_MAX) * LN2_Q32) >> 32;
	for (i = 0; i < ARRAY_SIZE(taylor); i++)
		sum = ((taylor[i] - sum) * rest) >> 32;
	return (SC_CERTAIN - sum) >> (halvings >> 32);
}

/* The natural logarithm of an integer. That of 0 is given as 0. */
u64 sc_ln(u64 n)
{
	u64 log2, mantissa;
	unsigned int i;

	if (!n)
		return 0;
	log2 = ilog2(n);
	mantissa = (n << (63 - log2)) >> 32;
	/* Squaring doubles the logarithm, which brings up its next bit. */
	for (i = 0; i < 20; i++) {
		mantissa = (mantissa * mantissa) >> 31;
		log2 = log2 << 1 | mantissa >> 32;
		mantissa >>= mantissa >> 32;
	}
	return (log2 * LN2_Q32 + BIT_ULL(35)) >> 36;
}

/* 1 / (1 + exp(-@x)) as a probability. */
u64 sc_logistic(s64 x)
{
	u64 upper = div64_u64(BIT_ULL(63), SC_CERTAIN + sc_exp_neg(x < 0 ? -x : x)) << 1;

	return x < 0 ? SC_CERTAIN - upper : upper;
}
