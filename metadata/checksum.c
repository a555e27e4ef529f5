// SPDX-License-Identifier: GPL-2.0-only
#include "checksum.h"

#ifdef __KERNEL__
#include <linux/crc32c.h>
#endif

#if defined(__KERNEL__) && defined(CONFIG_X86_64)
#include <asm/cpufeature.h>

#define STRIDE 512

/*
 * Without carry-less multiplication the kernel's CRC is a loop of four
 * instructions a word, which would be most of the cost of a hit.
 */
static size_t checksum_strides(u32 *crc, const u8 *data, size_t size)
{
	u64 sum = *crc;
	size_t done;

	if (!boot_cpu_has(X86_FEATURE_XMM4_2) || boot_cpu_has(X86_FEATURE_PCLMULQDQ))
		return 0;
	for (done = 0; size - done >= STRIDE; done += STRIDE)
		asm(".set .Lsc_at, 0\n"
		    ".rept 64\n"
		    "crc32q .Lsc_at(%1), %0\n"
		    ".set .Lsc_at, .Lsc_at + 8\n"
		    ".endr"
		    : "+r"(sum)
		    : "r"(data + done)
		    : "memory");
	*crc = sum;
	return done;
}
#else
static size_t checksum_strides(u32 *crc, const u8 *data, size_t size)
{
	return 0;
}
#endif

u32 sc_checksum(u32 seed, const void *data, size_t size)
{
	size_t done = checksum_strides(&seed, data, size);

	return done == size ? seed : crc32c(seed, (const u8 *)data + done, size - done);
}
