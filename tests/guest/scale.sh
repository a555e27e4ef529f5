# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Large numbers, on a kernel that is fast enough for them.

# shellcheck source=tests/guest/cgroups.sh
. "$ROOT/tests/guest/cgroups.sh"

test_five_thousand_cgroups_come_and_go() {
	CGROUPS=5000 test_cgroups_come_and_go_under_io
}

test_cgroups_past_the_limit_share_the_default_partition() {
	disks 16M
	start
	mkdir /sys/fs/cgroup/many
	visit-cgroups "$DEV" /sys/fs/cgroup/many 1030 keep
	eventually partitions_left 1025
	holds "$(share / misses) + $(share / hits) == 6"
}

test_huge_ssd_stays_within_its_memory_limit() {
	local before

	dmsetup create hdd --table "0 $((2 ** 32)) zero"
	disk ssd 8T
	before=$(awk '/^SUnreclaim|^VmallocUsed/ { sum += $2 } END { print sum }' /proc/meminfo)
	start admission all memory_limit_mb 6
	run_fio --rw=randread --bs=512 --number_ios=30000 --norandommap --ioengine=libaio --iodepth=8
	expect evictions -gt 0
	expect memory_bytes -le $((6 * MIB))
	holds "$(awk '/^SUnreclaim|^VmallocUsed/ { sum += $2 } END { print sum }' /proc/meminfo) - $before <= 6 * 1024"
	refused 'cannot go below' message memory_limit_mb 4
}

test_space_is_well_used_after_churn() {
	dmsetup create hdd --table "0 $((2 ** 21)) zero"
	disk ssd 32M
	start admission all insertion mru
	run_fio --rw=randread --bssplit=4k/50:12k/20:64k/20:300k/10 --io_size=400M --norandommap
	holds "$(figure cached_bytes) * 10 >= 9 * 32 * MIB"
}

test_tracepoints_show_each_decision() {
	local event

	mount -t tracefs tracefs /sys/kernel/tracing
	disks 48M
	start writeback admission all elap_interval 10
	echo 1 >/sys/kernel/tracing/events/sizecache/enable
	in_cgroup traced exercise mix "$DEV" 300 1
	drain
	echo 0 >/sys/kernel/tracing/events/sizecache/enable
	cat /sys/kernel/tracing/trace >/run/trace.img
	for event in request hit miss write evict write_back round; do
		grep -q " sizecache_$event: " /run/trace.img || die "no $event event"
	done
}

test_measured_cost_over_nbd() {
	load nbd
	busybox ip link set lo up
	head -c 32M /dev/urandom >/run/served.img
	printf '[generic]\nlistenaddr = 127.0.0.1\n[disk]\nexportname = /run/served.img\n' >/run/nbd.img
	nbd-server -C /run/nbd.img -p /run/nbd.pid
	eventually nbd-client 127.0.0.1 /dev/nbd0 -N disk
	disk ssd 32M
	HDD=/dev/nbd0 start cost measured hdd_seek_us 1000000 fetch_max_kb 0
	run_fio --rw=randread --bsrange=4k-256k --number_ios=200
	eventually is cost_access_us -lt 1000000
	same "$DEV" /run/served.img
	stop
	nbd-client -d /dev/nbd0
	kill "$(</run/nbd.pid)"
}

test_hibernation_is_refused_while_a_cache_can_write() {
	disks 8M
	start
	refused 'hibernation is not possible' tee /sys/power/state <<<disk
}

test_benchmark_on_real_disks_asks_first() {
	export SSD_MIB=32
	disk hdd 4G
	disk ssd 96M
	scribble "$HDD" 0 4
	exits 3 "$ROOT/tests/bench/real-disks" "$HDD" "$SSD" sequential sizecache <<<yes
	cmp -n 4096 "$HDD" /run/scribble
	"$ROOT/tests/bench/real-disks" "$HDD" "$SSD" sequential sizecache <<<"destroy $HDD $SSD" >/run/said.img
	grep -q 'sequential on sizecache took' /run/said.img
	[ "$(dmsetup ls | wc -l)" = 2 ]
}
