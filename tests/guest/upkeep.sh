# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# What can be done to a running cache with dmsetup alone: growing or replacing its SSD,
# warming it, and resetting its counters. And the trimming that it does by itself.

OLD=/dev/mapper/ssd NEW=/dev/mapper/new

enlarge() {
	local loop

	read -r _ _ _ loop _ <"/run/$1.table"
	truncate -s "$2" "/run/$1.img"
	losetup --set-capacity "$loop"
	echo "0 $(blockdev --getsz "$loop") linear $loop 0" >"/run/$1.table"
	swap_table "$1"
}

reload() {
	dmsetup reload cached --table "$(table "$@")"
	dmsetup resume cached
}

allocated_mib() {
	echo $(($(stat -c %b "/run/$1.img") / 2048))
}

test_the_ssd_grows_under_load_and_stays_warm() {
	local load size capacity

	disks 80M
	start writeback writeback_idle_ms 86400000
	warm 0 8
	exercise mix "$DEV" "${OPERATIONS:-1500}" 1 $((72 * 2048)) &
	load=$!
	capacity=$(figure capacity_bytes)
	enlarge ssd 33M
	message grow
	expect capacity_bytes -eq "$capacity"
	for size in 48 96; do
		enlarge ssd ${size}M
		message grow
		expect capacity_bytes -gt $(((size - 9) * MIB))
	done
	wait $load
	message reset
	read_mib 0 8
	expect misses -eq 0

	warm 0 72
	cp "$DEV" /run/expected.img
	crash
	start
	expect cached_bytes -gt $((64 * MIB))
	same "$DEV" /run/expected.img
}

test_a_new_ssd_gets_the_old_ones_data() {
	disks 32M
	disk new 48M
	start
	warm 0 8
	in_cgroup tenant warm 8 8
	SSD=$NEW reload writethrough replaces $OLD
	eventually is handover_bytes -eq 0
	[[ $(dmsetup table cached) != *replaces* ]]
	refused 'cannot change' dmsetup reload cached --table "$(table)"
	SSD=$NEW reload
	[ "$(dmsetup info -c --noheadings -o open ssd | xargs)" = 0 ]
	[ "$(echo "$SYS"*)" = "$SYS" ]
	holds "$(share /tenant cached_bytes) >= 7 * MIB"
	read_mib 0 16
	expect misses -eq 0
	same "$DEV" "$HDD"

	# The old one has forgotten the origin, and the new one has not.
	stop
	start
	expect cached_bytes -eq 0
	stop
	SSD=$NEW start
	expect cached_bytes -ge $((16 * MIB))
}

test_the_old_ssd_serves_hits_until_they_are_moved_and_none_that_are_stale() {
	disks 32M
	queued_disk slow ssd 48 32
	start
	warm 0 16
	remember_origin
	echo $((3 * MIB)) >/sys/block/slow/test/stall_after_bytes
	SSD=/dev/slow reload writearound replaces $OLD
	eventually is cached_bytes -gt 0
	read_mib 2 4
	expect origin_read_bytes -eq 0
	expect hits -eq 64
	expect hit_bytes -eq $((4 * MIB))
	scribble "$DEV" 3072 64
	cmp -i $((2 * MIB)) -n $((4 * MIB)) "$DEV" /run/expected.img
	expect handover_bytes -gt $((8 * MIB))
	echo 0 >/sys/block/slow/test/stall
	eventually is handover_bytes -eq 0
	same "$DEV" /run/expected.img
}

test_a_bad_block_of_the_old_ssd_costs_only_its_extent() {
	disks 16M
	queued_disk worn ssd 32 32
	SSD=/dev/worn start writethrough fetch_max_kb 0
	warm 0 16
	echo $((12 * 2048)) >/sys/block/worn/test/bad_sector
	reload writethrough replaces /dev/worn
	eventually is handover_bytes -eq 0
	expect cached_bytes -lt $((16 * MIB))
	expect cached_bytes -ge $((16 * MIB - 262144))
	same "$DEV" "$HDD"
}

