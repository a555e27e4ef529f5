// SPDX-License-Identifier: GPL-2.0-only
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include "initramfs.h"
#include "initrd.h"
#include "runtime.h"

static bool deferred, pending, needs_format_2;

/* Records in another folder are for another system, and those in an initramfs are copies. */
static bool is_ours_to_update(void)
{
	return !getenv("SIZECACHE_CONFIG_DIR") && !in_initramfs();
}

/* For a start by systemd, which may come before /boot is mounted. */
void initramfs_defer(void)
{
	deferred = true;
}

bool initramfs_is_deferred(void)
{
	return deferred && is_ours_to_update();
}

/* NULL if it is not installed. sudo and cron may leave the system's folders out of PATH. */
static char *find_program(const char *name)
{
	char *folders = text_of("%s:/usr/sbin:/usr/bin:/sbin:/bin", getenv("PATH") ?: "/sbin");
	char *rest = folders, *folder, *path = NULL;

	while (!path && (folder = strsep(&rest, ":"))) {
		path = text_of("%s/%s", folder, name);
		if (*path != '/' || access(path, X_OK)) {
			free(path);
			path = NULL;
		}
	}
	free(folders);
	return path;
}

static bool is_installed(const char *program)
{
	char *path = find_program(program);
	bool found = path;

	free(path);
	return found;
}

static bool run(char * const *arguments)
{
	char *path = find_program(arguments[0]);
	int status = 1;
	pid_t child;

	fflush(stdout);
	if (path && !posix_spawn(&child, path, NULL, NULL, arguments, environ))
		waitpid(child, &status, 0);
	free(path);
	return !status;
}

/* dracut may lie unused beside initramfs-tools, or bring an update-initramfs of its own. */
static const char *builder(void)
{
	if (is_installed("dracut") && !is_installed("mkinitramfs"))
		return "dracut";
	return is_installed("update-initramfs") ? "update-initramfs" : NULL;
}

static bool rebuild(const struct initrd *initrd)
{
	bool done = true;

	if (strcmp(builder(), "dracut") != 0)
		return run((char *[]) { "update-initramfs", "-u", "-k", "all", NULL });
	for (; initrd; initrd = initrd->next)
		done &= run((char *[]) { "dracut", "--quiet", "--force", initrd->path,
					 initrd->kernel_version, NULL });
	return done;
}

static bool knows(const struct initrd *initrd, const char *name)
{
	const char *copy = initrd_record(initrd, name);

	if (!copy)
		return !config_exists(name);
	return initrd->has_hooks && (initrd->reads_format_2 || !needs_format_2) &&
	       config_copy_is_current(name, copy);
}

static bool knows_each(const struct initrd *initrd, char **names)
{
	for (; names && *names; names++)
		if (!knows(initrd, *names))
			return false;
	return true;
}

/* The first image that is out of date about one cache, or about any if @name is NULL. */
static const struct initrd *first_outdated(const struct initrd *initrd, const char *name)
{
	char **names = config_names();

	while (initrd && (name ? knows(initrd, name) :
				 knows_each(initrd, names) && knows_each(initrd, initrd->names)))
		initrd = initrd->next;
	free_text_list(names);
	return initrd;
}

/* A builder that is turned off succeeds and does nothing, so only the images are believed. */
static char *bring_up_to_date(const char *name, struct initrd **images)
{
	const struct initrd *outdated;
	bool done;

	*images = initrds_read();
	outdated = first_outdated(*images, name);
	if (!outdated)
		return NULL;
	if (!builder())
		return text_of("%s is out of date, and neither initramfs-tools nor dracut is there to rebuild it",
			       outdated->path);
	done = rebuild(*images);
	initrds_free(*images);
	*images = initrds_read();
	outdated = first_outdated(*images, name);
	if (!outdated)
		return NULL;
	return text_of("%s is out of date: %s %s", outdated->path, builder(),
		       done ? "is turned off, /boot is read-only, or sizecache's hook is missing" :
			      "failed");
}

#define NO_IMAGE "no initramfs was found in /boot"

/* What can be known before anything has been changed. */
char *initramfs_check_early(void)
{
	struct initrd *images = is_ours_to_update() ? initrds_read() : NULL;
	bool found = images;

	initrds_free(images);
	if (!is_ours_to_update())
		return NULL;
	if (!builder())
		return text_of("neither initramfs-tools nor dracut is installed");
	return found ? NULL : text_of(NO_IMAGE);
}

static char *check_can_start(const struct initrd *initrd)
{
	if (!initrd)
		return text_of(NO_IMAGE);
	for (; initrd; initrd = initrd->next)
		if (initrd->has_module)
			return NULL;
	return text_of("no initramfs has the dm-sizecache module; see 'dkms status'");
}

/* About one cache, or about all if @config is NULL. */
static char *update(const struct config *config)
{
	struct initrd *images;
	char *why;
	int lock;

	if (!is_ours_to_update())
		return NULL;
	lock = lock_initramfs();
	pending = false;
	why = bring_up_to_date(config ? config->name : NULL, &images);
	if (!why && config && config->early)
		why = check_can_start(images);
	initrds_free(images);
	close(lock);
	return why;
}

/* Sees to it that the next boot will know the cache as it is recorded now. */
char *initramfs_require(const struct config *config)
{
	return update(config);
}

/* The same, and that the next boot can read the cache's device once it has format version 2. */
char *initramfs_require_format_2(const struct config *config)
{
	needs_format_2 = true;
	return update(config);
}

char *initramfs_update(void)
{
	return update(NULL);
}

static char *update_later(void)
{
	char *self = realpath("/proc/self/exe", NULL);
	bool queued = self && run((char *[]) { "systemd-run", "--no-block", "--collect",
					       "--property=RequiresMountsFor=/boot", self,
					       "refresh", NULL });

	free(self);
	return queued ? NULL : text_of("the initramfs is out of date");
}

static void update_if_pending(void)
{
	char *why = !pending ? NULL : deferred ? update_later() : initramfs_update();

	pending = false;
	if (why)
		warn("%s; put that right, and run 'sizecache refresh' before rebooting", why);
	free(why);
}

/* One command may change a record several times, and may end in an error. */
void initramfs_update_at_exit(void)
{
	if (pending || !is_ours_to_update())
		return;
	pending = true;
	atexit(update_if_pending);
}
