/* SPDX-License-Identifier: GPL-2.0-only */
/* Reads all data of a loaded image, and prints the dirty ranges that are lost. */
#ifndef SC_TOOL_ADMIN_SURVEY_H
#define SC_TOOL_ADMIN_SURVEY_H

#include "image.h"

struct survey {
	u64 bad_clean_bytes, lost_bytes, written_bytes;
	u64 lost_start, lost_end;	/* the range that is not printed yet */
};

/* If the origin is open, the dirty data alone is read: it is copied there, or marked as lost. */
struct survey survey_image(struct image *image);

#endif
