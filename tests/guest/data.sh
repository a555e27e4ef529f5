# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# The data path: every byte is right, whatever the requests look like.

# Leaves the cache running, drained, and equal to the bare origin.
mix_and_compare() {
	exercise mix "$DEV" "${1:-1500}" "${2:-1}"
	drain
	same "$DEV" "$HDD"
	expect checksum_errors -eq 0
	expect cache_errors -eq 0
}

test_overlapping_io_in_writethrough() {
	disks 48M
	start admission all
	mix_and_compare 2000
	expect evictions -gt 0
	expect hits -gt 100
	expect partial_hits -gt 0
}

test_overlapping_io_in_writeback() {
	disks 16M
	start writeback admission all dirty_percent 5
	message partition / max_bytes $((8 * MIB))
	mix_and_compare 1500
	expect written_back_bytes -gt "$MIB"
	expect evictions -gt 0
}

# So little may be cached that most of the stream comes from guesses in RAM.
test_overlapping_io_with_guesses() {
	disks 16M
	start writeback cost hdd fetch_max_kb 501 dirty_percent 5
	message partition / max_bytes $((2 * MIB))
	mix_and_compare 1500
	expect staged_hit_bytes -gt $((2 * MIB))
}

test_overlapping_io_while_knobs_change() {
	disks 16M
	start writeback writeback_idle_ms 0
	while :; do
		for setting in mode=writearound admission=afac mode=writeback checksums=off insertion=mru \
			mode=passthrough admission=adaptsize checksums=on mode=writethrough admission=qlru; do
			echo "${setting#*=}" >"$SYS/${setting%=*}"
			sleep 0.1
		done
		message invalidate
	done &
	exercise mix "$DEV" 1200 2
	kill $!
	wait $! || true
	drain
	same "$DEV" "$HDD"
}

test_callers_buffer_changes_during_io() {
	disks 16M
	start admission all
	exercise meddle "$DEV" 60
	same "$DEV" "$HDD"
	expect checksum_errors -eq 0
	expect hits -ge 60
}

test_origin_keeps_its_sector_size() {
	local origin cache

	for origin in 512 4096; do
		cache=$((origin == 512 ? 4096 : 512))
		disk hdd 16M $origin
		disk ssd 32M $cache
		mkfs.ext4 -q -d "$ROOT/policy" "$HDD"
		start writeback
		holds "$(blockdev --getss "$DEV") == $origin"
		mount "$DEV" /run/mnt
		diff -r -x lost+found "$ROOT/policy" /run/mnt
		umount /run/mnt
		mix_and_compare 400
		clean_up
	done
}

test_end_of_a_huge_origin_with_an_odd_tail() {
	local sectors=$((32 * 2 ** 31 + 5))

	disk hdd $((sectors * 512))
	disk ssd 32M
	start writeback
	exercise mix "$DEV" 600 1 $((sectors - 8197))
	drain
	expect hits -gt 0
	cmp -i $(((sectors - 8197) * 512)) "$DEV" /run/hdd.img
}

test_readahead_is_cached() {
	disks 16M
	start
	dd if="$DEV" of=/dev/null bs=16K status=none
	eventually is cached_bytes -eq $((16 * MIB))
	local before
	before=$(figure origin_read_bytes)
	echo 1 >/proc/sys/vm/drop_caches
	cmp "$DEV" /run/hdd.img
	expect origin_read_bytes -eq "$before"
}

test_modes_do_what_they_say() {
	disks 16M
	remember_origin
	start writethrough fetch_max_kb 0 writeback_idle_ms 86400000
	scribble "$DEV" 1024 64
	read_mib 1 1 1M
	expect partial_hits -eq 1
	message mode writearound
	scribble "$DEV" 4096 64
	read_mib 4 1 1M
	expect misses -eq 1
	message mode passthrough
	read_mib 1 1 1M
	expect hits -eq 0
	message mode writeback
	scribble "$DEV" 8192 64
	expect dirty_bytes -eq 65536
	exits 1 same "$HDD" /run/expected.img
	message mode passthrough
	eventually is dirty_bytes -eq 0
	same "$HDD" /run/expected.img
	message mode writethrough
	same "$DEV" /run/expected.img
}

test_concurrent_readers_share_one_fill() {
	disk slow 16M
	disk ssd 32M
	dmsetup create hdd --table "0 32768 model /dev/mapper/slow 0 100 0 500000 0"
	start fetch_max_kb 0
	run_fio --rw=read --bs=64k --size=64k --numjobs=4 --thread
	expect origin_read_bytes -eq 65536
	expect hits -eq 3
}

test_discard_of_everything() {
	disks 16M
	start writeback
	warm 0 8
	scribble "$DEV" 4000 256 4K
	blkdiscard -f "$DEV"
	expect cached_bytes -eq 0
	cmp -n $((16 * MIB)) "$DEV" /dev/zero
}

test_under_and_over_dm_crypt() {
	local cipher
	cipher="crypt aes-xts-plain64 $(printf '%064x' 7) 0"

	load dm-crypt xts ecb
	disk below 12M
	dmsetup create hdd --table "0 24576 $cipher /dev/mapper/below 0"
	disk ssd 32M
	start writeback
	dmsetup create above --table "0 24576 $cipher $DEV 0"
	fio --name=verify --filename=/dev/mapper/above --direct=1 --rw=randwrite --bsrange=512-64k --size=4M \
		--ioengine=libaio --iodepth=8 --verify=crc32c --verify_state_save=0 --output=/run/fio.out
	drain
	expect hits -gt 0
	same "$DEV" "$HDD"
}

test_reload_and_growth_under_writes() {
	disks 32M
	swap_table hdd "$(sed 's/^0 65536/0 32768/' /run/hdd.table)"
	start writeback
	warm 8 8
	exercise mix "$DEV" 1500 1 0 16384 &
	dmsetup reload cached --table "$(table writethrough q_min_ppm 5000)"
	expect mode = writeback
	dmsetup resume cached
	expect q_min_ppm -eq 5000
	swap_table hdd
	dmsetup reload cached --table "$(table writeback)"
	dmsetup resume cached
	wait $!
	holds "$(blockdev --getsz "$DEV") == 65536"
	local before
	before=$(figure origin_read_bytes)
	read_mib 8 8
	expect origin_read_bytes -eq "$before"
	mix_and_compare 300
}
