// SPDX-License-Identifier: GPL-2.0-only
#include <ctype.h>

#include "kernel.h"

/* The first bit from @from on that differs from @background, or @size. */
size_t find_unlike(const unsigned long *map, size_t size, size_t from, unsigned long background)
{
	unsigned long bits;

	for (; from < size; from = round_down(from, BITS_PER_LONG) + BITS_PER_LONG) {
		bits = (map[from / BITS_PER_LONG] ^ background) >> from % BITS_PER_LONG;
		if (bits)
			return min(from + __ffs(bits), size);
	}
	return size;
}

const void *memchr_inv(const void *memory, int byte, size_t size)
{
	const u8 *at = memory;

	for (; size; size--, at++)
		if (*at != byte)
			return at;
	return NULL;
}

int kstrtou32(const char *text, int base, u32 *value)
{
	unsigned long long number;
	char *end;

	if (!isdigit((u8)text[text[0] == '+']))
		return -EINVAL;
	number = strtoull(text, &end, base);
	if (*end || number > U32_MAX)
		return -EINVAL;
	*value = number;
	return 0;
}

int hex_to_bin(char digit)
{
	if (!isxdigit((u8)digit))
		return -1;
	return isdigit((u8)digit) ? digit - '0' : tolower((u8)digit) - 'a' + 10;
}

#ifdef __x86_64__
static __attribute__((__target__("sse4.2"))) u32 crc_words(u32 crc, const u8 *data, size_t words)
{
	u64 word;

	for (; words; words--, data += sizeof(word)) {
		memcpy(&word, data, sizeof(word));
		crc = __builtin_ia32_crc32di(crc, word);
	}
	return crc;
}
#endif

u32 crc32c(u32 crc, const void *data, size_t size)
{
	static u32 table[256];
	const u8 *bytes = data;
	u32 i, bit;

	if (!table[1])
		for (i = 0; i < ARRAY_SIZE(table); i++)
			for (table[i] = i, bit = 0; bit < 8; bit++)
				table[i] = table[i] >> 1 ^ (table[i] & 1 ? 0x82f63b78 : 0);
#ifdef __x86_64__
	if (__builtin_cpu_supports("sse4.2")) {
		crc = crc_words(crc, bytes, size / 8);
		bytes += round_down(size, 8);
		size %= 8;
	}
#endif
	while (size--)
		crc = crc >> 8 ^ table[(crc ^ *bytes++) & 0xff];
	return crc;
}
