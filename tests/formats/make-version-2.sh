# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# How version-2.tar.xz was made, in a guest. Documentation/testing.rst has the command.
#
# An SSD that has grown, left by a crash. Origin 0 is dirty, origin 1 is clean, and origin 63 is
# dirty and was absent. The log also has void dirty data, of a disk that was number 1 before.

# shellcheck source=tests/guest/formats-lib.sh
. "$ROOT/tests/guest/formats-lib.sh"

# put FILE FIRST-KIB COUNT WORD: text that compresses well, and differs from block to block
put() {
	awk -v word="$4" -v lines=$(($3 * 16)) \
		'BEGIN { for (i = 0; i < lines; i++) printf "%-59s%4d\n", word, i / 64 }' >/run/text
	dd if=/run/text of="$1" oflag=seek_bytes,direct bs=64K seek="$2K" conv=notrunc,fsync status=none
}

make_version_2() {
	local number

	load_modules
	disk ssd 32M
	for number in '' 1 2 63; do
		disk "hdd$number" 2M
		put "/dev/mapper/hdd$number" 0 2048 "origin $number"
	done
	start_holding share 0
	message partition /kept/limit max_bytes $((9 * MIB))
	in_cgroup kept/limit warm 0 1
	put "$DEV" 1100 256 'before the migration'

	join 63 writeback
	on 63 warm 0 1
	put /dev/mapper/cached63 1500 128 'absent and dirty'
	dd if=/dev/mapper/cached63 of=/run/expected63.img bs=1M iflag=direct status=none
	dmsetup remove --retry cached63

	dmsetup create cached1 --table "$(HDD=/dev/mapper/hdd2 table writeback writeback_idle_ms 86400000 share 1)"
	put /dev/mapper/cached1 1200 64 'given up'
	dmsetup remove --retry cached1
	message give_up 1
	join 1 writethrough
	dmsetup message cached1 0 partition /kept/limit min_bytes "$MIB" max_bytes $((5 * MIB))
	on 1 warm 0 1

	enlarge_ssd 40
	message grow
	put "$DEV" 1301 99 'after the growth'
	for number in '' 1; do
		dd if="/dev/mapper/cached$number" of="/run/expected$number.img" bs=1M iflag=direct status=none
	done
	sleep 3
	dmsetup suspend --noflush --nolockfs ssd hdd hdd1
	cp /run/{ssd,hdd{,1,63},expected{,1,63}}.img /run/job
	dmsetup resume ssd hdd hdd1
}
