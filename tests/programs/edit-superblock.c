// SPDX-License-Identifier: GPL-2.0-only
/* edit-superblock IMAGE OFFSET VALUE: sets a 64-bit field in both superblocks, and seals them. */
#include <fcntl.h>
#include <unistd.h>

#include "../../metadata/checksum.h"
#include "../../metadata/format.h"
#include "../../userspace-tools/cli.h"

#define SEALED_FROM offsetof(struct sc_super, compat_features)

int main(int argc, char **argv)
{
	static u64 block[SC_BLOCK_SIZE / sizeof(u64)];
	struct sc_super *super = (void *)block;
	int copy, fd;
	off_t at;

	if (argc != 4)
		fail(EXIT_USAGE, "the usage is at the top of the source");
	fd = open(argv[1], O_RDWR);
	for (copy = 0; copy < SC_SUPER_COPIES; copy++) {
		at = (off_t)copy * SC_SUPER_SPACING * SC_BLOCK_SIZE;
		if (pread(fd, block, sizeof(block), at) != sizeof(block))
			fail(EXIT_FAILED, "%s cannot be read", argv[1]);
		block[atoi(argv[2]) / sizeof(u64)] = cpu_to_le64(atoll(argv[3]));
		super->checksum = cpu_to_le32(sc_checksum(SC_CHECKSUM_SEED, (u8 *)block + SEALED_FROM,
							  sizeof(block) - SEALED_FROM));
		if (pwrite(fd, block, sizeof(block), at) != sizeof(block))
			fail(EXIT_FAILED, "%s cannot be written", argv[1]);
	}
	return 0;
}