test_writes_during_a_handover_win() {
	local load old=$OLD new=$NEW

	disks 24M
	disk new 32M
	start writethrough admission all
	warm 0 24
	exercise mix "$DEV" "${OPERATIONS:-2500}" 1 &
	load=$!
	for _ in 1 2 3; do
		SSD=$new reload writethrough admission all replaces "$old"
		eventually is handover_bytes -eq 0
		SSD=$new reload writethrough admission all
		read -r old new <<<"$new $old"
	done
	wait $load
	expect cached_bytes -gt $((8 * MIB))
	same "$DEV" "$HDD"
}

test_a_smaller_ssd_gets_the_hottest_data() {
	disks 64M 96M
	disk new 32M
	start
	warm 0 64
	read_mib 40 8
	SSD=$NEW reload writethrough replaces $OLD
	eventually is handover_bytes -eq 0
	SSD=$NEW reload
	read_mib 40 8
	expect misses -eq 0
}

test_a_replacement_that_could_lose_data_is_refused() {
	local replacing

	disks 8M
	disk new 32M
	disk other 32M
	replacing=$(SSD=$NEW table writethrough replaces $OLD)
	refused "not this one's cache device" dmsetup create cached --table "$replacing"
	SSD=$NEW start
	stop
	start writeback
	refused 'may hold dirty data' dmsetup reload cached --table "$replacing"
	message mode writethrough
	refused 'has an origin of this number' dmsetup reload cached --table "$replacing"
	refused 'cannot replace itself' dmsetup reload cached --table "$(table writethrough replaces $OLD)"

	dmsetup reload cached --table "$(SSD=/dev/mapper/other table writethrough replaces $OLD)"
	refused 'being replaced' message mode writeback
	refused 'cannot change' dmsetup reload cached --table "$(SSD=/dev/mapper/other table)"
	dmsetup clear cached
	message mode writeback
	same "$DEV" "$HDD"
}

test_a_cache_that_follows_another_table_starts_cold() {
	disks 32M
	start
	warm 0 24
	swap_table cached "0 $(blockdev --getsz "$HDD") linear $HDD 0"
	dmsetup reload cached --table "$(table)"
	scribble "$DEV" 9000 4 4K
	dmsetup resume cached
	same "$DEV" "$HDD"
}

test_freed_space_is_trimmed_and_a_full_cache_is_not() {
	disks 96M 64M
	start writethrough admission all trim off
	warm 0 96
	message invalidate
	sleep 2
	holds "$(allocated_mib ssd) > 55"
	message trim on
	eventually is trimmed_bytes -gt $((50 * MIB))
	holds "$(allocated_mib ssd) < 14"

	warm 0 96
	message reset
	warm 0 96
	sleep 2
	expect trimmed_bytes -eq 0
	same "$DEV" "$HDD"
}

test_all_that_a_warmer_reads_is_kept() {
	disks 96M
	start
	warm 0 48
	read_mib 48 48 1M
	refused 'no process' message warm 999999
	(
		message warm $BASHPID
		exec dd if="$DEV" of=/dev/null iflag=direct bs=1M skip=60 count=12 status=none
	)
	message warm 0
	message reset
	read_mib 60 12
	expect misses -eq 0
}

test_counters_are_reset_and_the_ssds_lifetime_is_not() {
	local lifetime

	disks 8M
	start
	warm 0 4
	expect hits -gt 0
	expect last_5_minutes/hits -eq "$(figure hits)"
	expect last_hour/hit_bytes -eq "$(figure hit_bytes)"
	message reset
	holds "$(figure hits) + $(figure misses) + $(figure last_hour/hits) + $(share / hits) == 0"
	expect cached_bytes -ge $((4 * MIB))
	read_mib 0 1
	expect hits -eq 16
	lifetime=$(figure lifetime_written_bytes)
	holds "lifetime > 4 * MIB"
	stop
	start
	expect lifetime_written_bytes -gt "$lifetime"
	expect cache_written_bytes -lt "$MIB"
}
