// SPDX-License-Identifier: GPL-2.0-only
#include <linux/module.h>

#include "support.h"

int bench_init(struct kunit *test)
{
	struct bench *bench = kunit_kzalloc(test, sizeof(*bench), GFP_KERNEL);

	if (!bench)
		return -ENOMEM;
	test->priv = bench;
	spin_lock_init(&bench->lock);
	bench->policy.whole_objects = true;
	return sc_policy_init(&bench->policy, &bench->lock, 1000000, SZ_1M, 1);
}

void bench_exit(struct kunit *test)
{
	struct bench *bench = test->priv;

	if (bench)
		sc_policy_destroy(&bench->policy);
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
	struct sc_partition *partition = sc_partition_alloc("/test", GFP_KERNEL);
	struct sc_policy *policy = &((struct bench *)test->priv)->policy;

	KUNIT_ASSERT_NOT_NULL(test, partition);
	sc_policy_attach(policy, partition, sc_partition_free_number(&policy->partitions));
	return partition;
}

bool bench_holds(struct kunit *test, u32 object)
{
	return ((struct bench *)test->priv)->entries[object].bytes;
}

bool bench_read(struct kunit *test, u16 partition, u32 object, u32 bytes)
{
	struct bench *bench = test->priv;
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
	while (verdict.admit &&
	       policy->partitions.cached_bytes + bytes > policy->partitions.capacity) {
		victim = sc_policy_victim(policy, request.partition, true);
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
