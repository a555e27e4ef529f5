# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Power cuts at any write, with each device losing any part of what it had not flushed.

# An idle second cache keeps the kernel's slabs for bios alive. Freeing them at each stop takes several RCU grace periods.
keep_slabs() {
	dmsetup create zeros --table '0 2048 zero'
	disk spare 32M
	dmsetup create idle --table '0 2048 sizecache /dev/mapper/zeros /dev/mapper/spare'
}

prepare_for_cuts() {
	keep_slabs
	# The cache complains at each cut, which would push a warning out of the kernel's log.
	echo 1 >/proc/sys/kernel/panic_on_warn
}

volatile_disks() {
	prepare_for_cuts
	dmsetup create hdd --table "0 6144 volatile"
	dmsetup create ssd --table "0 65536 volatile"
	exercise noise "$HDD"
}

test_cuts_in_writethrough() {
	volatile_disks
	exercise cuts "$CUTS" $((SEED + 1)) writethrough
}

test_cuts_in_writeback() {
	volatile_disks
	exercise cuts "$CUTS" $((SEED + 2)) writeback
}

test_cuts_with_a_restart_in_any_mode() {
	volatile_disks
	exercise cuts "$CUTS" $((SEED + 3)) writeback writethrough writeback writearound writeback passthrough
}

# The two below show that the cuts would expose a missing flush.
test_cuts_notice_a_missing_ssd_flush() {
	volatile_disks
	dmsetup message ssd 0 ignore_flushes
	refused 'sizecache: ' exercise cuts 300 4 writeback
}

test_cuts_notice_a_missing_origin_flush() {
	volatile_disks
	dmsetup message hdd 0 ignore_flushes
	refused 'wrong data' exercise cuts 300 5 writethrough
}
