/* SPDX-License-Identifier: GPL-2.0-only */
/* A cache device or an image of one, opened with the module's own code and without the module. */
#ifndef SC_TOOL_ADMIN_IMAGE_H
#define SC_TOOL_ADMIN_IMAGE_H

#include "../../core/core.h"
#include "../cli.h"

struct image {
	const char *path;
	int fd, origin_fd;
	int error;		/* of the I/O since the last wait */
	struct sc_disk disk;
	struct sc_pool pool;		/* until it is loaded, only its superblock */
	struct sc_core *core;		/* of the origin that has been chosen */
	char why[SC_WHY_SIZE];
};

struct image *image_open(const char *path, int flags);
struct image *image_try_open(const char *path, int flags);
struct image *image_peek(const char *path);
void image_close(struct image *image);
int image_read_super(struct image *image);
int image_load(struct image *image);
u64 image_members(const struct image *image);
void image_choose_origin(struct image *image, u32 number);
int image_read_block(struct image *image, u32 slot, void *block);
char *image_uuid(const struct sc_super *super);
void image_check_replaceable(struct image *image, bool force);
void image_discard(struct image *image);
bool image_erase(struct image *image);
void image_print_size(const struct image *image);
void image_format(struct image *image);
void image_fingerprint(int fd, struct sc_origin_id *id);

#endif
