# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Several origins on one SSD, with dmsetup alone. Origin N is the disk hddN, cached as cN.

HOLD_DIRTY=(writeback writeback_idle_ms 86400000)

# origins COUNT [HDD SIZE] [SSD SIZE]
origins() {
	local n

	disk ssd "${3:-32M}"
	for ((n = 0; n < $1; n++)); do
		disk "hdd$n" "${2:-8M}"
		exercise noise "/dev/mapper/hdd$n"
	done
}

# Makes the helpers of lib.sh that go by $DEV, $HDD and $SYS speak of origin N.
use() {
	DEV=/dev/mapper/c$1 HDD=/dev/mapper/hdd$1
	SYS=/sys/dev/block/$(dmsetup info -c --noheadings -o major,minor "c$1")/sizecache
}

# line DISK [ARGUMENT]...
line() {
	HDD=/dev/mapper/hdd$1 table "${@:2}"
}

# add N [ARGUMENT]...
add() {
	dmsetup create "c$1" --table "$(line "$@" share "$1")"
	use "$1"
}

tell() {
	dmsetup message "c$1" 0 "${@:2}"
}

format_version() {
	echo $(($(od -An -tu4 -j8 -N4 /run/ssd.img)))
}

test_origins_have_their_own_data_modes_and_figures() {
	local n jobs=()

	origins 3 "${ORIGIN_MIB:-24}M"
	add 0 writeback dirty_percent 10 writeback_idle_ms 0
	add 1 writethrough cost bytes
	add 2 writearound
	for n in 0 1 2; do
		exercise mix "/dev/mapper/c$n" "${OPERATIONS:-1500}" "$n" &
		jobs+=($!)
	done
	for n in "${jobs[@]}"; do
		wait "$n"
	done
	expect nr_origins -eq 3
	expect origin_number -eq 2
	[ "$(figure mode) $(figure cost)" = 'writearound auto' ]
	expect maybe_dirty -eq 0
	use 0
	tell 0 drain
	eventually is dirty_bytes -eq 0
	expect written_back_bytes -gt 0
	for n in 0 1 2; do
		use $n
		same "$DEV" "$HDD"
	done
	expect written_back_bytes -eq 0
	expect evictions -gt 0
}

test_a_second_origin_needs_a_number_of_its_own() {
	origins 3
	dmsetup create c0 --table "$(line 0)"
	holds "$(format_version) == 1"
	refused 'already in use' dmsetup create c1 --table "$(line 1)"
	refused 'already in use' dmsetup create c1 --table "$(line 1 share 0)"
	refused 'from 0 to 63' dmsetup create c1 --table "$(line 1 share 64)"
	refused 'origin is already in use' dmsetup create c1 --table "$(line 0 share 1)"
	dmsetup create c1 --notable
	dmsetup load c1 --table "$(line 1 share 1)"
	dmsetup remove c1
	holds "$(format_version) == 1"

	add 1 "${HOLD_DIRTY[@]}"
	holds "$(format_version) == 2"
	scribble "$DEV" 4096 64 4K
	refused 'cannot change' dmsetup reload c1 --table "$(line 1 share 2)"
	dmsetup table c1 >/run/line
	dmsetup remove c1
	refused 'belongs to another origin' dmsetup create c2 --table "$(line 2 share 1)"
	refused "as 'share 1'" dmsetup create c1 --table "$(line 1 share 5)"
	dmsetup create c1 /run/line
	use 1
	expect dirty_bytes -eq 65536

	# Number 0 is free again, but the SSD is not.
	dmsetup remove c0
	tell 1 forget 0
	refused "serves other origins" dmsetup create c2 --table "$(line 2)"
}

test_origins_come_back_warm_and_dirty_in_any_order() {
	local n

	origins 3
	for n in 0 1 2; do
		add $n "${HOLD_DIRTY[@]}"
		tell $n partition "/only$n" max_bytes $(((n + 1) * MIB))
		warm 0 2
		scribble "$DEV" 4096 $((64 << n)) 4K
		cp "$DEV" "/run/expected$n.img"
		tell $n reset
	done
	dmsetup remove c0 c1 c2
	for n in 2 0 1; do
		add $n "${HOLD_DIRTY[@]}"
		expect dirty_bytes -eq $((65536 << n))
		read_mib 0 2
		expect misses -eq 0
		same "$DEV" "/run/expected$n.img"
		holds "$(share "/only$n" max_bytes) == (n + 1) * MIB"
		holds "$(grep -c only "$SYS"/partitions/*/cgroup | grep -c ':1') == 1"
		[ "$(<"$SYS/partitions/0/cgroup")" = / ]
	done
}

