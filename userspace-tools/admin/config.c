// SPDX-License-Identifier: GPL-2.0-only
/* A file of "key value" lines for each cache. It is replaced whole, so no crash can tear it. */
#include <ctype.h>
#include <fcntl.h>
#include <glob.h>
#include <sys/stat.h>
#include <unistd.h>

#include "config.h"
#include "initramfs.h"
#include "runtime.h"
#include "superblock.h"

#define MAX_NAME	64
#define FOLDER_MODE	0755
#define RECORD_MODE	0644
#define UUID_KEY	"#uuid"

static const struct text_key {
	const char *name;
	size_t offset;
} text_keys[] = {
	{ "origin", offsetof(struct config, origin) },
	{ "cache", offsetof(struct config, cache) },
	{ "contents", offsetof(struct config, contents) },
	{ "lineage", offsetof(struct config, lineage) },
	{ "snapshots", offsetof(struct config, snapshots) },
	{ "former_origin", offsetof(struct config, former_origin) },
	{ "former_contents", offsetof(struct config, former_contents) },
	{ "old_cache", offsetof(struct config, old_cache) },
	/* Release 1 refuses a key that it does not know, and can do without this one. */
	{ UUID_KEY, offsetof(struct config, uuid) },
};

static const char **text_in(const struct config *config, const struct text_key *key)
{
	return (const char **)((const char *)config + key->offset);
}

static const char *folder(void)
{
	return getenv("SIZECACHE_CONFIG_DIR") ?: "/etc/sizecache";
}

/* Names appear in paths, udev rules and unit names, unescaped. */
static bool is_valid_name(const char *name)
{
	const char *at;

	for (at = name; *at; at++)
		if (!isalnum((u8)*at) && !strchr("_-", *at))
			return false;
	return isalnum((u8)*name) && at - name <= MAX_NAME && strcmp(name, "control") != 0;
}

static char *path_of(const char *name)
{
	return text_of("%s/%s.conf", folder(), name);
}

/* Ends with NULL. */
char **config_names(void)
{
	char **names = allocate(1, sizeof(*names)), *pattern = path_of("*"), *name;
	size_t i, count = 0;
	glob_t files;

	glob(pattern, 0, NULL, &files);
	for (i = 0; i < files.gl_pathc; i++) {
		name = strrchr(files.gl_pathv[i], '/') + 1;
		*strrchr(name, '.') = '\0';
		if (is_valid_name(name))
			names = append_text(names, &count, name);
	}
	globfree(&files);
	free(pattern);
	return names;
}

bool config_exists(const char *name)
{
	char *path = path_of(name);
	bool exists = is_valid_name(name) && !access(path, F_OK);

	free(path);
	return exists;
}

struct config *config_new(const char *name)
{
	struct config *config;
	size_t i;

	if (!is_valid_name(name))
		fail(EXIT_USAGE, "'%s' cannot be a name: use up to %d letters, digits, '-' and '_'",
		     name, MAX_NAME);
	config = allocate(1, sizeof(*config));
	config->name = name;
	for (i = 0; i < ARRAY_SIZE(text_keys); i++)
		*text_in(config, &text_keys[i]) = "";
	sc_knobs_init(&config->knobs);
	return config;
}

static char *usual_uuid(const struct config *config)
{
	const char *ssd = config->cache;

	ssd += starts_with(ssd, CACHE_IDENTITY_PREFIX) ? strlen(CACHE_IDENTITY_PREFIX) : 0;
	return config->number || config_is_detached(config) ?
	       text_of("%s-%s", ssd, config->name) : text_of("%s", ssd);
}

/* That of its device, without the prefix. */
char *config_uuid(const struct config *config)
{
	return *config->uuid ? text_of("%s", config->uuid) : usual_uuid(config);
}

/* In memory. A running device cannot change its UUID, so it keeps that at later boots too. */
void config_move(struct config *config, const char *cache, u32 number)
{
	char *usual;

	config->uuid = config_uuid(config);
	config->old_cache = config_is_detached(config) ? "" : config->cache;
	config->old_number = config->number;
	config->old_outdated = false;
	config->cache = cache;
	config->number = number;
	usual = usual_uuid(config);
	if (!strcmp(usual, config->uuid))
		config->uuid = "";
	free(usual);
}

static int parse_number(const char *word, u32 *number, char *why)
{
	char *end;
	u64 value = strtoull(word, &end, 10);

	if (!isdigit((u8)*word) || *end || value >= SC_MAX_ORIGINS)
		return sc_refuse(why, -EINVAL, "origins are numbered from 0 to %u",
				 SC_MAX_ORIGINS - 1);
	*number = value;
	return 0;
}

