// SPDX-License-Identifier: GPL-2.0-only
/*
 * fill-metadata DEVICE stopped|crashed|midway: makes a cache that is full of 64 KiB extents of
 * zeros, writing only its metadata. A crashed one has as many changes logged as can build up
 * before a checkpoint. The worst case is midway: a crash just before that checkpoint's end.
 */
#include <fcntl.h>

#include "../../core/store.h"
#include "../../metadata/checksum.h"
#include "../../userspace-tools/admin/image.h"

#define EXTENT_SECTORS	128
#define ORIGIN_SECTORS	BIT_ULL(37)

static struct sc_core *core;

static void skip_data(const struct sc_segment *segments, u32 count)
{
	static const u8 zeros[SC_BLOCK_SIZE];
	static __le32 checksum;
	u32 i;

	checksum = checksum ?: sc_block_checksum(zeros);
	for (; count--; segments++)
		for (i = 0; i < sc_segment_blocks(segments); i++)
			core->pool->space.checksums[segments->slot + i] = checksum;
}

static void add_extent(u64 *seed)
{
	u64 start = (u64)sc_scale(sc_draw(seed), ORIGIN_SECTORS / EXTENT_SECTORS) * EXTENT_SECTORS;
	struct sc_store store;
	int r;

	sc_store_init(&store, start, start + EXTENT_SECTORS, 0, 0);
	while (!(r = sc_store_reserve(core, &store, true))) {
		skip_data(store.segments, store.nr_segments);
		r = sc_store_publish(core, &store, true, true);
		if (r)
			break;
	}
	if (r != -ENODATA)
		fail(EXIT_FAILED, "the cache takes no more");
}

int main(int argc, char **argv)
{
	struct sc_origin_id origin = {};
	struct image *image;
	u64 seed = 0;

	if (argc != 3)
		fail(EXIT_USAGE, "the usage is at the top of the source");
	image = image_open(argv[1], O_RDWR);
	image_format(image);
	image_load(image);
	image_choose_origin(image, 0);
	core = image->core;
	sc_core_start(core, &origin, 1);
	while (!core->policy.evictions)
		add_extent(&seed);
	/* The tuner makes a checkpoint with little else among it. Commits alone do not. */
	sc_checkpoint_finish(core->pool);
	sc_checkpoint_begin(core->pool);
	sc_checkpoint_finish(core->pool);
	sc_core_stop(core, &origin);
	if (!strcmp(argv[2], "stopped"))
		return 0;
	sc_core_start(core, &origin, 2);
	while (!core->pool->checkpoint.running)
		add_extent(&seed);
	while (!strcmp(argv[2], "midway") && core->pool->checkpoint.cursor < ORIGIN_SECTORS / 100 * 98)
		sc_checkpoint_step(core->pool);
	return 0;
}