test_an_absent_origin_keeps_its_dirty_data_until_it_is_given_up() {
	origins 2 48M
	add 1 "${HOLD_DIRTY[@]}"
	scribble "$DEV" 4096 256 4K
	dd if="$DEV" of=/run/expected1.img bs=1M count=5 status=none
	add 0 admission all
	refused 'in use' tell 0 give_up 1
	dmsetup remove c1
	read_mib 0 48
	read_mib 0 48
	grep -qx '1 absent [0-9]* 262144' "$SYS/origins"
	refused '262144 bytes of dirty data' tell 0 forget 1

	add 1 "${HOLD_DIRTY[@]}"
	cmp -n $((5 * MIB)) "$DEV" /run/expected1.img
	dmsetup remove c1
	use 0
	tell 0 give_up 1
	expect nr_origins -eq 1
	holds "$(share / target_bytes) == $(figure capacity_bytes)"

	# Whoever gets the number next sees none of it, now or after a restart.
	add 1
	same "$DEV" "$HDD"
	dmsetup remove c0 c1
	add 1
	expect dirty_bytes -eq 0
	same "$DEV" "$HDD"
}

test_an_origin_changed_while_absent_alone_goes_cold() {
	origins 2
	add 1
	warm 0 4
	add 0
	warm 0 4
	dmsetup remove c1
	scribble /dev/mapper/hdd1 0 4096
	add 1
	expect cached_bytes -eq 0
	dmsetup remove c0 c1
	add 1
	same "$DEV" "$HDD"
	add 0
	expect cached_bytes -ge $((4 * MIB))
}

test_a_stalled_disk_holds_up_no_other_and_fills_no_ssd() {
	local stuck

	origins 3 32M 64M
	add 0 "${HOLD_DIRTY[@]}"
	add 1 writeback
	dmsetup suspend --noflush --nolockfs hdd1
	run_fio --rw=randwrite --bs=16k --offset=1M --ioengine=libaio --iodepth=16 &
	stuck=$!
	eventually is dirty_bytes -gt $(($(figure capacity_bytes) * 3 / 10))
	dd if="$DEV" of=/dev/null iflag=direct bs=4K count=1 status=none &
	dmsetup suspend --nolockfs c1 &
	sleep 1
	expect dirty_bytes -le $(($(figure capacity_bytes) / 3))

	# Absorbing, flushing, write-back, reloading, joining and leaving all go on.
	use 0
	scribble "$DEV" 4096 1024 4K
	expect dirty_bytes -eq "$MIB"
	tell 0 drain
	eventually is dirty_bytes -eq 0
	dmsetup reload c0 --table "$(line 0 share 0)"
	dmsetup resume c0
	add 2
	warm 0 2
	dmsetup remove c2
	tell 0 forget 2
	kill -0 $stuck

	dmsetup resume hdd1
	eventually grep -qx 1 "$(use 1 && echo "$SYS")/../dm/suspended"
	dmsetup resume c1
	wait $stuck
}

test_a_dead_disk_fails_only_its_own_requests() {
	origins 2
	add 0 "${HOLD_DIRTY[@]}"
	add 1 "${HOLD_DIRTY[@]}"
	scribble "$DEV" 4096 256 4K
	cp "$DEV" /run/expected1.img
	break_disk hdd1
	tell 1 drain
	eventually is lost_bytes -gt 0
	exercise mix /dev/mapper/c0 300 1
	dmsetup remove c1
	swap_table hdd1
	add 1 writethrough
	eventually is dirty_bytes -eq 0
	same "$HDD" /run/expected1.img
	use 0
	[ "$(figure state)" = ok ]
}

