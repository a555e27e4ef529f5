# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# An SSD that rots, fails or comes back, and an origin that fails.

# The block of the stopped SSD that holds a sector of the origin.
block_of() {
	sizecache dump "$SSD" | tr '=' ' ' | awk -v s="$1" \
		'$1 == "sector" && $2 <= s && s < $2 + $4 { print $6 + int(s / 8) - int($2 / 8) }'
}

rot() {
	dd if=/dev/urandom of=/run/ssd.img bs=4K seek="$1" count="${2:-1}" conv=notrunc status=none
}

# The block of the stopped SSD at which its log starts.
log_block() {
	local words

	words=$(sizecache dump "$SSD" | sed -n '1 s/.* journal_block=\([0-9]*\) journal_blocks=\([0-9]*\) log_start=\([0-9]*\) .*/\1 + \3 % \2/p')
	echo $((words))
}

make_dirty() {
	disks 8M
	remember_origin
	start writeback writeback_idle_ms 86400000
	scribble "$DEV" 4096 256
}

test_rotten_clean_data_comes_from_the_origin() {
	local size

	disks 8M
	for size in 4K 1M 1536; do
		start
		warm 0 8
		stop
		rot "$(block_of 1000)" 3
		start
		dd if="$DEV" iflag=direct,count_bytes bs=$size count=1M status=none | cmp -n "$MIB" - /run/hdd.img
		expect checksum_errors -ge 1
		expect state = ok
		stop
	done
}

# A cache that starts cold, and keeps what it is then given over a restart.
expect_fresh_start() {
	start
	expect cached_bytes -eq 0
	warm 0 8
	stop
	start
	expect cached_bytes -eq $((8 * MIB))
}

test_failing_ssd_goes_out_of_service_and_returns_cold() {
	local events

	disks 8M
	start
	warm 0 8
	sleep 2
	events=$(dmsetup info -c --noheadings -o events cached)
	break_disk ssd
	same "$DEV" "$HDD"
	eventually is state = failed
	timeout 300 dmsetup wait cached "$events"
	scribble "$DEV" 5004 4
	stop
	swap_table ssd
	expect_fresh_start
}

test_ssd_that_returns_in_time_is_told_that_it_is_stale() {
	disks 8M
	start
	warm 0 8
	break_disk ssd
	scribble "$DEV" 5004 4
	expect state = failed
	swap_table ssd
	same "$DEV" "$HDD"
	stop
	[[ $(sizecache dump "$SSD") == *' cached_bytes=0 dirty'* ]]
}

# bad_block BLOCK [DISK]: one block, of the SSD by default, cannot be read or written
bad_block() {
	local sectors loop

	read -r _ sectors _ loop _ <"/run/${2:-ssd}.table"
	swap_table "${2:-ssd}" "$(printf '%s\n' "0 $(($1 * 8)) linear $loop 0" "$(($1 * 8)) 8 error" \
		"$(($1 * 8 + 8)) $((sectors - 8 - $1 * 8)) linear $loop $(($1 * 8 + 8))")"
}

test_invalidate_that_cannot_be_recorded_fails_and_is_remembered() {
	disks 8M
	start
	warm 0 8
	stop
	start passthrough
	break_disk ssd
	refused 'cannot be written' message invalidate
	stop
	swap_table ssd
	expect_fresh_start
}

test_invalidate_cancels_a_fill_in_flight() {
	disks 8M
	start admission all
	dmsetup suspend hdd
	dd if="$DEV" of=/dev/null iflag=direct bs=4K count=1 status=none &
	eventually is misses -eq 1
	message invalidate
	dmsetup resume hdd
	wait $!
	dmsetup suspend cached
	dmsetup resume cached
	expect cached_bytes -eq 0
}

test_failed_ssd_is_voided_before_the_origin_is_written() {
	local next

	disks 8M
	start fetch_max_kb 0
	warm 0 4
	stop
	next=$(($(block_of 8191) + 1))
	start
	bad_block $next
	dd if="$DEV" of=/dev/null iflag=direct bs=4K skip=1500 count=1 status=none
	dd if=/dev/zero of="$DEV" oflag=direct bs=4K seek=777 count=1 status=none
	expect state = failed
	# The superblock's clean_since already voids all clean data.
	cmp -i 112:0 -n 8 /run/ssd.img <(printf '\xff%.0s' {1..8})
}

test_one_bad_dirty_block_does_not_fail_the_cache() {
	local block

	make_dirty
	stop
	block=$(block_of 8200)
	start writeback writeback_idle_ms 86400000
	bad_block "$block"
	for _ in {1..17}; do
		exits 1 read_mib 4 1 2>/dev/null
	done
	expect state = ok
	expect lost_ranges = '8200 8'
}

