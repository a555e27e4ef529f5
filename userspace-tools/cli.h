/* SPDX-License-Identifier: GPL-2.0-only */
/* What all commands share: options, errors, sizes and progress. */
#ifndef SC_TOOL_CLI_H
#define SC_TOOL_CLI_H

#include <json-c/json.h>

#include "../compat/portable.h"

/* The man page documents these. */
enum exit_code {
	EXIT_OK,
	EXIT_FAILED,
	EXIT_USAGE,
	EXIT_REFUSED,		/* it would have destroyed something, and did not */
	EXIT_DAMAGED,		/* metadata or data is damaged or lost */
};

struct option_spec {
	const char *name;
	const char *argument;	/* NULL for a switch */
	const char *help;
};

#define MAX_GIVEN_OPTIONS 128

struct invocation {
	char **operands;
	int nr_operands;
	int nr_options;
	struct {
		const char *name;
		char *value;
	} options[MAX_GIVEN_OPTIONS];
};

struct command {
	const char *name, *operands, *summary;
	int min_operands, max_operands;
	const struct option_spec *options;	/* ends with an empty one; may be NULL */
	int (*run)(const struct invocation *call);
};

#define ANY_NUMBER 1000000

extern const struct command create_command, format_command, start_command, stop_command,
	drain_command, remove_command, list_command, status_command, top_command, get_command,
	set_command, partition_command, check_command, dump_command, recover_command,
	adopt_command, refresh_command, record_command, simulate_command, udev_command,
	claim_command, replace_command, detach_command, attach_command, grow_command, warm_command,
	reset_command;

char *option_next(const struct invocation *call, const char *name, int *position);
char *option_value(const struct invocation *call, const char *name);
u64 option_number(const struct invocation *call, const char *name, u64 fallback);

static inline bool option_given(const struct invocation *call, const char *name)
{
	return option_value(call, name);
}

__printf(1, 2) void warn(const char *format, ...);
__printf(2, 3) __noreturn void fail(enum exit_code code, const char *format, ...);
void *allocate(size_t count, size_t size);
__printf(1, 2) char *text_of(const char *format, ...);
char **append_text(char **list, size_t *count, const char *text);
void free_text_list(char **list);
char *escaped(const char *path);

static inline bool starts_with(const char *text, const char *prefix)
{
	return !strncmp(text, prefix, strlen(prefix));
}

u64 parse_size(const char *text, const char *what);
void parse_setting(char *setting, char **name, char **value);
const char *knob_word(const char *name, const char *value);
const char *human_size(u64 bytes);
const char *human_time(double seconds);
double seconds_now(void);

void progress(const char *label, u64 done, u64 total);
void progress_end(void);
void json_add_number(json_object *object, const char *key, u64 value);
void json_add_real(json_object *object, const char *key, double value);
void json_add_text(json_object *object, const char *key, const char *value);
void json_print(json_object *object);

#endif
