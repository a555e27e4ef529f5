/* SPDX-License-Identifier: GPL-2.0-only */
/* Reading every block device, when some may never answer. */
#ifndef SC_TOOL_ADMIN_SEARCH_H
#define SC_TOOL_ADMIN_SEARCH_H

#include <sys/types.h>

#include "../cli.h"

typedef bool search_test(dev_t device, const char *wanted);

/*
 * Puts those of @devices that pass @test first, and returns how many they are. One that hangs does
 * not pass. @test runs in other processes.
 */
size_t search_devices(dev_t *devices, search_test *test, const char *wanted);
bool search_has_given_up_on(dev_t device);

#endif
