// SPDX-License-Identifier: GPL-2.0-only
/* sizecache get, set and partition. They change the running cache and its record alike. */
#include "advice.h"
#include "assemble.h"
#include "blockdev.h"
#include "initramfs.h"
#include "mode.h"
#include "partitions.h"
#include "runtime.h"
#include "sharing.h"
#include "superblock.h"

static void print_knob(const struct mapping *mapping, const struct config *config,
		       const struct sc_knob *knob, bool named)
{
	char text[SC_KNOB_TEXT_SIZE], *file = text_of("sizecache/%s", knob->name);
	char *live = config ? NULL : blockdev_attribute(mapping->device, file);

	printf("%s%s%s\n", named ? knob->name : "", named ? "=" : "",
	       config ? sc_knob_text(&config->knobs, knob, text) : live ?: "");
	free(live);
	free(file);
}

static bool is_running(const char *name, struct mapping *mapping)
{
	return mapper_find(name, mapping) && !mapping->uncached;
}

static int get_knobs(const struct invocation *call)
{
	struct mapping mapping;
	struct config *config = is_running(call->operands[0], &mapping) ? NULL :
				config_get(call->operands[0]);
	const struct sc_knob *knob;
	int i;

	for (i = 1; i < call->nr_operands; i++) {
		knob = sc_knob_find(call->operands[i]);
		if (!knob)
			fail(EXIT_USAGE, "no knob is called '%s'; 'sizecache get %s' lists them",
			     call->operands[i], call->operands[0]);
		print_knob(&mapping, config, knob, call->nr_operands > 2);
	}
	for (i = 0; call->nr_operands == 1 && i < (int)SC_NR_KNOBS; i++)
		print_knob(&mapping, config, &sc_knob_table[i], true);
	free(config);
	return EXIT_OK;
}

const struct command get_command = {
	"get", "NAME [KNOB]...", "Show knobs", 1, ANY_NUMBER, NULL, get_knobs,
};

/* The record, or NULL for a running cache that has none. */
static struct config *open_for_change(const char *name, struct mapping *mapping, bool *running)
{
	struct config *config;

	lock_cache(name);
	*running = is_running(name, mapping);
	config = *running ? config_read(name) : config_get(name);
	if (!config)
		warn("%s is not recorded, so the change lasts until it stops", name);
	else if (*running)
		follow_mapping(config, mapping);
	return config;
}

static void send_message(const char *name, char *message)
{
	if (!mapper_message(name, message))
		fail(EXIT_FAILED, "%s: %s", name, mapper_error());
	free(message);
}

static void set_mode(const char *name, struct config *config, bool running, const char *word)
{
	enum sc_mode old_mode = config->knobs.mode;
	char *why = NULL;

	if (running && !end_staleness(config))
		fail(EXIT_REFUSED, "%s is read-only and has missed writes; start it writable first",
		     name);
	if (!strcmp(word, "writeback"))
		why = running ? mode_record_write_back(config) : initramfs_require(config);
	if (why)
		fail(EXIT_REFUSED, "%s cannot use write-back, since the next boot could bypass it: %s",
		     name, why);
	if (running && !mapper_message(name, text_of("mode %s", word))) {
		config->knobs.mode = old_mode;
		config_write(config);
		fail(EXIT_FAILED, "%s: %s", name, mapper_error());
	}
	run_mark_set(name, MARK_HELD, false);
}

static void set_knob(const char *name, struct config *config, bool running, const char *knob,
		     const char *word)
{
	char why[SC_WHY_SIZE];

	if (config && !strcmp(knob, "mode"))
		set_mode(name, config, running, word);
	else if (running)
		send_message(name, text_of("%s %s", knob, word));
	if (config) {
		sc_knob_set(&config->knobs, knob, word, why);
		config_write(config);
	}
}