struct limit *config_limit(struct config *config, const char *cgroup)
{
	u32 i;

	for (i = 0; i < config->nr_limits; i++)
		if (!strcmp(config->limits[i].cgroup, cgroup))
			return &config->limits[i];
	if (i == SC_MAX_PARTITIONS)
		fail(EXIT_FAILED, "%s has limits for too many cgroups", config->name);
	config->limits[config->nr_limits++].cgroup = text_of("%s", cgroup);
	return &config->limits[i];
}

static int parse_line(struct config *config, char *line, char *why)
{
	static const char * const flag_names[] = { "early", "maybe_dirty", "stale",
						   "old_outdated" };
	bool *flags[] = { &config->early, &config->maybe_dirty, &config->stale,
			  &config->old_outdated };
	char *words[5] = {};
	struct limit *limit;
	size_t i, count = 0;

	while (count < ARRAY_SIZE(words) && (words[count] = strtok(count ? NULL : line, " \t\r\n")))
		count++;
	if (!count || (*words[0] == '#' && (count != 2 || strcmp(words[0], UUID_KEY) != 0)))
		return 0;
	if (count == 4 && !strcmp(words[0], "partition")) {
		limit = config_limit(config, words[1]);
		limit->min_bytes = parse_size(words[2], "a recorded partition");
		limit->max_bytes = parse_size(words[3], "a recorded partition");
		return 0;
	}
	if (count != 2)
		return sc_refuse(why, -EINVAL, "a key and one value are expected");
	if (!strcmp(words[0], "share"))
		return parse_number(words[1], &config->number, why);
	if (!strcmp(words[0], "old_share"))
		return parse_number(words[1], &config->old_number, why);
	for (i = 0; i < ARRAY_SIZE(flags); i++) {
		if (strcmp(words[0], flag_names[i]) != 0)
			continue;
		*flags[i] = strcmp(words[1], "no") != 0;
		return 0;
	}
	for (i = 0; i < ARRAY_SIZE(text_keys); i++) {
		if (strcmp(words[0], text_keys[i].name) != 0)
			continue;
		*text_in(config, &text_keys[i]) = text_of("%s", words[1]);
		return 0;
	}
	return sc_knob_set(&config->knobs, words[0], words[1], why);
}

/* NULL if nothing is recorded under that name. */
struct config *config_read(const char *name)
{
	char why[SC_WHY_SIZE], *path = path_of(name), *line = NULL;
	FILE *file = is_valid_name(name) ? fopen(path, "re") : NULL;
	struct config *config;
	size_t size, number;

	if (!file && is_valid_name(name) && errno != ENOENT)
		fail(EXIT_FAILED, "cannot read %s: %s", path, strerror(errno));
	if (!file) {
		free(path);
		return NULL;
	}
	config = config_new(name);
	for (number = 1; getline(&line, &size, file) > 0; number++)
		if (parse_line(config, line, why))
			fail(EXIT_FAILED, "%s:%zu: %s", path, number, why);
	if (ferror(file) || !*config->origin || !*config->cache)
		fail(EXIT_FAILED, "%s: the origin or the cache is not named", path);
	config->stale |= run_mark_exists(name, MARK_STALE);
	fclose(file);
	free(line);
	free(path);
	return config;
}

struct config *config_get(const char *name)
{
	struct config *config = config_read(name);

	if (!config)
		fail(EXIT_FAILED, "no cache called '%s' is recorded; see 'sizecache list'", name);
	return config;
}

/* All but the partitions, as far as it is there. No mistake in the record ends the program. */
struct config *config_get_devices(const char *name)
{
	char why[SC_WHY_SIZE], *path = path_of(name), *line = NULL;
	struct config *config = config_new(name);
	FILE *file = fopen(path, "re");
	size_t size;

	while (file && getline(&line, &size, file) > 0)
		if (strncmp(line + strspn(line, " \t"), "partition", strlen("partition")) != 0)
			parse_line(config, line, why);
	if (file)
		fclose(file);
	free(line);
	free(path);
	return config;
}

