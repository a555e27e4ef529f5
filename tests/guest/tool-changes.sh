# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# The commands that change a cache while it is in use, and the everyday ones.

# shellcheck source=tests/guest/tool-lib.sh
. "$ROOT/tests/guest/tool-lib.sh"

NEW=/dev/mapper/new RECORD=/run/config/cached.conf

dirty_cache_and_spare() {
	disks 8M
	disk new 32M
	remember_origin
	create_dirty
}

test_replace_keeps_data_warmth_and_mode() {
	local uuid

	dirty_cache_and_spare
	warm 0 2
	uuid=$(dmsetup info -c --noheadings -o uuid cached)
	mkswap -q $NEW
	exits 3 sizecache replace cached $NEW
	exits 2 sizecache replace cached "$HDD" --overwrite
	expect mode = writeback
	sizecache replace cached $NEW --overwrite 3<"$DEV"
	expect mode = writeback
	expect cached_bytes -ge $((2 * MIB))
	is_blank ssd
	dmsetup remove ssd
	scribble "$DEV" 5000 8
	lose_devices cached
	sizecache start
	has cached cached_bytes -ge $((2 * MIB))
	[ "$(dmsetup info -c --noheadings -o uuid cached)" = "$uuid" ]
	same "$DEV" /run/expected.img
	exits 1 grep -E '^(old_|share)' $RECORD
}

test_dead_ssd_is_replaced_only_by_force_if_it_has_dirty_data() {
	dirty_cache_and_spare
	break_disk ssd
	losetup -d "$(cut -d' ' -f4 /run/ssd.table)"
	exits 4 sizecache replace cached $NEW
	grep -qx 'maybe_dirty yes' $RECORD
	is_blank new
	sizecache replace cached $NEW --force
	has cached mode = writeback
	same "$DEV" "$HDD"
	# The old one comes back with its dirty data, and the new one goes missing with its own.
	dmsetup remove ssd
	disk ssd +0
	scribble "$DEV" 4096 4
	lose_devices cached
	unplug new
	exits 4 sizecache start cached
	exits 4 sizecache replace cached "$SSD" --overwrite
	exits 3 sizecache replace cached "$SSD" --force
	sizecache replace cached "$SSD" --force --overwrite
	exits 1 dmsetup info cached.guard
	same "$DEV" "$HDD"
}

outdate_dirty_data() {
	dirty_cache_and_spare
	sizecache stop cached
	sed -i 's/^stale no/stale yes/; s/^maybe_dirty yes/maybe_dirty no/' $RECORD
	remember_origin
}

test_outdated_dirty_data_is_not_left_by_an_origin_that_runs_alone() {
	outdate_dirty_data
	unplug ssd
	sizecache start cached
	disk ssd +0
	refused 'out of date' sizecache detach cached
	warns 'giving up' sizecache detach cached --force
	same "$DEV" /run/expected.img
}

test_outdated_dirty_data_is_left_only_by_force() {
	outdate_dirty_data
	refused 'out of date' sizecache detach cached
	warns 'giving up' sizecache replace cached $NEW --force
	is_blank ssd
	same "$DEV" /run/expected.img
}

test_dead_clean_ssd_is_replaced() {
	disks 8M
	disk new 32M
	remember_origin
	create --set admission=all
	warm 0 1
	break_disk ssd
	scribble "$DEV" 0 64
	# Recorded and not yet made. A dead SSD cannot say which of the two it is.
	killed_at openat 2 replace cached $NEW
	grep old_cache $RECORD
	sizecache replace cached $NEW
	has cached state = ok
	dmsetup remove ssd
	same "$DEV" /run/expected.img
	# Made and not yet cleared, and then the new one dies.
	echo 'old_cache sizecache:gone' >>$RECORD
	break_disk new
	sizecache start --auto cached
	grep -x 'old_cache sizecache:gone' $RECORD
}

test_detach_and_attach() {
	dirty_cache_and_spare
	refused 'has a cache device' sizecache attach cached $NEW
	sizecache detach cached 3<"$DEV"
	same "$HDD" /run/expected.img
	is_blank ssd
	says 'detached' sizecache list
	sizecache status cached --json | jq -e '.state == "detached" and .health == "ok"'
	lose_devices cached
	sizecache start --auto --if-present cached
	scribble "$DEV" 4096 4
	sizecache attach cached $NEW 3<"$DEV"
	has cached mode = writeback
	grep -qx 'maybe_dirty yes' $RECORD
	scribble "$DEV" 6000 4
	sizecache stop cached
	sizecache detach cached
	sizecache stop cached
	says 'plain disk again' sizecache remove cached
	same "$HDD" /run/expected.img
}

