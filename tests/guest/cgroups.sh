# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Who is charged for a request, and what becomes of partitions.

holds_bytes() {
	[ "$(share "$1" cached_bytes)" -ge "$2" ]
}

is_retired() {
	! partition "$1" >/dev/null
}

partitions_left() {
	local folders=("$SYS"/partitions/*)

	[ ${#folders[@]} -eq "$1" ]
}

test_direct_buffered_and_flushed_io_is_charged_to_its_cgroup() {
	disk hdd 64M
	disk ssd 64M
	mkfs.ext4 -q "$HDD"
	start admission all fetch_max_kb 0
	in_cgroup s/direct/deeper read_mib 40 2
	in_cgroup s/buffered dd if="$DEV" of=/dev/null bs=1M skip=50 count=2 status=none
	eventually holds_bytes /s/direct $((2 * MIB))
	eventually holds_bytes /s/buffered $((2 * MIB))
	is_retired /s/direct/deeper

	echo '+memory +io' >/sys/fs/cgroup/s/cgroup.subtree_control
	mount "$DEV" /run/mnt
	in_cgroup s/writer dd if=/dev/zero of=/run/mnt/file bs=1M count=4 status=none
	sync
	eventually holds_bytes /s/writer $((4 * MIB))
}

test_data_is_cached_once_and_anyone_hits() {
	disks 8M
	start
	in_cgroup first warm 0 4
	in_cgroup second read_mib 0 4
	holds "$(share /second hits) == 64 && $(share /second cached_bytes) == 0"
	holds "$(share /first cached_bytes) == 4 * MIB"
}

test_depth_and_partitioning_off() {
	disks 8M
	start cgroup_depth 1
	in_cgroup a/b read_mib 0 1
	eventually holds_bytes /a "$MIB"
	message partitioning off
	in_cgroup c read_mib 4 1
	eventually holds_bytes / "$MIB"
	is_retired /c
}

test_restart_keeps_a_partition_and_removal_retires_it() {
	local folder

	disks 8M
	remember_origin
	start writeback writeback_idle_ms 86400000 retire_seconds 3600
	in_cgroup service warm 0 4
	in_cgroup service scribble "$DEV" 6000 64
	folder=$(eventually partition /service)
	rmdir /sys/fs/cgroup/service
	sleep 2
	in_cgroup service read_mib 0 4
	holds "$(<"$folder/hits") == 128"
	rmdir /sys/fs/cgroup/service
	message retire_seconds 0
	eventually is_retired /service
	holds "$(share / target_bytes) == $(figure capacity_bytes) && $(share / dirty_bytes) == 65536"
	drain
	same "$HDD" /run/expected.img
}

test_limits_are_honoured_and_can_come_first() {
	disks 64M
	start admission all insertion mru
	message partition /capped max_bytes $((4 * MIB))
	message partition /promised min_bytes $((20 * MIB))
	in_cgroup capped read_mib 0 8
	holds "$(share /capped cached_bytes) <= 4 * MIB && $(share /capped cached_bytes) >= 3 * MIB"
	in_cgroup promised warm 8 20
	in_cgroup greedy read_mib 28 36
	holds "$(share /promised cached_bytes) == 20 * MIB"
	echo "$MIB" >"$(partition /greedy)/max_bytes"
	eventually eval "! holds_bytes /greedy $((MIB + 1))"
	refused 'not promised' tee "$(partition /)/min_bytes" <<<$((20 * MIB))
}

test_odd_names_are_escaped() {
	disks 8M
	start
	in_cgroup $'a b"\\%=\e[1m\xff' read_mib 0 1
	eventually holds_bytes '/a%20b%22%5C%25=%1B[1m%FF' "$MIB"
	message partition '/a%20b%22%5C%25=%1B[1m%FF' max_bytes $((2 * MIB))
	holds "$(share '/a%20b%22%5C%25=%1B[1m%FF' max_bytes) == 2 * MIB"
	sizecache status cached --json | jq -e '.partitions[0].cgroup == "/a%20b%22%5C%25=%1B[1m%FF"'
	[[ $(sizecache status --prometheus) == *'max_bytes{name="cached",cgroup="/a%20b%22%5C%25=%1B[1m%FF"} 2097152'* ]]
}

nothing_dying() {
	echo 3 >/proc/sys/vm/drop_caches
	grep -qx 'nr_dying_descendants 0' /sys/fs/cgroup/churn/cgroup.stat
}

test_cgroups_come_and_go_under_io() {
	disks 16M
	start retire_seconds 1
	mkdir /sys/fs/cgroup/churn
	exercise mix "$DEV" 100000000 1 0 2048 &
	visit-cgroups "$DEV" /sys/fs/cgroup/churn "${CGROUPS:-150}" remove
	kill $!
	eventually partitions_left 1
	eventually nothing_dying
	holds "$(share / target_bytes) == $(figure capacity_bytes)"
}
