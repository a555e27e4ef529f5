# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Data-verifying runs on Debian's own kernels, with real filesystems.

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