# Starts the cache from the initramfs's copy of the record, and then as the system would.
boot_from_image() {
	lose_devices cached
	rm -rf /boot/copy
	cp -r "$1" /boot/copy
	SIZECACHE_IN_INITRAMFS=1 SIZECACHE_CONFIG_DIR=/boot/copy sizecache start --auto
	scribble "$DEV" 4096 8
	sizecache start --auto cached
}

test_initramfs_learns_of_a_move_before_it_is_made() {
	disks 8M
	disk new 32M
	remember_origin
	own_system
	stub_builder dracut
	stub systemd-run 'exit 0'
	create --early --mode writeback --set writeback_idle_ms=86400000
	cp -r /etc/sizecache /boot/before
	mv /etc/bin/dracut /etc/bin/builder

	stub dracut 'exit 1'
	refused 'stays as it is' sizecache replace cached $NEW
	expect mode = writeback
	# The record is ahead of the image, which puts new dirty data on the old SSD.
	# shellcheck disable=SC2016 # for the stub to expand
	stub dracut 'kill -KILL $PPID'
	exits 137 sizecache replace cached $NEW
	boot_from_image /boot/before
	grep -qx 'maybe_dirty yes' /etc/sizecache/cached.conf
	grep -qx "$(grep '^cache ' /boot/before/cached.conf)" /etc/sizecache/cached.conf
	lose_devices cached
	stub dracut 'dmsetup status cached | cut -d" " -f4 >>/boot/modes; rm -rf /boot/last; cp -r /etc/sizecache /boot/last; builder'
	sizecache start cached
	same "$DEV" /run/expected.img
	: >/boot/modes
	sizecache replace cached $NEW
	[ "$(sort -u /boot/modes)" = mode=writethrough ]
	has cached mode = writeback
	scribble "$DEV" 6000 8
	boot_from_image /boot/last
	same "$DEV" /run/expected.img
}

# The record is of a move to the new SSD. An older initramfs runs the cache on the old one.
strand_dirty_data() {
	cp /run/config/ahead $RECORD
	dmsetup create cached --table "$(table writeback writeback_idle_ms 86400000)"
	scribble "$DEV" 4096 8
	lose_devices cached
}

test_dirty_data_on_the_old_ssd_outlives_a_move_that_was_cut_short() {
	disks 8M
	disk new 32M
	remember_origin
	create --early
	killed_at openat 2 replace cached $NEW
	cp $RECORD /run/config/ahead
	lose_devices cached
	# Even in write-through, such a run leaves the new SSD out of date.
	sizecache start cached
	find_sysfs
	warm 4 4
	lose_devices cached
	start
	scribble "$DEV" 5000 4
	lose_devices cached
	sizecache start cached
	has cached cached_bytes -eq 0
	lose_devices cached
	strand_dirty_data
	# The old SSD is late.
	unplug ssd
	sizecache start --if-present cached
	exits 1 dmsetup info cached
	sizecache start --wait 600 cached &
	sleep 3
	disk ssd +0
	exits 4 wait $!
	refused "'sizecache recover --old-cache cached' writes that back" sizecache start cached
	sizecache stop cached
	dmsetup info cached.guard
	exits 4 sizecache replace cached $NEW
	exits 4 sizecache detach cached
	exits 4 sizecache remove cached
	exits 4 sizecache recover cached
	exits 4 sizecache adopt cached "$HDD"
	# Not past a new SSD that may have newer data.
	sed -i 's/^maybe_dirty no/maybe_dirty yes/' $RECORD
	unplug new
	refused 'may have newer dirty data' sizecache recover --old-cache cached
	disk new +0
	sizecache recover --old-cache cached
	same "$HDD" /run/expected.img
	strand_dirty_data
	sizecache adopt --old-cache cached "$HDD"
	same "$DEV" /run/expected.img
	lose_devices cached
	strand_dirty_data
	warns 'giving up' sizecache replace cached $NEW --force
	is_blank ssd
}

