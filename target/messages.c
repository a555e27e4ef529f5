// SPDX-License-Identifier: GPL-2.0-only
/* The commands that "dmsetup message" sends. */
#include <linux/pid.h>

#include "../core/path.h"
#include "device.h"

static int drain(struct sc_cache *cache, char **words, char *why)
{
	if (cache->read_only && sc_core_health(cache->core).dirty_bytes)
		return sc_refuse(why, -EROFS, "a read-only device cannot be drained");
	sc_core_drain(cache->core);
	return 0;
}

static int invalidate(struct sc_cache *cache, char **words, char *why)
{
	int r;

	if (cache->read_only)
		return sc_refuse(why, -EROFS, "a read-only cache cannot be invalidated");
	/* The donor first, or its data could come in behind. */
	if (cache->handover.donor)
		sc_handover_drop(cache->handover.donor->core, 0, U64_MAX);
	r = sc_core_invalidate(cache->core);
	return r ? sc_refuse(why, r, "the cache device cannot be written") : 0;
}

static int reset(struct sc_cache *cache, char **words, char *why)
{
	sc_cache_reset_figures(cache);
	return 0;
}

static int check_running(const struct sc_cache *cache, char *why)
{
	if (!cache->live)
		return sc_refuse(why, -EBUSY, "the device is suspended");
	return cache->read_only ? sc_refuse(why, -EROFS, "the device is read-only") : 0;
}

static int grow(struct sc_cache *cache, char **words, char *why)
{
	return check_running(cache, why) ?:
	       sc_pool_grow(cache->shared->pool, sc_shared_device_blocks(cache->shared), why);
}

static int forget_origin(struct sc_cache *cache, const char *word, bool even_dirty, char *why)
{
	u32 number;

	if (kstrtou32(word, 10, &number))
		return sc_refuse(why, -EINVAL, "'%.32s' is not an origin's number", word);
	return check_running(cache, why) ?:
	       sc_pool_forget(cache->shared->pool, number, even_dirty, why);
}

static int forget(struct sc_cache *cache, char **words, char *why)
{
	return forget_origin(cache, words[0], false, why);
}

static int give_up(struct sc_cache *cache, char **words, char *why)
{
	return forget_origin(cache, words[0], true, why);
}

/* The number is that of a process as the sender sees it, or 0 for none. */
static int warm(struct sc_cache *cache, char **words, char *why)
{
	struct pid *pid, *old = cache->warmer;
	int number = -1;

	pid = kstrtoint(words[0], 10, &number) ? NULL : find_get_pid(number);
	if (number && !pid)
		return sc_refuse(why, -EINVAL, "there is no process '%.32s'", words[0]);
	WRITE_ONCE(cache->warmer, pid);
	put_pid(old);
	return 0;
}

/* Each runs with the control lock. */
static const struct message {
	const char *name;
	unsigned int nr_words;		/* after the name */
	int (*run)(struct sc_cache *cache, char **words, char *why);
} messages[] = {
	{ "drain", 0, drain },
	{ "invalidate", 0, invalidate },
	{ "reset", 0, reset },
	{ "grow", 0, grow },
	{ "forget", 1, forget },
	{ "give_up", 1, give_up },
	{ "warm", 1, warm },
};

static int run_message(struct sc_cache *cache, const struct message *message, unsigned int argc,
		       char **argv)
{
	unsigned int noio = sc_cache_take_control(cache);
	char why[SC_WHY_SIZE];
	int r;

	if (argc - 1 == message->nr_words)
		r = message->run(cache, argv + 1, why);
	else
		r = sc_refuse(why, -EINVAL, "%s takes %s", message->name,
			      message->nr_words ? "one number" : "no value");
	return sc_cache_give_up_control(cache, noio, r, why);
}

/* partition <cgroup path> [min_bytes <n>] [max_bytes <n>] */
static int limit_partition(struct sc_cache *cache, unsigned int argc, char **argv)
{
	u64 values[2], *limits[2] = {};
	unsigned int i, which;

	for (i = 2; i + 1 < argc; i += 2) {
		which = !strcmp(argv[i], "max_bytes");
		if ((!which && strcmp(argv[i], "min_bytes")) ||
		    kstrtou64(argv[i + 1], 10, &values[which]))
			break;
		limits[which] = &values[which];
	}
	if (argc < 4 || i != argc || !sc_path_unescape(argv[1])) {
		DMERR("%s: the message is: partition <cgroup path> [min_bytes <n>] [max_bytes <n>]",
		      sc_name(cache));
		return -EINVAL;
	}
	return sc_cgroups_limit(cache, argv[1], 0, limits[0], limits[1]);
}

int sc_cache_message(struct sc_cache *cache, unsigned int argc, char **argv)
{
	const struct message *message;

	for (message = messages; message < messages + ARRAY_SIZE(messages); message++)
		if (!strcmp(argv[0], message->name))
			return run_message(cache, message, argc, argv);
	if (!strcmp(argv[0], "partition"))
		return limit_partition(cache, argc, argv);
	if (argc == 2)
		return sc_cache_set_knob(cache, argv[0], argv[1]);
	DMERR("%s: '%.48s' is not drain, invalidate, reset, grow, forget, give_up, warm, partition, or a knob with one value",
	      sc_name(cache), argv[0]);
	return -EINVAL;
}
