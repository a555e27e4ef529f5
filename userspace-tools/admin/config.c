// SPDX-License-Identifier: GPL-2.0-only
/* A file of "key value" lines for each cache. It is replaced whole, so no crash can tear it. */
#include <ctype.h>
#include <fcntl.h>
#include <glob.h>
#include <spawn.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "config.h"

#define RUN_FOLDER	"/run/sizecache"
#define INITRAMFS_HOOK	"initramfs-tools/hooks/sizecache"
#define MAX_NAME	64

static bool initramfs_deferred;

static const char *folder(void)
{
	return getenv("SIZECACHE_CONFIG_DIR") ?: "/etc/sizecache";
}

/* Lets one command at a time change caches. The lock ends with the program. */
void config_lock(void)
{
	int lock_fd;

	mkdir(RUN_FOLDER, 0755);
	lock_fd = open(RUN_FOLDER "/lock", O_RDWR | O_CREAT | O_CLOEXEC, 0600);
	if (lock_fd < 0 || flock(lock_fd, LOCK_EX))
		fail(EXIT_FAILED, "cannot lock " RUN_FOLDER ": %s; run this as root",
		     strerror(errno));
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

	if (!is_valid_name(name))
		fail(EXIT_USAGE, "'%s' cannot be a name: use up to %d letters, digits, '-' and '_'",
		     name, MAX_NAME);
	config = allocate(1, sizeof(*config));
	config->name = name;
	sc_knobs_init(&config->knobs);
	return config;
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
	static const char * const flag_names[] = { "early", "maybe_dirty", "stale" };
	bool *flags[] = { &config->early, &config->maybe_dirty, &config->stale };
	char *words[5] = {};
	struct limit *limit;
	size_t i, count = 0;

	while (count < ARRAY_SIZE(words) && (words[count] = strtok(count ? NULL : line, " \t\r\n")))
		count++;
	if (!count || *words[0] == '#')
		return 0;
	if (count == 4 && !strcmp(words[0], "partition")) {
		limit = config_limit(config, words[1]);
		limit->min_bytes = parse_size(words[2], "a recorded partition");
		limit->max_bytes = parse_size(words[3], "a recorded partition");
		return 0;
	}
	if (count != 2)
		return sc_refuse(why, -EINVAL, "a key and one value are expected");
	for (i = 0; i < ARRAY_SIZE(flags); i++) {
		if (strcmp(words[0], flag_names[i]) != 0)
			continue;
		*flags[i] = strcmp(words[1], "no") != 0;
		return 0;
	}
	if (!strcmp(words[0], "origin"))
		config->origin = text_of("%s", words[1]);
	else if (!strcmp(words[0], "cache"))
		config->cache = text_of("%s", words[1]);
	else
		return sc_knob_set(&config->knobs, words[0], words[1], why);
	return 0;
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
	if (ferror(file) || !config->origin || !config->cache)
		fail(EXIT_FAILED, "%s: the origin or the cache is not named", path);
	config->stale |= run_mark_exists(name, "stale");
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

/* Only the two identities, empty if missing. No mistake in the record ends the program. */
struct config *config_get_devices(const char *name)
{
	char why[SC_WHY_SIZE], *path = path_of(name), *line = NULL;
	struct config *config = config_new(name);
	FILE *file = fopen(path, "re");
	size_t size;

	config->origin = "";
	config->cache = "";
	while (file && getline(&line, &size, file) > 0)
		if (!strncmp(line, "origin", 6) || !strncmp(line, "cache", 5))
			parse_line(config, line, why);
	if (file)
		fclose(file);
	free(line);
	free(path);
	return config;
}

static void print_config(const struct config *config, FILE *out)
{
	const struct limit *limit;
	const struct sc_knob *knob;
	char text[SC_KNOB_TEXT_SIZE];

	fprintf(out, "# Written by sizecache(8). Change it with 'sizecache set'.\n");
	fprintf(out, "origin %s\ncache %s\nearly %s\nmaybe_dirty %s\nstale %s\n", config->origin,
		config->cache, config->early ? "yes" : "no", config->maybe_dirty ? "yes" : "no",
		config->stale ? "yes" : "no");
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

/* For a start by systemd, which may come before /boot is mounted. */
void config_defer_initramfs(void)
{
	initramfs_deferred = true;
}

/*
 * The initramfs must know every origin, or it would activate LVM or md on the bare
 * disk. Of an early cache it must also know the state, since it starts that.
 */
static void refresh_initramfs(void)
{
	static char * const now[] = { "update-initramfs", "-u", "-k", "all", NULL };
	static char * const later[] = { "systemd-run", "--no-block", "--collect",
					"--property=RequiresMountsFor=/boot", "update-initramfs",
					"-u", "-k", "all", NULL };
	char * const *arguments = initramfs_deferred ? later : now;
	int status = 1;
	pid_t child;

	if (getenv("SIZECACHE_CONFIG_DIR") ||
	    (access("/usr/share/" INITRAMFS_HOOK, X_OK) && access("/etc/" INITRAMFS_HOOK, X_OK)) ||
	    access("/etc/initramfs-tools/update-initramfs.conf", F_OK))
		return;
	if (!posix_spawnp(&child, arguments[0], NULL, NULL, arguments, environ))
		waitpid(child, &status, 0);
	if (status)
		warn("the initramfs is out of date; run 'update-initramfs -u -k all' before rebooting");
}

bool config_try_write(const struct config *config)
{
	char *path = path_of(config->name), *draft = text_of("%s.new", path);
	bool done, is_new = access(path, F_OK);
	FILE *out;

	mkdir(folder(), 0755);
	out = fopen(draft, "we");
	if (out)
		print_config(config, out);
	done = out && !fflush(out) && !fsync(fileno(out));
	done = out && !fclose(out) && done && !rename(draft, path) && sync_folder();
	if (done && (is_new || config->early))
		refresh_initramfs();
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

void config_check_writable(void)
{
	mkdir(folder(), 0755);
	if (access(folder(), W_OK))
		fail(EXIT_FAILED, "cannot record the cache in %s: %s; --no-boot does without",
		     folder(), strerror(errno));
}

void config_delete(const struct config *config)
{
	char *path = path_of(config->name);

	if (unlink(path) || !sync_folder())
		fail(EXIT_FAILED, "cannot delete %s: %s", path, strerror(errno));
	run_mark_set(config->name, "stale", false);
	run_mark_set(config->name, "stopped", false);
	refresh_initramfs();
	free(path);
}

bool run_mark_exists(const char *name, const char *mark)
{
	char *path = text_of(RUN_FOLDER "/%s.%s", name, mark);
	bool exists = !access(path, F_OK);

	free(path);
	return exists;
}

void run_mark_set(const char *name, const char *mark, bool set)
{
	char *path = text_of(RUN_FOLDER "/%s.%s", name, mark);

	if (set)
		close(open(path, O_WRONLY | O_CREAT | O_CLOEXEC, 0644));
	else
		unlink(path);
	free(path);
}
