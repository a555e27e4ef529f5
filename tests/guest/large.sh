# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# What must not grow with the size of a cache, or with the number of caches or cgroups.

# shellcheck source=tests/guest/queued.sh
. "$ROOT/tests/guest/queued.sh"

# full_cache GIB stopped|crashed: one of those that test_guest.py has the host make
full_cache() {
	queued_disks $((64 << 20)) $(($1 * 1024))
	restore_ssd "$@"
}

# There are enough flushes to pay for one checkpoint of the whole index, should it fall among them.
test_fsync_writes_little_metadata_in_a_large_cache() {
	local rounds=10 each=1000 round before metadata

	full_cache 64 stopped
	start writeback "${EXACT[@]}" "${NEVER_IDLE[@]}"
	expect cached_bytes -gt $((60 * 1024 * MIB))
	before=$(count ssd write_bytes)
	for ((round = 1; round <= rounds; round++)); do
		io write at=${round}G stride=1M count=$each shuffle=1 fsync=1
		sleep 2
		metadata=$(($(count ssd write_bytes) - before - round * each * 4096))
		holds "$metadata <= $rounds * $each * 16384"
	done
	echo "$((metadata / rounds / each)) bytes of metadata for each fsync"
	expect dirty_bytes -eq $((rounds * each * 4096))
}

# An hour's worth is 10 MiB. Each write that is absorbed costs as much metadata as data.
test_metadata_counts_toward_the_write_limit() {
	local bytes

	queued_disks
	start writeback "${EXACT[@]}" "${NEVER_IDLE[@]}" write_limit_mb_per_day 240
	bytes=$(growth ssd write_bytes io write stride=1M count=3000 shuffle=1 fsync=1)
	holds "$bytes >= 8 * MIB && $bytes <= 12 * MIB"
}

# The index of this cache takes 10 MiB on the SSD.
test_suspend_does_not_write_the_index() {
	full_cache 8 stopped
	start
	io read stride=1M count=100
	sleep 5
	holds "$(growth ssd write_bytes dmsetup suspend cached) <= MIB"
	dmsetup resume cached
	expect cached_bytes -gt $((7 * 1024 * MIB))
}

# This cache crashed as a checkpoint became due. The SSD stalls early in that checkpoint.
test_suspend_does_not_finish_a_checkpoint() {
	local before

	full_cache 8 crashed
	switch ssd stall_after_bytes "$MIB"
	finishes start
	find_sysfs
	eventually counts ssd stalled -gt 0
	dmsetup suspend --nolockfs cached &
	eventually is_blocked $!
	sleep 2
	before=$(count ssd write_bytes)
	switch ssd stall 0
	wait $!
	holds "$(count ssd write_bytes) - $before <= 2 * MIB"
	dmsetup resume cached
	stop
	start
	expect cached_bytes -gt $((7 * 1024 * MIB))
}

# Succeeds if a process waits within a device-mapper command.
is_blocked() {
	[[ $(<"/proc/$1/stack") == *ctl_ioctl* ]]
}

test_start_on_a_suspended_origin_blocks_no_other_cache() {
	local starter

	queued_disks 64 32
	queued_disk hdd2 hdd 64 8
	queued_disk ssd2 ssd 32 8
	dmsetup create frozen --table '0 131072 linear /dev/hdd2 0'
	start
	dmsetup suspend frozen
	dmsetup create waiting --table '0 131072 sizecache /dev/mapper/frozen /dev/ssd2' &
	starter=$!
	eventually is_blocked $starter
	sleep 2
	finishes stop
	finishes start
	finishes io read
	is_running $starter
	dmsetup resume frozen
	wait $starter
}

# On the fast path the reader itself sends its hit to the SSD. A cgroup's first read may take a worker.
test_hits_of_two_thousand_cgroups_need_no_worker() {
	local tracing=/sys/kernel/tracing event=/sys/kernel/tracing/events/block/block_bio_queue number

	queued_disks 64 32
	start "${EXACT[@]}"
	cache_range size=1M count=12
	mkdir /sys/fs/cgroup/many
	visit-cgroups "$DEV" /sys/fs/cgroup/many 2000 keep
	sleep 3
	mountpoint -q $tracing || mount -t tracefs tracefs $tracing
	number=$(device_number "$SSD")
	echo "dev == $((${number%:*} << 20 | ${number#*:})) && rwbs ~ \"R*\" && comm == \"visit-cgroups\"" >$event/filter
	: >$tracing/trace
	echo 1 >$event/enable
	visit-cgroups "$DEV" /sys/fs/cgroup/many 2000 keep
	echo 0 >$event/enable
	holds "$(grep -c block_bio_queue $tracing/trace) == 2000"
}