# What could not be read while the SSD was away is tried again by a drain.
has_let_go() {
	tell "$1" drain
	is maybe_dirty -eq 0
}

test_a_failed_ssd_leaves_every_origin_whole() {
	local n

	origins 3
	for n in 2 0 1; do
		add $n "${HOLD_DIRTY[@]}"
		warm 0 2
		[ $n = 0 ] || scribble "$DEV" 4096 64 4K
		cp "$DEV" "/run/expected$n.img"
	done
	dmsetup remove c2
	break_disk ssd
	use 0
	scribble "$DEV" 1100 64
	cp "$DEV" /run/expected0.img
	[ "$(figure state)" = failed ]
	disk hdd3 8M
	refused 'takes no new origin' add 3
	swap_table ssd
	use 1
	eventually has_let_go 1
	dmsetup remove c0 c1

	for n in 0 1 2; do
		add $n "${HOLD_DIRTY[@]}"
		same "$DEV" "/run/expected$n.img"
	done
	expect dirty_bytes -eq 65536
}

test_the_ssds_knobs_are_shared_and_the_rest_are_not() {
	origins 2
	add 0 writethrough partitioning static q_min_ppm 5
	add 1
	[ "$(figure partitioning) $(figure q_min_ppm)" = 'static 100000' ]
	tell 1 trim off
	use 0
	[ "$(figure trim)" = off ]
	dmsetup reload c1 --table "$(line 1 writethrough partitioning off share 1)"
	[ "$(figure partitioning)" = static ]
	dmsetup resume c1
	[ "$(figure partitioning) $(figure trim)" = 'off off' ]
}

test_a_read_only_origin_stores_nothing_beside_a_writable_one() {
	origins 2
	add 0
	add 1
	warm 0 1
	dmsetup remove c1
	dmsetup create c1 --readonly --table "$(line 1 writethrough admission all share 1)"
	use 1
	local before
	before=$(figure cached_bytes)
	same "$DEV" "$HDD"
	expect hits -gt 0
	expect cached_bytes -eq "$before"
	refused 'read-only' tell 1 forget 5
}

test_space_goes_to_the_origin_that_can_use_it() {
	local round

	origins 2 64M
	add 0
	warm 0 20
	add 1 writethrough elap_interval 64
	for ((round = 0; round < 12; round++)); do
		run_fio --rw=randread --bs=64k --size=24M --randseed=$round
	done
	holds "$(share / target_bytes) > $(figure capacity_bytes) * 6 / 10"
}

test_sixty_four_origins() {
	local n

	disk ssd 64M
	disk all 128M
	exercise noise /dev/mapper/all
	for ((n = 0; n < 64; n++)); do
		echo -n "hdd$n,,,rw,0 4096 linear /dev/mapper/all $((n * 4096));"
	done | sed 's/;$//' | dmsetup create --concise
	for ((n = 63; n >= 0; n--)); do
		echo -n "c$n,,,rw,0 4096 sizecache /dev/mapper/hdd$n $SSD 5 ${HOLD_DIRTY[*]} share $n;"
	done | sed 's/;$//' >/run/tables
	dmsetup create --concise </run/tables
	for ((n = 0; n < 64; n++)); do
		echo "origin $n" | dd of="/dev/mapper/c$n" bs=4K seek=300 oflag=direct conv=sync,fsync status=none
	done
	dmsetup remove /dev/mapper/c[0-9]*
	dmsetup create --concise </run/tables
	use 63
	holds "$(grep -c 'present [0-9]* 4096$' "$SYS/origins") == 64"
	for ((n = 0; n < 64; n++)); do
		[ "$(dd if="/dev/mapper/c$n" bs=4K skip=300 count=1 iflag=direct status=none | tr -d '\0')" = "origin $n" ]
	done
}

test_a_shared_ssd_is_refused_under_a_second_name() {
	origins 2
	add 0
	add 1
	warm 0 4
	dmsetup create alias /run/ssd.table
	break_disk ssd
	scribble "$DEV" 2048 4 4K
	dmsetup remove c1
	local SSD=/dev/mapper/alias
	refused 'under another name' add 1
	dmsetup remove c0
	add 1
	expect cached_bytes -eq 0
}
