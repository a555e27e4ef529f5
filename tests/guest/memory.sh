# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# A small machine, and allocations that fail.

# Only the allocations of the module's I/O workers fail: the rest of the guest could not bear it.
fail_allocations() {
	local kind

	for kind in failslab fail_page_alloc; do
		echo 0 >/sys/kernel/debug/$kind/verbose
		echo N >/sys/kernel/debug/$kind/ignore-gfp-wait
		echo Y >/sys/kernel/debug/$kind/task-filter
		echo 1000000 >/sys/kernel/debug/$kind/times
		echo "$1" >/sys/kernel/debug/$kind/probability
	done
	echo 0 >/sys/kernel/debug/fail_page_alloc/min-order
}

# A worker is named after the last thing that it did. Fails if none was found.
# Only those of high priority are marked: the others also work for ext4, which would lose data.
mark_workers() {
	local task name fields marked=

	dd if=/dev/zero of="$DEV" oflag=direct bs=4K count=8 seek=3000 status=none
	for task in /proc/[0-9]*; do
		read -r name <"$task/comm" || continue
		[[ $name == kworker/*[-+]sizecache-* || $name == kworker/*H?model ]] || continue
		read -ra fields <"$task/stat" || continue
		if [ "${fields[18]}" = -20 ]; then
			echo 1 >"$task/make-it-fail" && marked=yes
		fi
	done 2>/dev/null
	[ -n "$marked" ]
}

some_failed() {
	holds "$(</sys/kernel/debug/failslab/times) < 1000000"
}

# They have all their pages and take no discards, so they never allocate themselves.
ram_disks() {
	dmsetup create hdd --table "0 $(($1 * 2048)) model /dev/ram0 0 100000 0 0 0"
	dd if=/dev/zero of=/dev/ram1 bs=1M count=32 oflag=direct status=none
	dd if=/dev/zero of=/dev/ram0 bs=1M count="$1" oflag=direct status=none
	dmsetup create ssd --table "0 65536 model /dev/ram1 0 100000 0 0 0"
}

test_io_goes_on_when_allocations_fail() {
	ram_disks 16
	start writeback admission all writeback_idle_ms 0
	exercise mix "$DEV" 100 1
	eventually mark_workers
	fail_allocations 10
	exercise mix "$DEV" 400 2
	fail_allocations 100
	exercise mix "$DEV" 100 3
	drain
	some_failed
	fail_allocations 0
	same "$DEV" "$HDD"
	expect state = ok
}

# The cgroup's limit forces reclaim through the cache without starving the rest of the guest.
test_swap_and_dirty_pages_on_the_cache() {
	ram_disks 96
	start writeback
	dmsetup create swap --table "0 131072 linear $DEV 0"
	dmsetup create files --table "0 65536 linear $DEV 131072"
	mkswap -q /dev/mapper/swap
	swapon /dev/mapper/swap
	mkfs.ext4 -q /dev/mapper/files
	mount /dev/mapper/files /run/mnt
	head -c 12M /dev/urandom >/run/expected.img
	mkdir /sys/fs/cgroup/tight
	echo 6M >/sys/fs/cgroup/tight/memory.high
	eventually mark_workers
	fail_allocations 5
	in_cgroup tight cp /run/expected.img /run/swapped.img &
	in_cgroup tight cp /run/expected.img /run/mnt/file
	wait $!
	holds "$(</sys/fs/cgroup/tight/memory.swap.current) > 4 * MIB"
	umount /run/mnt
	mount /dev/mapper/files /run/mnt
	cmp /run/expected.img /run/mnt/file
	cmp /run/expected.img /run/swapped.img
	fail_allocations 0
}
