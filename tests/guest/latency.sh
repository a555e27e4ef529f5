# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# What the cache learns of its disks, and does with that. The disks are modelled and the
# time is virtual, so a time here is the model's and not the host's.

# origin ACCESS-US MB/S [DEVICE]: with a SATA SSD of 256 MiB. It reads as zeros unless it has a device.
origin() {
	dmsetup create zeros --table "0 $((2 ** 24)) zero"
	dmsetup create hdd --table "0 $((2 ** 24)) model ${3:-/dev/mapper/zeros} $1 $2 0 0 0"
	dd if=/dev/zero of=/dev/ram1 bs=1M count=1 oflag=direct status=none
	model ssd /dev/ram1 256
}

# gain FIGURE COMMAND...
gain() {
	local before

	before=$(figure "$1")
	"${@:2}" >&2
	echo $(($(figure "$1") - before))
}

scattered_reads() {
	run_fio --rw=randread --bsrange=4k-512k --number_ios=500 --ioengine=libaio --iodepth=8
	sleep 2
}

test_the_origins_costs_are_learned_despite_queueing() {
	origin 12000 80
	start
	scattered_reads
	holds "$(figure cost_access_us) > 10800 && $(figure cost_access_us) < 13200"
	holds "$(figure cost_bandwidth_mb_s) > 72 && $(figure cost_bandwidth_mb_s) < 88"
}

test_costs_that_are_given_are_kept() {
	origin 12000 80
	start hdd_seek_us 1000
	scattered_reads
	expect cost_access_us -eq 4500
	message cost measured
	expect cost_access_us -gt 10800
}

test_a_throttled_cgroup_teaches_nothing() {
	queued_disk hdd hdd 8192 32
	disk ssd 32M
	HDD=/dev/hdd start
	mkdir /sys/fs/cgroup/slow
	echo "$(stat -Lc %Hr:%Lr /dev/hdd) riops=5" >/sys/fs/cgroup/slow/io.max
	in_cgroup slow send-io "$DEV" read stride=16M count=200 shuffle=1
	expect cost_access_us -lt 10000
}

test_a_ram_disk_teaches_nothing() {
	dmsetup create hdd --table "0 $((2 ** 21)) linear /dev/ram0 0"
	disk ssd 32M
	start
	scattered_reads
	expect cost_access_us -eq 7200
}

test_hits_and_misses_are_timed() {
	origin 10000 100
	start admission all fetch_max_kb 0
	for _ in 1 2; do
		send-io "$DEV" read at=1G stride=16M count=100
	done
	holds "$(figure hits) == 100 && $(figure hit_latency_us) / 100 > 90 && $(figure hit_latency_us) / 100 < 150"
	holds "$(figure misses) == 100 && $(figure miss_latency_us) / 100000 == 10"
	[[ $(sizecache status cached) =~ Read\ latency:\ +hits\ take\ 0\.[01].\ ms,\ misses\ 10\...\ ms ]]
	sizecache status --prometheus >/run/metrics
	grep -qx "sizecache_miss_latency_us_total{name=\"cached\"} $(figure miss_latency_us)" /run/metrics
}

# Two readers who take their time, and between whom the head would go to and fro.
test_a_stream_is_read_ahead_of_its_reader() {
	origin 10000 100
	start
	run_fio --rw=read --bs=64k --size=32M --thinktime=5ms --numjobs=2 --offset_increment=2G
	expect staged_hit_bytes -gt $((56 * MIB))
	holds "$(figure miss_latency_us) / $(figure misses) < 500"
}

test_a_miss_is_answered_before_its_guess() {
	origin 10000 20
	start
	send-io "$DEV" read at=1G size=64K count=3
	send-io "$DEV" read at=2G
	sleep 1
	# The fourth makes a stream. It takes an access and 3.3 ms, and the bytes after it 13 ms.
	holds "$(gain miss_latency_us send-io "$DEV" read at=$((1024 * 1024 + 192))K size=64K) < 14000"
	sleep 1
	expect origin_read_bytes -eq $((516 * 1024))
}

test_a_stream_that_has_the_disk_to_itself_gets_no_guesses() {
	origin 10000 100
	start
	read_mib 1024 16
	expect origin_read_bytes -eq $((16 * MIB))
	expect staged_hit_bytes -eq 0
}

test_a_faster_origin_serves_streams() {
	local saved

	origin 7200 1000
	start admission all
	warm 0 128 1M
	saved=$(figure hdd_saved_us)
	holds "$(gain detoured_bytes read_mib 0 128 1M) >= 124 * MIB"
	holds "$(figure hdd_saved_us) - $saved < 10000"
	holds "$(gain hits send-io "$DEV" read size=64K stride=1M count=128 shuffle=1) == 128"
	[[ $(sizecache status cached) = *'Sent round:'* ]]
	message adaptive off
	holds "$(gain detoured_bytes read_mib 0 128 1M) == 0"
}

test_an_unknown_origin_is_tried_once() {
	origin 7200 200
	swap_table ssd "0 $((512 * 2048)) model /dev/ram1 0 500 10 80 500"
	start admission all
	warm 0 300 1M
	stop
	start admission all
	holds "$(gain detoured_bytes read_mib 0 300 1M) / MIB == 1"
	holds "$(gain detoured_bytes read_mib 0 300 1M) == 0"
}

test_a_slower_origin_takes_a_stream_only_from_a_saturated_ssd() {
	origin 7200 200
	start admission all
	warm 0 192 1M
	set -- --rw=read --bs=1m --size=32M --ioengine=libaio --iodepth=4
	holds "$(gain detoured_bytes run_fio "$@") == 0"
	sleep 2
	holds "$(gain detoured_bytes run_fio "$@" --numjobs=6 --offset_increment=32M --thread) >= 24 * MIB"
}

test_a_detour_reads_dirty_data_from_the_ssd_and_survives_the_origin() {
	head -c 32M /dev/urandom >/run/expected.img
	dd if=/run/expected.img of=/dev/ram0 bs=1M oflag=direct status=none
	origin 7200 1000 /dev/ram0
	start writeback admission all writeback_idle_ms 86400000
	warm 0 32 1M
	scribble "$DEV" 20001 40
	holds "$(gain detoured_bytes stream_is_right) >= 24 * MIB"
	break_disk hdd
	holds "$(gain detoured_reads stream_is_right) == 1"
}

stream_is_right() {
	dd if="$DEV" of=/run/read.img bs=1M count=32 iflag=direct status=none
	cmp /run/read.img /run/expected.img
}
