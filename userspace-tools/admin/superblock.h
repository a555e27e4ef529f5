/* SPDX-License-Identifier: GPL-2.0-only */
/* What can be read or changed on a cache device without loading its journal. */
#ifndef SC_TOOL_ADMIN_SUPERBLOCK_H
#define SC_TOOL_ADMIN_SUPERBLOCK_H

#include <sys/types.h>

#include "../cli.h"

#define CACHE_IDENTITY_PREFIX "sizecache:"

enum likeness { LIKENESS_UNKNOWN, LIKENESS_SAME, LIKENESS_OTHER };

/* The cache device may be in use. @number is the origin's. */
char *superblock_identity(dev_t cache);
u64 superblock_members(dev_t cache);
bool superblock_has_table(dev_t cache);
u64 superblock_grown_bytes(dev_t cache);
bool superblock_says_dirty(dev_t cache, u32 number, bool in_doubt);
u64 superblock_origin_sectors(dev_t cache, u32 number);
enum likeness superblock_likeness(dev_t cache, u32 number, dev_t origin);

/* That origin must be stopped. These drop its clean data, and return false on failure. */
bool superblock_forget_origin(dev_t cache, u32 number);
bool superblock_give_up_origin(dev_t cache, u32 number);
bool superblock_take_origin(dev_t cache, u32 number, dev_t origin);

#endif
