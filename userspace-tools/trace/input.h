/* SPDX-License-Identifier: GPL-2.0-only */
/* Lines of UTF-8 from a file that may be compressed, or in UTF-16. Errors end the program. */
#ifndef SC_TOOL_TRACE_INPUT_H
#define SC_TOOL_TRACE_INPUT_H

#include "../cli.h"

#define MAX_LINE 4096

struct input;

struct input *input_open(const char *path);
void input_close(struct input *input);
char *input_line(struct input *input);
void input_progress(const struct input *input, u64 *done, u64 *total);
__printf(2, 3) __noreturn void input_fail(const struct input *input, const char *format, ...);

#endif