test_start_without_the_old_ssd_of_a_cut_short_move_is_cold() {
	disks 8M
	disk new 32M
	remember_origin
	create --early
	killed_at openat 2 replace cached $NEW
	lose_devices cached
	sizecache start cached
	find_sysfs
	warm 4 4
	lose_devices cached
	start
	scribble "$DEV" 5000 4
	lose_devices cached
	unplug ssd
	warns 'dirty data may be missing' sizecache start cached
	has cached cached_bytes -eq 0
	same "$DEV" /run/expected.img
}

test_dirty_data_that_a_move_gave_up_neither_returns_nor_blocks_a_start() {
	disks 8M
	disk new 32M
	create_dirty
	shut_down
	sed -i 's/^early no/early yes/' $RECORD
	unplug ssd
	killed_at openat 1 replace cached $NEW --force
	grep old_cache $RECORD
	lose_devices cached
	disk ssd +0
	remember_origin
	exits 3 sizecache recover --old-cache cached
	sizecache start cached
	same "$DEV" /run/expected.img
	sizecache replace cached $NEW
	is_blank ssd
}

test_grow_takes_up_both_devices() {
	dirty_cache_and_spare
	warm 0 2
	says 'no room' sizecache grow cached
	enlarge hdd 12M
	enlarge ssd 64M
	truncate -s 12M /run/expected.img
	says '4.0 MiB on the origin' sizecache status cached
	says 'on the cache device' sizecache status cached
	sizecache grow cached 3<"$DEV"
	expect capacity_bytes -gt $((56 * MIB))
	expect cached_bytes -ge $((2 * MIB))
	sizecache status cached --json | jq -e '.origin_room_bytes + .cache_room_bytes == 0'
	scribble "$DEV" 11000 8
	lose_devices cached
	sizecache start
	same "$DEV" /run/expected.img
}

test_ssd_is_discarded_unless_asked_not_to() {
	disks 2M
	exercise noise "$SSD"
	create --force --no-discard
	sizecache remove --no-discard cached
	holds "$(allocated ssd) > 30000"
	create
	holds "$(allocated ssd) < 2048"
	warm 0 2
	sizecache remove cached
	holds "$(allocated ssd) < 2048"
}

test_warm_loads_files_and_reset_forgets_the_reads() {
	disk hdd 64M
	disk ssd 32M
	create --mode writearound --set admission=adaptsize --set adaptsize_fixed_bytes=4096
	dmsetup create volume --table "0 120000 linear $DEV 2048"
	mkfs.ext4 -q -E nodiscard /dev/mapper/volume
	mount /dev/mapper/volume /run/mnt
	mkdir -p /run/mnt/folder/deep
	head -c 3M /dev/urandom >/run/mnt/folder/deep/file
	echo small >/run/mnt/folder/small
	truncate -s 1G /run/mnt/folder/holes
	ln -s /run/hdd.img /run/mnt/folder/link
	sync
	# A full cache with this policy would refuse large reads.
	warm 30 32 1M
	refused 'not in a filesystem on cached' sizecache warm cached /run/mnt/folder /run/hdd.img
	says 'Read 3.0 MiB in 3 files' sizecache warm cached /run/mnt/folder
	sizecache reset cached
	expect misses -eq 0
	dd if=/run/mnt/folder/deep/file of=/dev/null iflag=direct bs=1M status=none
	expect hit_bytes -eq $((3 * MIB))
	says 'Last 5 minutes:  100.0% of' sizecache status cached
	says 'Lifetime wear:' sizecache status cached
	sizecache status cached --json | jq -e '.last_hour.hits == .hits and .lifetime_written_bytes > 3000000'
	says 'sizecache_recent_misses{name="cached",window="5m"} 0' sizecache status --prometheus
	head -c 33M /dev/zero >/run/mnt/large
	sync
	warns 'does not fit' sizecache warm cached /run/mnt/large
	sizecache set cached mode=passthrough
	refused 'keeps nothing' sizecache warm cached /run/mnt/folder
}

