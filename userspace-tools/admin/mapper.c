// SPDX-License-Identifier: GPL-2.0-only
#include <fcntl.h>
#include <libdevmapper.h>
#include <stdarg.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "blockdev.h"
#include "mapper.h"

static char reason[512];
static char subject[128];	/* the device that the last task was about */

static __printf(5, 6) void note_error(int level, const char *file, int line, int error,
				      const char *format, ...)
{
	va_list arguments;

	if ((level & 7) > 3 || *reason)
		return;
	va_start(arguments, format);
	vsnprintf(reason, sizeof(reason), format, arguments);
	va_end(arguments);
}

/*
 * Other caches start at the same time. A line begins with its device's number, and if it is
 * about a new table, with the name in brackets: a device that could not be made has no number.
 */
static bool is_about_another(const char *line)
{
	char *end, *name;
	unsigned int high = strtoul(line, &end, 10);
	unsigned int low = *end == ':' ? strtoul(end + 1, &end, 10) : 0;
	bool is;

	if (starts_with(end, " ("))
		name = text_of("%.*s", (int)strcspn(end + 2, ")"), end + 2);
	else
		name = blockdev_attribute(makedev(high, low), "dm/name");
	is = name && strcmp(name, subject) != 0;
	free(name);
	return is;
}

/* An ioctl returns only a number. The module says why in the kernel's log. */
static void read_kernel_reason(int log)
{
	static const char prefix[] = "device-mapper: sizecache: ";
	char line[1024], *text;
	ssize_t size;

	while ((size = read(log, line, sizeof(line) - 1)) > 0) {
		line[size] = '\0';
		text = strstr(line, prefix);
		if (text && is_about_another(text + strlen(prefix)))
			continue;
		text = text ? strstr(text + strlen(prefix), ": ") : NULL;
		if (text)
			snprintf(reason, sizeof(reason), "%.*s", (int)strcspn(text + 2, "\n"),
				 text + 2);
		else if (strstr(line, "sizecache: unknown target type"))
			snprintf(reason, sizeof(reason),
				 "the dm-sizecache module cannot be loaded; try 'modprobe dm-sizecache'");
	}
}

const char *mapper_error(void)
{
	return *reason ? reason : "see 'dmesg'";
}

static struct dm_task *new_task(int type, const char *name)
{
	struct dm_task *task;

	dm_log_with_errno_init(note_error);
	*reason = '\0';
	snprintf(subject, sizeof(subject), "%s", name ?: "");
	task = dm_task_create(type);
	if (!task || (name && !dm_task_set_name(task, name)))
		fail(EXIT_FAILED, "cannot use device-mapper%s: %s",
		     geteuid() ? " without being root" : "", mapper_error());
	return task;
}

/* For a program that udev has started, and is waiting for. */
void mapper_do_not_wait_for_udev(void)
{
	dm_udev_set_sync_support(0);
}

/* Closes the library's file. It opens that again when it needs it. */
void mapper_close(void)
{
	dm_lib_release();
}