static void print_config(const struct config *config, FILE *out)
{
	const struct text_key *key;
	const struct limit *limit;
	const struct sc_knob *knob;
	char text[SC_KNOB_TEXT_SIZE];

	fprintf(out, "# Written by sizecache(8). Change it with 'sizecache set'.\n");
	for (key = text_keys; key < text_keys + ARRAY_SIZE(text_keys); key++)
		if (**text_in(config, key))
			fprintf(out, "%s %s\n", key->name, *text_in(config, key));
	if (config->number)
		fprintf(out, "share %u\n", config->number);
	if (*config->old_cache && config->old_number)
		fprintf(out, "old_share %u\n", config->old_number);
	if (*config->old_cache && config->old_outdated)
		fputs("old_outdated yes\n", out);
	fprintf(out, "early %s\nmaybe_dirty %s\nstale %s\n", config->early ? "yes" : "no",
		config->maybe_dirty ? "yes" : "no", config->stale ? "yes" : "no");
	for (knob = sc_knob_table; knob < sc_knob_table + SC_NR_KNOBS; knob++)
		if (sc_knob_value(&config->knobs, knob) != knob->initial)
			fprintf(out, "%s %s\n", knob->name,
				sc_knob_text(&config->knobs, knob, text));
	for (limit = config->limits; limit < config->limits + config->nr_limits; limit++)
		if (limit->min_bytes || limit->max_bytes)
			fprintf(out, "partition %s %llu %llu\n", limit->cgroup, limit->min_bytes,
				limit->max_bytes);
}

static bool sync_folder(void)
{
	int fd = open(folder(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	bool done = fd >= 0 && !fsync(fd);

	if (fd >= 0)
		close(fd);
	return done;
}

/* Whoever can write a record can have root's commands overwrite any disk, so no umask counts. */
static void make_folder(void)
{
	if (!mkdir(folder(), FOLDER_MODE))
		chmod(folder(), FOLDER_MODE);
}

/* The lines of a record that the initramfs acts on. */
static char *boot_lines(const char *record)
{
	char *copy = text_of("%s", record), *rest = copy, *line;
	char *lines = allocate(strlen(record) + 2, 1), *end = lines;
	bool early = strstr(record, "\nearly yes\n");

	while ((line = strsep(&rest, "\n")))
		if (early ? !starts_with(line, "snapshots ") :
			    starts_with(line, "origin ") || starts_with(line, "former_"))
			end += sprintf(end, "%s\n", line);
	free(copy);
	return lines;
}

/* Empty if there is no such record. */
static char *recorded_boot_lines(const char *name)
{
	char *path = path_of(name), *record = NULL, *lines;
	FILE *file = fopen(path, "re");
	size_t size;

	lines = boot_lines(file && getdelim(&record, &size, '\0', file) > 0 ? record : "");
	if (file)
		fclose(file);
	free(record);
	free(path);
	return lines;
}

/* Whether an initramfs with this @copy of the record would act as with the record itself. */
bool config_copy_is_current(const char *name, const char *copy)
{
	char *own = recorded_boot_lines(name), *copied = boot_lines(copy);
	bool same = !strcmp(own, copied);

	free(copied);
	free(own);
	return same;
}

bool config_try_write(const struct config *config)
{
	char *path = path_of(config->name), *draft = text_of("%s.new", path);
	char *before = recorded_boot_lines(config->name), *after;
	FILE *out = NULL;
	bool done;
	int fd;

	make_folder();
	unlink(draft);
	fd = open(draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, RECORD_MODE);
	if (fd >= 0 && !fchmod(fd, RECORD_MODE))
		out = fdopen(fd, "w");
	if (out)
		print_config(config, out);
	done = out && !fflush(out) && !fsync(fd);
	done = out && !fclose(out) && done && !rename(draft, path) && sync_folder();
	after = done ? recorded_boot_lines(config->name) : NULL;
	if (after && strcmp(before, after) != 0)
		initramfs_update_at_exit();
	free(after);
	free(before);
	free(draft);
	free(path);
	return done;
}

void config_write(const struct config *config)
{
	if (!config_try_write(config))
		fail(EXIT_FAILED, "cannot record %s in %s: %s", config->name, folder(),
		     strerror(errno));
}

/* The cache must learn that it has missed writes, so that is recorded before the first. */
void config_mark_stale(struct config *config, bool read_only)
{
	config->stale = true;
	run_mark_set(config->name, MARK_STALE, true);
	if (!read_only)
		config_write(config);
}

void config_check_writable(void)
{
	make_folder();
	if (access(folder(), W_OK))
		fail(EXIT_FAILED, "cannot record the cache in %s: %s; --no-boot does without",
		     folder(), strerror(errno));
}

void config_delete(const struct config *config)
{
	char *path = path_of(config->name);

	if (unlink(path) || !sync_folder())
		fail(EXIT_FAILED, "cannot delete %s: %s", path, strerror(errno));
	run_mark_set(config->name, MARK_STALE, false);
	run_mark_set(config->name, MARK_STOPPED, false);
	run_mark_set(config->name, MARK_HELD, false);
	run_mark_set(config->name, MARK_LEFT, false);
	initramfs_update_at_exit();
	free(path);
}
