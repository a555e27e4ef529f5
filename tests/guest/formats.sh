# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# The devices that users have: when version 1 migrates, and that version 2 opens whole.

# shellcheck source=tests/guest/formats-lib.sh
. "$ROOT/tests/guest/formats-lib.sh"

expect_whole_and_drain() {
	expect_whole
	drain
	same "$HDD" /run/expected.img
}

test_version_1_stays_so_in_ordinary_use() {
	use_version_1
	crash
	expect_version 1
	start_holding
	expect_whole_and_drain
	stop
	expect_version 1
}

test_version_1_migrates_when_it_is_shared() {
	migrate_by sharing
	crash
	join 1 writeback
	same /dev/mapper/cached1 /run/expected1.img
	start_holding share 0
	expect cached_bytes -gt "$(figure dirty_bytes)"
	expect_whole_and_drain
}

test_version_1_migrates_when_it_grows() {
	local capacity

	migrate_by growth
	capacity=$(figure capacity_bytes)
	crash
	start_holding
	expect capacity_bytes -eq "$capacity"
	expect cached_bytes -gt "$(figure dirty_bytes)"
	expect_whole_and_drain
}

test_version_2_opens_whole() {
	local number

	unpack 2
	expect_version 2
	join 1 writethrough
	on 1 expect cached_bytes -ge "$MIB"
	on 1 expect dirty_bytes -eq 0
	holds "$(on 1 share /kept/limit min_bytes) == MIB && $(on 1 share /kept/limit max_bytes) == 5 * MIB"
	start_holding share 0
	expect capacity_bytes -gt $((32 * MIB))
	expect nr_origins -eq 3
	expect lifetime_written_bytes -gt $((2 * MIB))
	grep -qE '^63 absent [0-9]+ 131072$' "$SYS/origins"
	expect cached_bytes -gt "$(figure dirty_bytes)"
	expect_whole_and_drain
	join 63 writeback
	on 63 expect dirty_bytes -eq 131072
	for number in 1 63; do
		same "/dev/mapper/cached$number" "/run/expected$number.img"
		on $number expect checksum_errors -eq 0
		dmsetup message "cached$number" 0 drain
		eventually on $number is dirty_bytes -eq 0
		same "/dev/mapper/hdd$number" "/run/expected$number.img"
	done
}
