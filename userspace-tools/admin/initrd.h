/* SPDX-License-Identifier: GPL-2.0-only */
/* The initramfs images in /boot, and what they hold of ours. */
#ifndef SC_TOOL_ADMIN_INITRD_H
#define SC_TOOL_ADMIN_INITRD_H

#include "../cli.h"

struct initrd {
	struct initrd *next;
	char *path, *kernel_version;
	bool has_hooks, has_module, reads_format_2;
	char **names, **records;	/* of the caches, and each one's text */
	size_t nr_records;
};

struct initrd *initrds_read(void);
void initrds_free(struct initrd *first);
const char *initrd_record(const struct initrd *initrd, const char *name);

#endif
