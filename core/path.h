/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A cgroup's name is its user's text. In messages and in sysfs, every byte that
 * is not a plain printing character is written as % and two hex digits.
 */
#ifndef SC_CORE_PATH_H
#define SC_CORE_PATH_H

#include "../compat/portable.h"

size_t sc_path_escape(char *out, size_t size, const char *path);
bool sc_path_unescape(char *text);

#endif
