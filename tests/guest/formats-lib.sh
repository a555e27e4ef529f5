# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Helpers for the archives in tests/formats. Origin N lies on "hddN", is cached as "cachedN", and
# should read as /run/expectedN.img. Origin 0 has these names without a number.

# unpack VERSION
unpack() {
	local image

	tar -xf "$ROOT/tests/formats/version-$1.tar.xz" -C /run
	for image in /run/hdd*.img /run/ssd.img; do
		disk "$(basename "$image" .img)" +0
	done
}

start_holding() {
	start writeback writeback_idle_ms 86400000 "$@"
}

# on NUMBER COMMAND...: runs one of lib.sh's helpers on another origin
# shellcheck disable=SC2034 # for the command
on() {
	local DEV=/dev/mapper/cached$1 HDD=/dev/mapper/hdd$1 SYS

	SYS=/sys/dev/block/$(dmsetup info -c --noheadings -o major,minor "cached$1")/sizecache
	"${@:2}"
}

# join NUMBER MODE
join() {
	dmsetup create "cached$1" --table \
		"$(HDD=/dev/mapper/hdd$1 table "$2" writeback_idle_ms 86400000 share "$1")"
}

# enlarge_ssd MIB
enlarge_ssd() {
	local loop

	read -r _ _ _ loop _ </run/ssd.table
	truncate -s "$1M" /run/ssd.img
	losetup --set-capacity "$loop"
	swap_table ssd "0 $(($1 * 2048)) linear $loop 0"
}

# Of both superblocks.
expect_version() {
	local offset

	for offset in 8 65544; do
		holds "$(od -An -tu4 -j$offset -N4 /run/ssd.img) == $1"
	done
}

# Origin 0 has the archive's partition, dirty data, and everything else that it should.
expect_whole() {
	expect dirty_bytes -gt 0
	holds "$(share /kept/limit max_bytes) == 9 * MIB"
	same "$DEV" /run/expected.img
	expect checksum_errors -eq 0
}

# All that a lone origin on an SSD of unchanged size can ask for. It ends running, and dirty.
use_version_1() {
	local round

	unpack 1
	start_holding
	expect_whole
	message reset
	message grow
	message forget 1
	message invalidate
	for round in 1 2 3; do
		scribble "$DEV" $((1024 + round * 4)) 2048
	done
	eventually is trimmed_bytes -gt 0
	stop
	start_holding share 0
	expect_whole
	scribble "$DEV" 3500 64 4K
	warm 0 1
}

# migrate_by sharing|growth: version 1's dirty data stays where it is. It ends running.
migrate_by() {
	local dirty capacity before

	unpack 1
	start_holding
	dirty=$(figure dirty_bytes) capacity=$(figure capacity_bytes) before=$(written hdd)
	expect_version 1
	if [ "$1" = sharing ]; then
		disk hdd1 2M
		join 1 writeback
		exercise noise /dev/mapper/cached1
		on 1 expect dirty_bytes -gt 0
		dd if=/dev/mapper/cached1 of=/run/expected1.img bs=1M iflag=direct status=none
		dmsetup remove --retry cached1
	else
		enlarge_ssd 40
		message grow
		expect capacity_bytes -gt "$capacity"
	fi
	expect_version 2
	expect dirty_bytes -eq "$dirty"
	holds "$(written hdd) == $before"
}
