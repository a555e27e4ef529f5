/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * An entry is what the policies know of a cached extent. The caller embeds it in the
 * extent. From sc_policy_insert() to sc_policy_remove(), the policy's lock guards it.
 */
#ifndef SC_POLICY_ENTRY_H
#define SC_POLICY_ENTRY_H

#include "../compat/portable.h"

#define SC_ENTRY_GUESS		BIT(0)	/* fetched unasked, and not yet read */
#define SC_ENTRY_COLD		BIT(1)	/* entered at the cold end */
#define SC_ENTRY_HIT		BIT(2)
#define SC_ENTRY_WRITTEN	BIT(3)	/* came from a write, and not yet read */
#define SC_ENTRY_PINNED		BIT(4)	/* must not be evicted */
/* Its place was not the insertion policy's choice, so its fate teaches that nothing. */
#define SC_ENTRY_UNJUDGED	BIT(5)

struct sc_entry {
	struct list_head link;
	u64 sector;
	u32 bytes;		/* of cache space */
	u16 partition;
	u16 flags;
};

#endif
