/* SPDX-License-Identifier: GPL-2.0-only */
/* What commands share until the next boot, in /run: locks and marks. */
#ifndef SC_TOOL_ADMIN_RUNTIME_H
#define SC_TOOL_ADMIN_RUNTIME_H

#include <sys/types.h>

#include "../cli.h"

/*
 * Locks end with the program. They nest in this order: the choice of devices, one cache,
 * one cache device, the initramfs. Those that return a file are released by closing it.
 */
int lock_devices(void);
int try_lock_devices(void);
void lock_cache(const char *name);
bool try_lock_cache(const char *name);
void unlock_cache(void);
int lock_initramfs(void);
int lock_warming(const char *name);

/*
 * Tables come and go under the shared lock, so that a slow origin holds up no other. Writing
 * the superblock from here takes the exclusive one. Calls for the same device may nest.
 */
void lock_ssd(dev_t ssd, bool exclusive);
void unlock_ssd(void);

/* Lets all commands see for how long a device has been read. Closing the file ends the note. */
int reading_begin(dev_t device);
bool reading_has_lasted(dev_t device, long seconds);

#define MARK_STOPPED	"stopped"	/* by hand, so nothing starts it automatically */
#define MARK_STALE	"stale"		/* as in the record, which may not be writable yet */
#define MARK_HELD	"held"		/* write-back waits for a new initramfs */
#define MARK_LEAVING	"leaving"	/* holds the dev_t of the SSD that a move is leaving */
#define MARK_LEFT	"left"		/* holds the origin's write counter at the last stop */

bool run_mark_exists(const char *name, const char *mark);
void run_mark_set(const char *name, const char *mark, bool set);
void run_mark_write(const char *name, const char *mark, const char *text);
char *run_mark_read(const char *name, const char *mark);

/* The initramfs's hooks make this file there. */
#define INITRAMFS_SIGN "etc/sizecache/in-initramfs"

bool in_initramfs(void);

#endif
