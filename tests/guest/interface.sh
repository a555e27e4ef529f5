# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Tables, messages, status and sysfs.

try_table() {
	dmsetup create cached --table "0 ${SECTORS:-16384} sizecache $*"
}

test_bad_tables_are_refused_by_name() {
	disks 8M
	disk tiny 31M
	refused 'an origin and a cache device are needed' try_table "$HDD"
	refused 'argument count' try_table "$HDD $SSD 2 writeback"
	refused "mode cannot be 'fast'" try_table "$HDD $SSD 1 fast"
	refused "no knob is called 'speed'" try_table "$HDD $SSD 2 speed 3"
	refused "'q_min_ppm' has no value" try_table "$HDD $SSD 1 q_min_ppm"
	refused 'from 1 to 1000000' try_table "$HDD $SSD 2 q_min_ppm 0"
	refused 'same device' try_table "$HDD $HDD"
	refused 'the cache device /dev/none is missing' try_table "$HDD /dev/none"
	refused 'smaller than 32 MiB' try_table "$HDD /dev/mapper/tiny"
	SECTORS=16385 refused "fit the origin's 16384 sectors" try_table "$HDD $SSD"
	holds "$(written ssd) == 0"
}

test_foreign_and_swapped_devices_are_refused() {
	disks 32M
	remember_origin
	refused 'not blank' try_table "$SSD $HDD"
	start
	stop
	refused 'not blank' try_table "$SSD $HDD"
	disk blank 32M
	refused 'swapped' try_table "$SSD /dev/mapper/blank"
	same "$HDD" /run/expected.img
	holds "$(written blank) == 0"
}

test_a_device_serves_one_cache() {
	disks 8M
	disk other 32M
	start
	refused 'cache device is already in use' dmsetup create second --table "0 8 sizecache /dev/mapper/other $SSD"
	refused 'origin is already in use' dmsetup create second --table "0 8 sizecache $HDD /dev/mapper/other"
	refused 'a reload cannot change' dmsetup reload cached --table "0 8 sizecache $HDD /dev/mapper/other"
	holds "$(written other) == 0"
	same "$DEV" "$HDD"
}

test_knobs_agree_everywhere_and_the_table_loads_again() {
	local line

	disks 8M
	start writearound q_min_ppm 5000
	message admission afac
	echo 12 >"$SYS/probation_percent"
	expect admission = afac
	line=$(dmsetup table cached)
	[[ $line == *' 7 writearound admission afac q_min_ppm 5000 probation_percent 12' ]] || die "$line"
	stop
	dmsetup create cached --table "$line"
	[ "$(dmsetup table cached)" = "$line" ]
	[[ "$(dmsetup status cached) " =~ ^0\ 16384\ sizecache\ ([a-z_]+=[a-z0-9]+\ )+$ ]]
}

test_bad_messages_change_nothing() {
	local line

	disks 8M
	start
	line=$(dmsetup table cached)
	refused 'it takes qlru, adaptsize' message admission lru
	refused 'is not drain' message flush
	refused 'takes a number' message fetch_max_kb 1k
	refused 'takes a number' message fetch_max_kb 4294967296
	refused 'takes off, on' tee "$SYS/checksums" <<<maybe
	refused 'above max_bytes' message partition /a min_bytes 2 max_bytes 1
	refused 'not promised' message partition /a min_bytes $((40 * MIB))
	refused 'looks like' message partition a/ min_bytes 1
	refused 'the message is' message partition /a%0 min_bytes 1
	[ "$(dmsetup table cached)" = "$line" ]
	exits 1 partition /a
}

test_statistics_count_what_happened() {
	disks 8M
	start fetch_max_kb 0
	read_mib 0 1
	read_mib 0 2
	expect misses -eq 32
	expect hits -eq 16
	expect hit_bytes -eq "$MIB"
	expect origin_read_bytes -eq $((2 * MIB))
	eventually is cached_bytes -eq $((2 * MIB))
	expect cache_written_bytes -gt $((2 * MIB))
	expect hdd_saved_us -gt 13000
	# -ln(0.1) * T(s) / s at s = 2 MB
	holds "$(figure qlru_beta_ps) / 100 == 229"
	message invalidate
	expect cached_bytes -eq 0
}

test_every_sysfs_file_is_documented() {
	local file

	disks 8M
	start
	for file in $(cd "$SYS" && find . -type f | sed 's|^\./||; s|/0/|/<n>/|; /seconds/!s|^\(last_.*/\).*|\1<counter>|'); do
		grep -qxF "What:		/sys/block/dm-<N>/sizecache/$file" "$ROOT/Documentation/ABI/sysfs-block-dm-sizecache" ||
			die "$file is not documented"
	done
}

test_a_table_that_is_never_resumed_writes_nothing() {
	disks 8M
	dmsetup create cached --notable
	dmsetup load cached --table "$(table writeback)"
	[[ $(dmsetup table --inactive cached) == *writeback ]]
	dmsetup clear cached
	holds "$(written ssd) == 0"
}

test_suspended_device_takes_messages() {
	disks 8M
	start
	warm 0 4
	dmsetup suspend cached
	scribble "$HDD" 3000 8
	message invalidate
	stop
	start
	expect cached_bytes -eq 0
	dmsetup suspend cached
	message mode writeback
	dmsetup resume cached
	stop
	start
	same "$DEV" "$HDD"
}
