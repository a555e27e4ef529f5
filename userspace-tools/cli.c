// SPDX-License-Identifier: GPL-2.0-only
#include <ctype.h>
#include <math.h>
#include <stdarg.h>
#include <time.h>
#include <unistd.h>

#include "../core/path.h"
#include "../policy/knobs.h"
#include "cli.h"

#define BAR_WIDTH 30

static bool progress_shown;

/* The next value of an option that may be repeated. *@position starts at 0. */
char *option_next(const struct invocation *call, const char *name, int *position)
{
	while (*position < call->nr_options)
		if (!strcmp(call->options[(*position)++].name, name))
			return call->options[*position - 1].value;
	return NULL;
}

/* The last value given, or NULL. That of a switch is empty. */
char *option_value(const struct invocation *call, const char *name)
{
	char *value, *last = NULL;
	int position = 0;

	while ((value = option_next(call, name, &position)))
		last = value;
	return last;
}

u64 option_number(const struct invocation *call, const char *name, u64 fallback)
{
	const char *text = option_value(call, name);
	char *end;
	u64 value;

	if (!text)
		return fallback;
	errno = 0;
	value = strtoull(text, &end, 10);
	if (!isdigit((u8)*text) || *end || errno)
		fail(EXIT_USAGE, "--%s takes a whole number, not '%s'", name, text);
	return value;
}

/* Messages quote files and names, which must not be able to drive the terminal. */
static __printf(1, 0) void report(const char *format, va_list arguments)
{
	char text[2048], *at;

	vsnprintf(text, sizeof(text), format, arguments);
	for (at = text; *at; at++)
		if (iscntrl((u8)*at) && *at != '\n' && *at != '\t')
			*at = '?';
	progress_end();
	fflush(stdout);
	fprintf(stderr, "sizecache: %s\n", text);
}

void warn(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	report(format, arguments);
	va_end(arguments);
}

void fail(enum exit_code code, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	report(format, arguments);
	va_end(arguments);
	exit(code);
}

void *allocate(size_t count, size_t size)
{
	void *memory = calloc(count ?: 1, size);

	if (!memory)
		fail(EXIT_FAILED, "out of memory");
	return memory;
}

char *text_of(const char *format, ...)
{
	va_list arguments;
	char *text;
	int r;

	va_start(arguments, format);
	r = vasprintf(&text, format, arguments);
	va_end(arguments);
	if (r < 0)
		fail(EXIT_FAILED, "out of memory");
	return text;
}

/* Adds a copy of @text to a list that ends with NULL, and returns the list. */
char **append_text(char **list, size_t *count, const char *text)
{
	list = reallocarray(list, *count + 2, sizeof(*list));
	if (!list)
		fail(EXIT_FAILED, "out of memory");
	list[(*count)++] = text_of("%s", text);
	list[*count] = NULL;
	return list;
}

void free_text_list(char **list)
{
	char **text;

	for (text = list; list && *text; text++)
		free(*text);
	free(list);
}

char *escaped(const char *path)
{
	size_t size = 3 * strlen(path) + 4;
	char *text = allocate(size, 1);

	sc_path_escape(text, size, path);
	return text;
}

/* Bytes, with an optional binary suffix: 4096, 512M, 1.5G, 2TiB. */
u64 parse_size(const char *text, const char *what)
{
	static const char units[] = "KMGTP";
	size_t digits = strspn(text, "0123456789.");
	const char *rest = text + digits, *unit = *rest ? strchr(units, toupper((u8)*rest)) : NULL;
	char *number = text_of("%.*s", (int)digits, text), *end;
	double value = strtod(number, &end);
	bool valid = digits && !*end && (unit || value == floor(value));

	free(number);
	if (unit) {
		value = ldexp(value, 10 * (int)(unit - units + 1));
		rest++;
	}
	if (!valid || value >= 0x1p63 ||
	    (*rest && strcasecmp(rest, "B") != 0 && (!unit || strcasecmp(rest, "iB") != 0)))
		fail(EXIT_USAGE, "%s takes a size such as 4096, 512M or 1.5G, not '%s'", what,
		     text);
	return (u64)value;
}

