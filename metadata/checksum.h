/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef SC_METADATA_CHECKSUM_H
#define SC_METADATA_CHECKSUM_H

#include "../compat/portable.h"

/* CRC-32C from @seed, with no final inversion. */
u32 sc_checksum(u32 seed, const void *data, size_t size);

#define SC_CHECKSUM_SEED (~0U)

static inline __le32 sc_block_checksum(const void *block)
{
	return cpu_to_le32(sc_checksum(SC_CHECKSUM_SEED, block, SC_BLOCK_SIZE));
}

#endif