# killed_at CALL N COMMAND...: fails if the command ends before its Nth such step.
# The tool opens the kernel's log before each change to a device, and syncs after each write.
killed_at() {
	local code=0 only=()

	[ "$1" != openat ] || only=(-P /dev/kmsg)
	strace -f -qq -o /dev/null "${only[@]}" -e trace="$1" -e inject="$1:signal=KILL:when=$2" \
		sizecache "${@:3}" || code=$?
	[ $code = 0 ] || [ $code = 137 ] || die "sizecache ${*:3} ended with $code"
	[ $code = 137 ]
}

# It checks all that it reads, and keeps to the first MiB.
begin_load() {
	rm -f /run/enough.img
	while [ ! -e /run/enough.img ]; do
		exercise mix "$DEV" 30 $RANDOM 0 2048
		sleep 0.2
	done &
	LOAD=$!
}

end_load() {
	touch /run/enough.img
	wait "$LOAD"
	dd if="$DEV" of=/run/expected.img iflag=direct bs=1M count=1 conv=notrunc status=none
}

# kill_at_each_step PREPARE CHECK: PREPARE sets COMMAND. With STRIDE, only some steps are tried.
kill_at_each_step() {
	local call step killed kills=0

	for call in openat fsync; do
		for ((step = ${STRIDE:-1} / 2 + 1, killed = 1; killed; step += ${STRIDE:-1})); do
			"$1"
			scribble "$DEV" 1536 8
			begin_load
			killed_at $call $step "${COMMAND[@]}" || killed=0
			echo "$call $step: killed=$killed"
			kills=$((kills + killed))
			scribble "$DEV" 1540 8
			if ((kills % 2)); then
				end_load
				lose_devices cached
				sizecache start cached
				same "$DEV" /run/expected.img
				begin_load
			fi
			sizecache "${COMMAND[@]}"
			end_load
			same "$DEV" /run/expected.img
			exits 1 grep old_cache $RECORD
			"$2"
		done
	done
	holds "$kills > 0"
}

small_cache_and_spare() {
	disks 2M
	disk new 32M
	remember_origin
	create --mode writeback --set writeback_idle_ms=86400000 --set admission=all
	FROM=new TO=ssd
}

prepare_replace() {
	read -r FROM TO <<<"$TO $FROM"
	COMMAND=(replace cached "/dev/mapper/$TO")
}

is_cached_on_target() {
	has cached mode = writeback
	[ "$(dmsetup info -c --noheadings -o open "$TO" "$FROM" | xargs)" = '1 0' ]
}

check_replace() {
	is_cached_on_target
	is_blank "$FROM"
}

test_replace_is_killed_at_each_step() {
	small_cache_and_spare
	kill_at_each_step prepare_replace check_replace
}

prepare_detach() {
	sizecache attach cached "$SSD"
	COMMAND=(detach cached)
}

check_detach() {
	same "$HDD" /run/expected.img
	is_blank ssd
}

test_detach_is_killed_at_each_step() {
	small_cache_and_spare
	kill_at_each_step prepare_detach check_detach
}

prepare_attach() {
	sizecache detach cached
	COMMAND=(attach cached "$SSD")
}

test_attach_is_killed_at_each_step() {
	small_cache_and_spare
	kill_at_each_step prepare_attach is_cached_on_target
	# A stride can miss the one step at which the record is ahead of the running table.
	prepare_attach
	killed_at openat 2 "${COMMAND[@]}"
	sizecache "${COMMAND[@]}"
	is_cached_on_target
}

prepare_grow() {
	GROWN=$((${GROWN:-0} + 1))
	enlarge hdd $((2 + GROWN))M
	enlarge ssd $((32 + 8 * GROWN))M
	truncate -s $((2 + GROWN))M /run/expected.img
	COMMAND=(grow cached)
}

check_grow() {
	[ "$(blockdev --getsz "$DEV")" = "$(blockdev --getsz "$HDD")" ]
	has cached capacity_bytes -gt $(((28 + 5 * GROWN) * MIB))
}

test_grow_is_killed_at_each_step() {
	small_cache_and_spare
	# It has only three steps.
	STRIDE=$((${STRIDE:-1} > 1 ? 3 : 1)) kill_at_each_step prepare_grow check_grow
}

test_a_copy_of_the_ssd_is_not_taken_for_its_replacement() {
	disks 8M
	create
	cp /run/ssd.img /run/new.img
	disk new +0
	refused 'is a copy of' sizecache replace cached $NEW
}
