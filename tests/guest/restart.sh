# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# What survives a stop or a crash, and what happens when the origin is not as it was left.

HOLD_DIRTY='writeback writeback_idle_ms 86400000'

start_dirty() {
	remember_origin
	# shellcheck disable=SC2086 # several arguments
	start $HOLD_DIRTY
	scribble "$DEV" 5000 256 4K
	expect dirty_bytes -eq 262144
}

test_warm_after_a_stop_with_limits_kept() {
	disks 16M
	start
	message partition /later/one min_bytes "$MIB" max_bytes $((9 * MIB))
	in_cgroup a/b warm 0 8
	stop
	start
	read_mib 0 8
	expect misses -eq 0
	holds "$(share /a/b cached_bytes) == 8 * MIB"
	holds "$(share /later/one min_bytes) == MIB && $(share /later/one max_bytes) == 9 * MIB"
	same "$DEV" "$HDD"
}

test_crash_of_a_full_writethrough_cache() {
	local before

	disks 28M
	start
	warm 0 28
	scribble "$DEV" 9000 128 4K
	crash
	before=$(written hdd)
	start
	expect dirty_bytes -eq 0
	same "$DEV" "$HDD"
	holds "$(figure hit_bytes) * 10 >= 9 * 28 * MIB"
	stop
	holds "$(written hdd) == before"
}

test_dirty_data_survives_a_crash_into_every_mode() {
	local mode

	disks 8M
	for mode in writethrough writearound passthrough writeback; do
		start_dirty
		crash
		exits 1 same "$HDD" /run/expected.img
		start $mode
		same "$DEV" /run/expected.img
		drain
		stop
		same "$HDD" /run/expected.img
	done
}

test_read_only_activation_writes_nothing() {
	local before

	disks 8M
	start_dirty
	crash
	before="$(written hdd) $(written ssd)"
	dmsetup create cached --readonly --table "$(table writethrough)"
	find_sysfs
	same "$DEV" /run/expected.img
	refused 'read-only' message drain
	refused 'read-only' message invalidate
	sleep 2
	stop
	[ "$(written hdd) $(written ssd)" = "$before" ]

	dmsetup create cached --readonly --table "$(table writethrough)"
	dmsetup reload cached --table "$(table writethrough)"
	dmsetup resume cached
	find_sysfs
	drain
	same "$HDD" /run/expected.img
}

test_removing_a_clean_cache_leaves_the_origin_alone() {
	local before

	disks 16M
	start writeback
	warm 0 16
	before=$(written hdd)
	stop
	holds "$(written hdd) == before"
}

test_filesystem_changed_on_the_bare_origin() {
	disk hdd 16M
	disk ssd 32M
	mkfs.ext4 -q "$HDD"
	start
	mount "$DEV" /run/mnt
	head -c 1M /dev/urandom >/run/mnt/file
	umount /run/mnt
	warm 0 16
	stop
	mount "$HDD" /run/mnt
	dd if=/dev/urandom of=/run/mnt/file bs=4K seek=9 count=1 conv=notrunc status=none
	umount /run/mnt
	start
	same "$DEV" "$HDD"
}

test_raw_change_is_found_by_sampling_and_stays_found() {
	disks 16M
	start
	warm 4 12
	stop
	scribble "$HDD" 4096 12288
	start
	expect cached_bytes -eq 0
	crash
	start
	expect cached_bytes -eq 0
}

test_changed_origin_under_dirty_data_is_refused() {
	local before

	disks 8M
	start_dirty
	crash
	scribble "$HDD" 1 1 1K
	before="$(written hdd) $(written ssd)"
	refused 'changed while the cache held dirty data' start
	[ "$(written hdd) $(written ssd)" = "$before" ]
}

test_another_origin_is_refused() {
	local before

	disks 8M
	disk other 8M
	exercise noise /dev/mapper/other
	start
	stop
	before="$(written other) $(written ssd)"
	HDD=/dev/mapper/other refused 'belongs to another origin' start
	[ "$(written other) $(written ssd)" = "$before" ]
	dmsetup rename hdd renamed
	HDD=/dev/mapper/renamed start
}

test_origin_cannot_shrink_below_dirty_data() {
	disks 8M
	start_dirty
	warm 6 2
	refused 'too short' dmsetup reload cached --table "0 8192 sizecache $HDD $SSD"
	stop
	refused 'too short' dmsetup create cached --table "0 8192 sizecache $HDD $SSD"
	dmsetup create cached --table "0 12288 sizecache $HDD $SSD"
	stop
	scribble "$HDD" 7000 4
	start
	same "$DEV" /run/expected.img
}

test_origin_may_hold_a_cache_image() {
	disks 8M
	start
	printf SIZECACH | dd of="$DEV" conv=fsync status=none
	dmsetup suspend cached
	dmsetup resume cached
	stop
	start
	[ "$(head -c 8 "$DEV")" = SIZECACH ]
}

test_newer_format_is_refused_untouched() {
	disks 8M
	start
	stop
	printf '\x03' | dd of=/run/ssd.img bs=1 seek=8 conv=notrunc status=none
	cp /run/ssd.img /run/expected.img
	refused 'format version 3' start
	same "$SSD" /run/expected.img
}

test_either_superblock_is_enough() {
	local kib

	disks 8M
	for kib in 0 64; do
		start_dirty
		stop
		dd if=/dev/urandom of=/run/ssd.img bs=1K seek=$kib count=4 conv=notrunc status=none
		start
		drain
		same "$HDD" /run/expected.img
		stop
	done
}

test_released_formats_open_whole() {
	local archive

	for archive in "$ROOT"/tests/formats/version-*.tar.xz; do
		tar -xf "$archive" -C /run
		disk hdd +0
		disk ssd +0
		# shellcheck disable=SC2086 # several arguments
		start $HOLD_DIRTY
		expect dirty_bytes -gt 0
		expect cached_bytes -gt "$(figure dirty_bytes)"
		holds "$(share /kept/limit max_bytes) == 9 * MIB"
		same "$DEV" /run/expected.img
		expect checksum_errors -eq 0
		clean_up
	done
}
