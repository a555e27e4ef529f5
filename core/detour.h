/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Sends one stream of reads round the cache, while the origin would serve it faster: because
 * it is an array, or because the SSD is saturated and the origin has nothing else to do.
 * Only clean data is passed over.
 *
 * The pool's lock guards it, but for what is marked.
 */
#ifndef SC_CORE_DETOUR_H
#define SC_CORE_DETOUR_H

#include "../policy/policy.h"

struct sc_core;

/* Fading sums over a device's long reads. */
struct sc_rate {
	u32 busy_ns, bytes;
};

struct sc_detour {
	u64 next;		/* where the stream goes on, or 0; hits read it without the lock */
	u32 reads;		/* the stream's, in flight */
	bool followed;		/* since it was last checked on */
	bool disturbed;		/* others have used the origin since the last review */
	bool resting;		/* a detour was cut short, so there is none for a second */
	bool tried;		/* an origin of unknown speed has had its trial */
	bool origin_failed;	/* on its last read */
	bool origin_is_faster;	/* for a stream, even if that has the SSD to itself */
	struct sc_rate origin;	/* over reads that needed no seek */

	/* Completions change these without a lock. A race only loses a sample. */
	struct sc_rate ssd;
	u32 ssd_elapsed_ns, ssd_done_ns;
};

static inline bool sc_detour_takes(const struct sc_detour *detour, u64 sector)
{
	return sector && sector == READ_ONCE(detour->next);
}

/* Locked. */
void sc_detour_follow(struct sc_core *core, const struct sc_request *request, u64 start,
		      bool cached);
void sc_detour_note_origin(struct sc_detour *detour, u64 bytes, u64 service_ns);
void sc_detour_note_health(struct sc_detour *detour, bool failed);
void sc_detour_upkeep(struct sc_detour *detour);

#endif
