# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# An error reaches only the requests that it concerns.

# shellcheck source=tests/guest/queued.sh
. "$ROOT/tests/guest/queued.sh"

DIRTY=(stride=2M count=2048 shuffle=1 depth=8)
BAD_MIB=48

start_with_scattered_dirty_blocks() {
	queued_disks
	start writeback "${NEVER_IDLE[@]}"
	io write "${DIRTY[@]}" fsync=2048
	expect dirty_bytes -ge $((6 * MIB))
}

# write_beside_dirty_blocks MIB: between the dirty blocks, and far from them. Each call has its own MIB.
write_beside_dirty_blocks() {
	finishes io write at=$((2 * $1 + 1))M stride=64M count=40 fsync=40
	finishes io write at=$((5120 + $1))M stride=16M count=40 fsync=40
}

writes_succeed_everywhere() {
	eventually io write "${DIRTY[@]}" fsync=2048
	write_beside_dirty_blocks 9
}

# The write that meets the error may fail.
meet_ssd_error() {
	switch ssd fail_writes "$1"
	io write at=7G fsync=1 || true
	eventually counts ssd errors -gt 0
}

test_one_ssd_write_error_fails_no_other_write() {
	start_with_scattered_dirty_blocks
	meet_ssd_error 1
	write_beside_dirty_blocks 0
	drain
	write_beside_dirty_blocks 1
	writes_succeed_everywhere
}

test_unwritable_ssd_fails_only_writes_to_dirty_ranges() {
	start_with_scattered_dirty_blocks
	meet_ssd_error -1
	write_beside_dirty_blocks 0
	drain
	write_beside_dirty_blocks 1
	switch ssd fail_writes 0
	writes_succeed_everywhere
}

# A long stream goes to the origin. Then a miss gives the cache a reason for a flush of its own.
test_one_origin_flush_error_fails_no_write() {
	start_with_scattered_dirty_blocks
	switch hdd fail_flushes 1
	holds "$(growth hdd writes io write at=7G size=1M count=32) > 0"
	warm 6144 1
	eventually counts hdd errors -eq 1
	# The next flush may be told of the error, as it would be by the bare disk.
	sync "$DEV" || true
	write_beside_dirty_blocks 0
	drain
	write_beside_dirty_blocks 1
	writes_succeed_everywhere
}

# Reads that fill a small area teach the cache to guess widely.
start_guessing_near_a_bad_sector() {
	queued_disks 64 128
	start
	switch hdd bad_sector $((BAD_MIB * 2048))
	io read at=8M count=2048 shuffle=1
	expect widened_bytes -gt 0
}

test_guesses_try_a_bad_sector_twice_at_most() {
	start_guessing_near_a_bad_sector
	io read at=$((BAD_MIB * 1024 - 256))K count=64 shuffle=1
	io read at=$((BAD_MIB * 1024 + 4))K count=64 shuffle=1
	sleep 5
	holds "$(count hdd errors) <= 2"
}

test_bad_sector_gives_the_disks_own_error() {
	start_guessing_near_a_bad_sector
	refused 'No data available' send-io "$HDD" read at=${BAD_MIB}M
	refused 'No data available' io read at=${BAD_MIB}M
	io read at=$((BAD_MIB * 1024 - 4))K
	# Part of this one is cached.
	refused 'No data available' io read at=$((BAD_MIB * 1024 - 4))K size=16K
	switch hdd bad_sector -1
	io read at=${BAD_MIB}M
	expect state = ok
}

# The origin is never flushed by its user, and the cache is not stopped.
test_crashed_cache_is_warm_after_a_quiet_while() {
	local before

	HDD=/dev/mapper/hdd SSD=/dev/mapper/ssd
	disks 32M
	start "${EXACT[@]}"
	warm 0 8
	sleep 10
	io write size=16K stride=64K count=128 shuffle=1 depth=4 &
	read_mib 8 8
	wait $!
	io write at=16M size=64K stride=128K count=64 shuffle=1
	sleep 30
	before=$(figure cached_bytes)
	holds "$before >= 16 * MIB"
	crash
	start "${EXACT[@]}"
	expect cached_bytes -ge $((before * 9 / 10))
	same "$DEV" "$HDD"
}