void parse_setting(char *setting, char **name, char **value)
{
	*value = strchr(setting, '=');
	if (!*value)
		fail(EXIT_USAGE, "a setting looks like KNOB=VALUE, not '%s'", setting);
	*(*value)++ = '\0';
	*name = setting;
}

/* Checks a knob's value, and returns it as the module takes it. Sizes may have a suffix. */
const char *knob_word(const char *name, const char *value)
{
	static const struct {
		const char *ending;
		u64 unit;
	} sized[] = {
		{ "_bytes", 1 }, { "_kb", SZ_1K }, { "_mb", SZ_1M }, { "_mb_per_day", SZ_1M }
	};
	char why[SC_WHY_SIZE];
	struct sc_knobs knobs;
	const char *ending;
	size_t i;

	for (i = 0; i < ARRAY_SIZE(sized); i++) {
		ending = strstr(name, sized[i].ending);
		if (ending && !strcmp(ending, sized[i].ending) && isdigit((u8)*value) &&
		    isalpha((u8)value[strlen(value) - 1]))
			value = text_of("%llu",
					DIV_ROUND_UP(parse_size(value, name), sized[i].unit));
	}
	if (sc_knob_set(&knobs, name, value, why))
		fail(EXIT_USAGE, "%s; 'man sizecache' lists the knobs", why);
	return value;
}

/* Good for the next few calls, so that one printf() can use several. */
static char *scratch(void)
{
	static char texts[8][32];
	static unsigned int next;

	return texts[next++ % ARRAY_SIZE(texts)];
}

const char *human_size(u64 bytes)
{
	int power = bytes < SZ_1K ? 0 : ilog2(bytes) / 10;
	char *text = scratch();

	if (power)
		snprintf(text, 32, "%.1f %ciB", ldexp((double)bytes, -10 * power),
			 "KMGTPE"[power - 1]);
	else
		snprintf(text, 32, "%llu B", bytes);
	return text;
}

const char *human_time(double seconds)
{
	char *text = scratch();

	if (seconds < 120)
		snprintf(text, 32, "%.1f s", seconds);
	else if (seconds < 7200)
		snprintf(text, 32, "%.1f min", seconds / 60);
	else
		snprintf(text, 32, "%.1f h", seconds / 3600);
	return text;
}

double seconds_now(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

/* A bar on a terminal; elsewhere a line now and then. A @total of 0 is unknown. */
void progress(const char *label, u64 done, u64 total)
{
	static double shown_at;
	int filled = total ? (int)(BAR_WIDTH * (double)min(done, total) / (double)total) : 0;
	bool terminal = isatty(STDERR_FILENO);

	if (shown_at && seconds_now() - shown_at < (terminal ? 0.1 : 5))
		return;
	shown_at = seconds_now();
	fprintf(stderr, "%s%s", terminal ? "\r\033[K" : "", label);
	if (total)
		fprintf(stderr, " [%.*s%*s] %3.0f%%", filled, "##############################",
			BAR_WIDTH - filled, "", 100 * (double)min(done, total) / (double)total);
	if (!terminal)
		fputc('\n', stderr);
	progress_shown = terminal;
}

void progress_end(void)
{
	if (progress_shown)
		fputs("\r\033[K", stderr);
	progress_shown = false;
}

void json_add_number(json_object *object, const char *key, u64 value)
{
	json_object_object_add(object, key, json_object_new_uint64(value));
}

void json_add_real(json_object *object, const char *key, double value)
{
	char text[64];

	snprintf(text, sizeof(text), "%.6f", value);
	json_object_object_add(object, key, json_object_new_double_s(value, text));
}

void json_add_text(json_object *object, const char *key, const char *value)
{
	json_object_object_add(object, key, json_object_new_string(value));
}

/* Frees the object. */
void json_print(json_object *object)
{
	puts(json_object_to_json_string_ext(object, JSON_C_TO_STRING_SPACED |
					    JSON_C_TO_STRING_NOSLASHESCAPE));
	json_object_put(object);
}
