// SPDX-License-Identifier: GPL-2.0-only
/* visit-cgroups DEVICE FOLDER COUNT keep|remove: makes cgroups, and reads a block from each. */
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "../../userspace-tools/admin/blockdev.h"

static void enter(const char *folder)
{
	char *path = text_of("%s/cgroup.procs", folder);

	if (!write_text(path, "0"))
		fail(EXIT_FAILED, "%s: %s", path, strerror(errno));
	free(path);
}

int main(int argc, char **argv)
{
	void *block = aligned_alloc(SZ_4K, SZ_4K);
	int i, fd = argc == 5 ? open(argv[1], O_RDONLY | O_DIRECT) : -1;
	char *folder, *previous = NULL;

	if (fd < 0)
		fail(EXIT_USAGE, "the usage is at the top of the source");
	for (i = 0; i <= atoi(argv[3]); i++, previous = folder) {
		folder = i < atoi(argv[3]) ? text_of("%s/%d", argv[2], i) : "/sys/fs/cgroup";
		mkdir(folder, 0755);
		enter(folder);
		if (previous && !strcmp(argv[4], "remove") && rmdir(previous))
			fail(EXIT_FAILED, "%s: %s", previous, strerror(errno));
		if (i < atoi(argv[3]) &&
		    pread(fd, block, SZ_4K, SZ_2M + (off_t)(i % 3000) * SZ_4K) < 0)
			fail(EXIT_FAILED, "%s: %s", argv[1], strerror(errno));
	}
	return 0;
}
