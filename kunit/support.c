// SPDX-License-Identifier: GPL-2.0-only
#include <linux/module.h>

#include "support.h"

int bench_init(struct kunit *test)
{
	struct bench *bench = kunit_kzalloc(test, sizeof(*bench), GFP_KERNEL);
	struct sc_knobs knobs;

	if (!bench)
		return -ENOMEM;
	test->priv = bench;
	spin_lock_init(&bench->lock);
	bench->commons.whole_objects = true;
	sc_knobs_init(&knobs);
	return sc_commons_init(&bench->commons, &bench->lock, 1000000, SZ_1M) ?:
	       sc_policy_init(&bench->policy, &bench->commons, 0, 1) ?:
	       sc_policy_configure(&bench->policy, &knobs);
}

void bench_exit(struct kunit *test)
{
	struct bench *bench = test->priv;

	if (!bench)
		return;
	sc_policy_destroy(&bench->policy);
	sc_commons_destroy(&bench->commons);
}

struct sc_policy *bench_configure(struct kunit *test, const char *settings)
{
	struct bench *bench = test->priv;
	struct sc_knobs knobs = bench->policy.knobs;
	char why[SC_WHY_SIZE], words[128], *rest = words, *name;

	strscpy(words, settings, sizeof(words));
	while ((name = strsep(&rest, " ")))
		KUNIT_ASSERT_EQ_MSG(test, sc_knob_set(&knobs, name, strsep(&rest, " "), why), 0,
				    "%s", why);
	KUNIT_ASSERT_EQ(test, sc_policy_configure(&bench->policy, &knobs), 0);
	return &bench->policy;
}

struct sc_partition *bench_add_partition(struct kunit *test)
{
	struct sc_policy *policy = &((struct bench *)test->priv)->policy;
	struct sc_partition *partition = sc_partition_alloc(policy, "/test", GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, partition);
	sc_policy_attach(policy, partition, sc_partition_free_number(&policy->commons->partitions));
	return partition;
}

bool bench_holds(struct kunit *test, u32 object)
{
	return ((struct bench *)test->priv)->entries[object].bytes;
}

bool bench_read(struct kunit *test, u16 partition, u32 object, u32 bytes)
{
	struct bench *bench = test->priv;
	struct sc_partitions *set = &bench->commons.partitions;
	struct sc_entry *victim, *entry = &bench->entries[object];
	struct sc_policy *policy = &bench->policy;
	u64 sector = object * sc_sectors(SC_GHOST_SPAN);
	struct sc_request request;
	struct sc_verdict verdict;

	sc_policy_begin(policy, &request, partition, sector, bytes, false);
	if (entry->bytes) {
		sc_policy_hit(policy, entry);
		return true;
	}
	verdict = sc_policy_miss(policy, &request, sector, bytes);
	while (verdict.admit && set->cached_bytes + bytes > set->capacity) {
		victim = sc_partition_victim(request.partition, true);
		sc_policy_evicted(policy, victim);
		sc_policy_remove(policy, victim);
		victim->bytes = 0;
	}
	if (verdict.admit) {
		*entry = (struct sc_entry) { {}, sector, bytes, partition, verdict.flags };
		sc_policy_insert(policy, entry);
	}
	return false;
}

MODULE_DESCRIPTION("Unit tests of dm-sizecache");
MODULE_LICENSE("GPL");
