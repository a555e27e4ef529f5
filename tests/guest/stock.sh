# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Data-verifying runs on Debian's own kernels, with real filesystems.

test_loads_without_warnings() {
	grep -q 'dm_sizecache: loading out-of-tree module' boot.log
	exits 1 grep -E "$WARNINGS" boot.log
}

test_overlapping_io() {
	local mode

	disks 48M
	for mode in writethrough writeback; do
		start $mode admission all
		exercise mix "$DEV" 3000 7
		drain
		same "$DEV" "$HDD"
		stop
	done
}

test_fio_verify() {
	disks 48M
	start writeback
	run_fio --rw=randrw --bsrange=512-256k --ioengine=libaio --iodepth=16 --verify=crc32c --verify_state_save=0
	expect hits -gt 0
}

# io_uring asks not to wait. One SSD's queue is then often full, and the other does not know the flag.
test_io_that_must_not_wait() {
	local ssd

	[ -e /dev/nullb0 ] ||
		modprobe -d "$STOCK" null_blk nr_devices=1 gb=1 memory_backed=1 hw_queue_depth=2 irqmode=2 completion_nsec=200000
	dmsetup create hdd --table "0 32768 linear /dev/ram0 0"
	dmsetup create plain --table "0 65536 volatile"
	for ssd in /dev/nullb0 /dev/mapper/plain; do
		SSD=$ssd start admission all
		set -- --ioengine=io_uring --iodepth=32 --size=4M --bsrange=4k-32k --verify=crc32c --verify_state_save=0
		run_fio "$@" --rw=randwrite
		run_fio "$@" --rw=randwrite --verify_only
		expect hits -gt 0
		expect cache_errors -eq 0
		# The slow path for a misbehaving SSD counts its reads, but no hits.
		holds "$(figure cache_read_bytes) <= $(figure hit_bytes)"
		stop
	done
}

test_long_hits_that_must_not_wait_outlast_suspends() {
	dmsetup create hdd --table "0 32768 linear /dev/ram0 0"
	model ssd /dev/ram2 32
	start
	warm 0 8
	run_fio --ioengine=io_uring --iodepth=16 --size=8M --bs=512k --rw=randread --loops=20 &
	while kill -0 $! 2>/dev/null; do
		dmsetup suspend cached
		dmsetup resume cached
	done
	wait $!
}

# On a partition, with the files checked through the cache and then on the bare origin.
filesystem_verifies() {
	local loop

	load "$1"
	truncate -s 320M /run/hdd.img
	sfdisk -q /run/hdd.img <<<'start=63'
	loop=$(losetup --find --show --partscan /run/hdd.img)
	HDD=${loop}p1
	disk ssd 32M
	"mkfs.$1" -q "$HDD"
	mkdir /run/files.img
	cp -r "$ROOT/policy" /run/files.img
	head -c 12M /dev/urandom >/run/files.img/large
	start writeback
	mount "$DEV" /run/mnt
	in_cgroup writer cp -r /run/files.img /run/mnt/files
	umount /run/mnt
	stop
	start writeback
	mount "$DEV" /run/mnt
	diff -r /run/files.img /run/mnt/files
	fstrim /run/mnt
	umount /run/mnt
	expect hits -gt 0
	holds "$(share /writer cached_bytes) > 0"
	drain
	stop
	mount "$HDD" /run/mnt
	diff -r /run/files.img /run/mnt/files
}

test_ext4() {
	filesystem_verifies ext4
}

test_xfs() {
	filesystem_verifies xfs
}

test_btrfs() {
	filesystem_verifies btrfs
}