/* Runs and frees a task. With @udev_flags of 0 or more, it waits for udev. */
static bool change(struct dm_task *task, int udev_flags)
{
	int log = open("/dev/kmsg", O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	uint32_t cookie = 0;
	bool done;

	if (log >= 0)
		lseek(log, 0, SEEK_END);
	done = (udev_flags < 0 || dm_task_set_cookie(task, &cookie, udev_flags)) &&
	       dm_task_run(task);
	if (udev_flags >= 0)
		dm_udev_wait(cookie);
	dm_task_destroy(task);
	if (log >= 0 && !done)
		read_kernel_reason(log);
	if (log >= 0)
		close(log);
	return done;
}

static struct dm_task *table_task(int type, const struct table *table)
{
	struct dm_task *task = new_task(type, table->name);

	if (!dm_task_add_target(task, 0, table->sectors, table->type, table->parameters) ||
	    (table->read_only && !dm_task_set_ro(task)) ||
	    (type == DM_DEVICE_CREATE && table->uuid && !dm_task_set_uuid(task, table->uuid)))
		fail(EXIT_FAILED, "%s", mapper_error());
	return task;
}

bool mapper_create(const struct table *table)
{
	int hiding = DM_UDEV_DISABLE_DISK_RULES_FLAG | DM_UDEV_DISABLE_OTHER_RULES_FLAG |
		     DM_UDEV_DISABLE_LIBRARY_FALLBACK;

	return change(table_task(DM_DEVICE_CREATE, table), table->hidden ? hiding : 0);
}

/* Every table of a device shows the same data, so its filesystem need not be frozen. */
bool mapper_replace(const struct table *table)
{
	struct dm_task *task;

	if (!change(table_task(DM_DEVICE_RELOAD, table), -1))
		return false;
	task = new_task(DM_DEVICE_RESUME, table->name);
	dm_task_skip_lockfs(task);
	return change(task, 0);
}

/* Loads the device's own table again, with its live knobs. */
bool mapper_reload(const struct mapping *mapping, u64 sectors)
{
	const char *type = mapping->uncached ? "linear" : "sizecache";
	char *parameters = mapper_parameters(mapping->name, type);
	bool done = parameters && mapper_replace(&(struct table) {
		.name = mapping->name, .type = type, .parameters = parameters, .sectors = sectors,
		.read_only = mapping->read_only,
	});

	free(parameters);
	return done;
}

/* Drops a table that was loaded and never resumed. */
bool mapper_clear(const char *name)
{
	return change(new_task(DM_DEVICE_CLEAR, name), -1);
}

bool mapper_remove(const char *name)
{
	struct dm_task *task = new_task(DM_DEVICE_REMOVE, name);

	dm_task_retry_remove(task);
	return change(task, 0);
}

bool mapper_message(const char *name, const char *message)
{
	struct dm_task *task = new_task(DM_DEVICE_TARGET_MSG, name);

	dm_task_set_sector(task, 0);
	dm_task_set_message(task, message);
	return change(task, -1);
}

static struct dm_task *query(int type, const char *name, struct dm_info *info)
{
	struct dm_task *task = new_task(type, name);

	if (!dm_task_run(task) || !dm_task_get_info(task, info))
		info->exists = 0;
	return task;
}

/* Asking makes the kernel load the module. */
bool mapper_has_target(void)
{
	struct dm_task *task = new_task(DM_DEVICE_GET_TARGET_VERSION, "sizecache");

	return change(task, -1);
}

bool mapper_exists(const char *name)
{
	struct dm_info info;

	dm_task_destroy(query(DM_DEVICE_INFO, name, &info));
	return info.exists;
}

static dev_t take_device(char **text)
{
	unsigned int high = strtoul(*text, text, 10), low = strtoul(*text + 1, text, 10);

	*text += strspn(*text, " ");
	return makedev(high, low);
}

/* The first target's parameters or status, and its type. */
static char *first_target(struct dm_task *task, char **type)
{
	uint64_t start, length;
	char *parameters = NULL;

	*type = NULL;
	dm_get_next_target(task, NULL, &start, &length, type, &parameters);
	return *type ? parameters : NULL;
}

/* Those of any device's first target, or NULL unless it is of that type. */
char *mapper_parameters(const char *name, const char *type)
{
	struct dm_task *task = new_task(DM_DEVICE_TABLE, name);
	char *own_type, *text;

	/* dm-crypt's table may hold a key. */
	dm_task_secure_data(task);
	text = dm_task_run(task) ? first_target(task, &own_type) : NULL;
	text = text && !strcmp(own_type, type) ? text_of("%s", text) : NULL;
	dm_task_destroy(task);
	return text;
}

/* What a linear device lies on, or 0. */
dev_t mapper_first_device(const char *name)
{
	char *parameters = mapper_parameters(name, "linear"), *text = parameters;
	dev_t device = text ? take_device(&text) : 0;

	free(parameters);
	return device;
}

/* Returns false if there is no such device, or it is not ours. */
bool mapper_find(const char *name, struct mapping *mapping)
{
	struct dm_info info;
	struct dm_task *task = query(DM_DEVICE_TABLE, name, &info);
	char *type, *text = info.exists ? first_target(task, &type) : NULL;
	bool cached = text && !strcmp(type, "sizecache");
	bool ours = cached || (text && !strncmp(dm_task_get_uuid(task), MAPPER_UUID_PREFIX,
						strlen(MAPPER_UUID_PREFIX)));

	*mapping = (struct mapping) {};
	if (ours) {
		mapping->name = text_of("%s", name);
		mapping->device = makedev(info.major, info.minor);
		mapping->in_use = info.open_count;
		mapping->read_only = info.read_only;
		mapping->uncached = !cached;
		mapping->origin = take_device(&text);
		mapping->cache = cached ? take_device(&text) : 0;
	}
	dm_task_destroy(task);
	if (!ours)
		return false;

	task = query(DM_DEVICE_STATUS, name, &info);
	text = cached && info.exists ? first_target(task, &type) : NULL;
	mapping->status = text_of(" %s", text ?: "mode=passthrough state=uncached");
	dm_task_destroy(task);
	return true;
}

/* For commands that need a running cache. */
void mapper_get(const char *name, struct mapping *mapping)
{
	if (!mapper_find(name, mapping))
		fail(EXIT_FAILED, "no cache called '%s' is running; see 'sizecache list'", name);
	if (mapping->uncached)
		fail(EXIT_FAILED,
		     "%s runs without its cache device; connect that and run 'sizecache start %s', or give it one with 'sizecache replace'",
		     name, name);
}

void mapper_release(struct mapping *mapping)
{
	free(mapping->name);
	free(mapping->status);
}

/* Of all device-mapper devices. Ends with NULL. */
char **mapper_names(void)
{
	struct dm_task *task = new_task(DM_DEVICE_LIST, NULL);
	struct dm_names *entry = dm_task_run(task) ? dm_task_get_names(task) : NULL;
	char **names = allocate(1, sizeof(*names));
	size_t count = 0;

	for (; entry && entry->dev;
	     entry = entry->next ? (void *)((char *)entry + entry->next) : NULL)
		names = append_text(names, &count, entry->name);
	dm_task_destroy(task);
	return names;
}

static char **names_of_holders(dev_t cache, bool moving)
{
	dev_t *holders = blockdev_list(cache, "holders"), *holder;
	char **names = allocate(1, sizeof(*names)), *name;
	struct mapping mapping;
	size_t count = 0;

	for (holder = holders; *holder; holder++) {
		name = blockdev_attribute(*holder, "dm/name");
		if (name && mapper_find(name, &mapping)) {
			if (mapping.origin != cache && (mapping.cache != cache) == moving)
				names = append_text(names, &count, name);
			mapper_release(&mapping);
		}
		free(name);
	}
	free(holders);
	return names;
}

/* Of the running caches that use this cache device, and so take its messages. Ends with NULL. */
char **mapper_names_on(dev_t cache)
{
	return names_of_holders(cache, false);
}

/* Of those that hold it only for a move. A message to them would go to another device. */
char **mapper_names_moving(dev_t cache)
{
	return names_of_holders(cache, true);
}

/* A value from the status, good until the next call. Empty if there is none. */
const char *mapping_word(const struct mapping *mapping, const char *key)
{
	static char word[64];
	const char *at;

	snprintf(word, sizeof(word), " %s=", key);
	at = strstr(mapping->status, word);
	at = at ? at + strlen(word) : "";
	snprintf(word, sizeof(word), "%.*s", (int)strcspn(at, " "), at);
	return word;
}

u64 mapping_number(const struct mapping *mapping, const char *key)
{
	return strtoull(mapping_word(mapping, key), NULL, 10);
}

bool mapping_in_state(const struct mapping *mapping, const char *state)
{
	return !strcmp(mapping_word(mapping, "state"), state);
}
