// SPDX-License-Identifier: GPL-2.0-only
#include <unistd.h>

#include "survey.h"

static void print_lost_range(struct survey *survey)
{
	progress_end();
	if (survey->lost_end)
		printf("lost: sector %llu, %llu sectors\n", survey->lost_start,
		       survey->lost_end - survey->lost_start);
	survey->lost_end = 0;
}

static void note_lost(struct survey *survey, u64 start, u64 end)
{
	if (survey->lost_end != start || !start) {
		print_lost_range(survey);
		survey->lost_start = start;
	}
	survey->lost_end = end;
	survey->lost_bytes += sc_bytes(end - start);
}

/* @piece lies within one block. */
static void visit(struct survey *survey, struct image *image, const struct sc_segment *piece)
{
	ssize_t size = (ssize_t)sc_bytes(piece->sectors);
	u8 block[SC_BLOCK_SIZE];
	int r = image_read_block(image, piece->slot, block);

	if (r && !(piece->flags & SC_ENTRY_PINNED)) {
		survey->bad_clean_bytes += size;
	} else if (r) {
		note_lost(survey, piece->start, sc_segment_end(piece));
		if (image->origin_fd >= 0)
			sc_read_note_bad_block(image->core, piece, r);
	} else if (image->origin_fd >= 0) {
		if (pwrite(image->origin_fd, block + sc_bytes(piece->start % SC_BLOCK_SECTORS),
			   size, (off_t)sc_bytes(piece->start)) != size)
			fail(EXIT_FAILED, "cannot write sector %llu of the origin: %s",
			     piece->start, strerror(errno));
		survey->written_bytes += size;
	}
}

struct survey survey_image(struct image *image)
{
	struct sc_core *core = image->core;
	bool copying = image->origin_fd >= 0;
	u64 total = (copying ? sc_dirty_bytes : sc_cached_bytes)(&core->totals), at = 0, done = 0;
	struct survey survey = {};
	struct sc_extent *extent;
	struct sc_segment piece;

	while ((extent = sc_index_from(&core->index, at))) {
		at = max(at, sc_extent_start(extent));
		piece = sc_segment_of(extent, at, sc_block_end(at + 1));
		at = sc_segment_end(&piece);
		if (copying && !sc_extent_is_dirty(extent))
			continue;
		visit(&survey, image, &piece);
		done += sc_bytes(piece.sectors);
		if (total > SZ_256M)
			progress("Reading the cache", done, total);
	}
	print_lost_range(&survey);
	return survey;
}
