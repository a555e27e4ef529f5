/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Which disk the origin is, and whether it was changed behind the cache's back. It has no
 * header of ours to tell, so the superblock keeps its name and a *fingerprint*: checksums
 * of its first MiB. The cache's own writes there must not look like somebody else's after
 * a crash, so they first strike their chunks from the fingerprint.
 *
 * The pool's lock guards it. @known_chunks changes under commit.lock too.
 */
#ifndef SC_CORE_IDENTITY_H
#define SC_CORE_IDENTITY_H

#include "request.h"

struct sc_identity {
	u32 known_chunks;		/* at least those that the durable superblock has */
	u64 disturbed_ms;		/* when the first MiB was last written or read */
	struct sc_range_lock lock;	/* while it is being read; a write spoils it */
};

int sc_identity_before_write(struct sc_core *core, u64 start, u64 end, bool may_commit);
bool sc_identity_is_whole(const struct sc_core *core);		/* locked */
void sc_identity_set(struct sc_core *core, const struct sc_origin_id *id, bool flushed);

#endif