test_lost_dirty_block_fails_is_listed_and_can_be_rewritten() {
	make_dirty
	stop
	rot "$(block_of 8200)"
	start writeback writeback_idle_ms 86400000
	exits 1 read_mib 4 1
	exits 4 sizecache drain cached
	expect lost_ranges = '8200 8'
	expect dirty_bytes -eq 4096
	holds "$(cmp -l /run/hdd.img /run/expected.img | wc -l || true) <= 4096"
	scribble "$DEV" 4100 4
	drain
	expect lost_bytes -eq 0
	same "$HDD" /run/expected.img
}

test_dead_ssd_under_dirty_data() {
	make_dirty
	break_disk ssd
	exits 1 read_mib 4 1
	scribble "$DEV" 7000 4
	expect state = failed
	cmp -n $((4 * MIB)) "$DEV" /run/expected.img
	eventually is lost_ranges = '8192 512'
	# If this were let through, the SSD could come back and undo it.
	exits 1 dd if=/dev/zero of="$DEV" oflag=direct bs=4K seek=1024 count=1
	stop
	swap_table ssd
	start
	same "$DEV" /run/expected.img
}

test_failed_ssd_is_checked_even_without_checksums() {
	local block

	make_dirty
	stop
	block=$(block_of 8200)
	start writeback writeback_idle_ms 86400000 checksums off
	# Write-back cannot finish, so the data stays dirty.
	dmsetup suspend hdd
	break_disk ssd
	dd if=/dev/zero of="$DEV" oflag=direct bs=4K seek=1500 count=1 status=none &
	eventually is state = failed
	rot "$block"
	swap_table ssd
	exits 1 dd if="$DEV" of=/dev/null iflag=direct bs=4K skip=1025 count=1
	dmsetup resume hdd
	wait $!
}

test_drain_ends_under_constant_writes() {
	make_dirty
	exercise mix "$DEV" 100000000 1 &
	eventually is dirty_bytes -gt "$MIB"
	message drain
	eventually is state = ok
	expect written_back_bytes -gt 0
	message mode writethrough
	eventually is dirty_bytes -eq 0
	kill -0 $!
}

test_dirty_data_outlasts_a_failing_origin() {
	make_dirty
	break_disk hdd
	message drain
	eventually is lost_bytes -eq 262144
	swap_table hdd
	drain
	same "$HDD" /run/expected.img
}

test_origin_errors_reach_only_those_who_asked() {
	disks 8M
	start
	bad_block 1024 hdd
	# Two streams that take turns teach the cache to fetch wide.
	run_fio --rw=read --bs=16k --size=2M --offset=1M --rate_iops=100 --name=second --filename="$DEV" --direct=1 \
		--rw=read --bs=16k --size=2M --offset=2M --rate_iops=100
	exits 1 read_mib 4 1
	expect state = ok
}

# Many disks offer WRITE SAME, and refuse the first one.
test_zeroing_falls_back_when_the_origin_refuses_it() {
	local disk

	modprobe -d "$STOCK" scsi_debug dev_size_mb=8 lbpws=1
	load sd_mod
	eventually test -b /dev/sda
	disk=$(basename "$(readlink /sys/block/sda/device)")
	echo '2 -9 0x93 0 0 0x2 0x5 0x20 0' >"/sys/kernel/debug/scsi_debug/$disk/error"
	disk ssd 32M
	HDD=/dev/sda start
	scribble "$DEV" 0 64
	blkdiscard --force --zeroout --length 64K "$DEV"
	holds "$(</sys/block/sda/queue/write_zeroes_max_bytes) == 0"
	cmp -n 65536 "$DEV" /dev/zero
}

test_dirty_cache_that_names_no_origin_is_refused() {
	make_dirty
	stop
	edit-superblock /run/ssd.img 120 0
	refused 'names no origin' start
}

test_damaged_journal_starts_cold_or_is_refused() {
	make_dirty
	stop
	cp /run/ssd.img /run/ssd.crashed
	rot "$(log_block)"
	refused 'journal is damaged' start
	cp /run/ssd.crashed /run/ssd.img
	start
	drain
	warm 0 8
	stop
	rot "$(log_block)"
	expect_fresh_start
	same "$DEV" /run/expected.img
}

test_rot_in_a_crashed_journal_is_not_taken_for_its_end() {
	make_dirty
	scribble "$DEV" 1024 4
	scribble "$DEV" 2048 4
	crash
	rot $(($(log_block) + 1))
	refused 'journal is damaged' start
}