static int set(const struct invocation *call)
{
	const char **words = allocate(call->nr_operands, 2 * sizeof(*words));
	const char *name = call->operands[0];
	struct mapping mapping;
	struct config *config;
	char *knob, *value;
	int i, count = 0;
	bool running, shared = false;
	const char *identity;

	/* All are checked before any is applied. Both KNOB=VALUE and KNOB VALUE will do. */
	for (i = 1; i < call->nr_operands; i++) {
		knob = call->operands[i];
		if (!strchr(knob, '=') && i + 1 < call->nr_operands)
			value = call->operands[++i];
		else
			parse_setting(knob, &knob, &value);
		words[count++] = knob;
		words[count++] = knob_word(knob, value);
		shared |= sc_knob_is_shared(sc_knob_find(knob));
	}
	if (shared)
		lock_devices();
	config = open_for_change(name, &mapping, &running);
	for (i = 0; i < count; i += 2) {
		set_knob(name, config, running, words[i], words[i + 1]);
		if (running && !strcmp(words[i + 1], "writeback"))
			advise_on_snapshots(name, mapping.origin);
	}
	if (config && running && is_running(name, &mapping))
		record_state(config, &mapping);
	unlock_cache();
	identity = config ? config->cache : shared ? superblock_identity(mapping.cache) : NULL;
	for (i = 0; identity && i < count; i += 2)
		if (sc_knob_is_shared(sc_knob_find(words[i])))
			sharing_spread_knob(identity, name, words[i], words[i + 1]);
	free(config);
	free(words);
	return EXIT_OK;
}

const struct command set_command = {
	"set", "NAME KNOB=VALUE...", "Set knobs, now and for later boots", 2, ANY_NUMBER, NULL, set,
};

/* Takes a path with or without /sys/fs/cgroup before it, and slashes around it. */
static char *cgroup_word(const char *given)
{
	static const char mount[] = "/sys/fs/cgroup";
	char *path, *word;
	size_t length;

	if (!strncmp(given, mount, strlen(mount)) && strchr("/", given[strlen(mount)]))
		given += strlen(mount);
	given += strspn(given, "/");
	for (length = strlen(given); length && given[length - 1] == '/';)
		length--;
	path = text_of("/%.*s", (int)length, given);
	word = escaped(path);
	free(path);
	return word;
}

static int limit_or_list(const struct invocation *call)
{
	const char *low = option_value(call, "min"), *high = option_value(call, "max");
	u64 min_bytes = low ? parse_size(low, "--min") : 0;
	u64 max_bytes = high ? parse_size(high, "--max") : 0;
	const char *name = call->operands[0];
	struct limit unrecorded = {}, *limit = &unrecorded;
	struct mapping mapping;
	struct config *config;
	char *cgroup;
	bool running;

	if (call->nr_operands == 1 && !low && !high) {
		mapper_get(name, &mapping);
		print_partitions(&mapping);
		return EXIT_OK;
	}
	if (call->nr_operands == 1 || (!low && !high))
		fail(EXIT_USAGE,
		     "give a cgroup with --min or --max, or neither to list the partitions");
	cgroup = cgroup_word(call->operands[1]);
	config = open_for_change(name, &mapping, &running);
	if (config)
		limit = config_limit(config, cgroup);
	if (low)
		limit->min_bytes = min_bytes;
	if (high)
		limit->max_bytes = max_bytes;
	if (limit->max_bytes && limit->min_bytes > limit->max_bytes)
		fail(EXIT_USAGE, "the minimum, %s, is above the maximum, %s",
		     human_size(limit->min_bytes), human_size(limit->max_bytes));
	if (running && low && high)
		send_message(name, text_of("partition %s min_bytes %llu max_bytes %llu", cgroup,
					   min_bytes, max_bytes));
	else if (running)
		send_message(name, text_of("partition %s %s_bytes %llu", cgroup,
					   low ? "min" : "max", low ? min_bytes : max_bytes));
	if (config)
		config_write(config);
	free(config);
	free(cgroup);
	return EXIT_OK;
}

const struct command partition_command = {
	"partition", "NAME [CGROUP]", "Limit a cgroup's partition, or list them all", 1, 2,
	(const struct option_spec[]) {
		{ "min", "SIZE", "what it keeps under contention; 0 for no promise" },
		{ "max", "SIZE", "the most that it may hold; 0 for no limit" },
		{}
	},
	limit_or_list,
};
