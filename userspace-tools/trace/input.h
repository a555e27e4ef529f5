/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Bytes, or lines of UTF-8, from a file that may be compressed or in UTF-16.
 * Errors end the program.
 */
#ifndef SC_TOOL_TRACE_INPUT_H
#define SC_TOOL_TRACE_INPUT_H

#include "../cli.h"

#define MAX_LINE	4096
#define MAX_LOOK_AHEAD	512

struct input;

struct input *input_create(const char *path);
void input_open(struct input *input);
void input_close(struct input *input);

const u8 *input_head(const struct input *input, size_t *size);
const u8 *input_bytes(struct input *input, size_t size);
size_t input_rest(const struct input *input);

void input_start_text(struct input *input);
char *input_line(struct input *input);
const char *input_look_ahead(struct input *input, u32 skip);

u64 input_position(const struct input *input);
void input_progress(const struct input *input, u64 *done, u64 *total);
__printf(2, 3) __noreturn void input_fail(const struct input *input, const char *format, ...);
__noreturn void input_fail_at(struct input *input, u64 line_number, const char *why);

#endif
