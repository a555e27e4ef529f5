# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# The sizecache command with several origins on one SSD. The cache "a" has the disk "a-hdd".

# shellcheck source=tests/guest/tool-lib.sh
. "$ROOT/tests/guest/tool-lib.sh"

M=/dev/mapper

# join NAME [OPTION]...: /run/NAME.img is what it should hold
join() {
	disk "$1-hdd" 2M
	exercise noise "$M/$1-hdd"
	cp "/run/$1-hdd.img" "/run/$1.img"
	sizecache create "$1" "$M/$1-hdd" "$SSD" --share "${@:2}"
}

join_dirty() {
	join "$@" --mode writeback --set writeback_idle_ms=86400000
	scribble "$M/$1" 1536 64
	dd if=/run/scribble of="/run/$1.img" bs=64K seek=24 conv=notrunc status=none
}

is_whole() {
	same "$M/$1" "/run/$1.img"
}

test_origins_join_and_leave() {
	disk ssd 32M
	join_dirty a
	[[ $(cat /run/config/a.conf; dmsetup table a) != *share* ]]
	disk other 2M
	refused 'use --share' sizecache create b $M/other "$SSD"
	refused 'use --share' sizecache create b $M/other "$SSD" --force
	join_dirty b
	grep -qx 'share 1' /run/config/b.conf
	says 'Shared with:     b (origin 1): 64.0 KiB cached, 64.0 KiB dirty' sizecache status a
	says '(shared, origin 1)' sizecache list
	sizecache remove a
	same $M/a-hdd /run/a.img
	has b nr_origins -eq 1
	join c
	has c origin_number -eq 0
	is_whole b
	sizecache stop c
	sizecache remove b
	exits 1 is_blank ssd
	sizecache remove c
	is_blank ssd
	same $M/b-hdd /run/b.img
}

test_absent_origin_keeps_its_dirty_data_until_it_is_given_up() {
	disk ssd 32M
	join a
	join_dirty b
	lose_devices a b
	dmsetup remove b-hdd
	losetup -d "$(cut -d' ' -f4 /run/b-hdd.table)"
	mv /run/config/b.conf /run/config/0.conf
	sizecache start --wait 600 &
	eventually dmsetup status a
	says '0 (origin 1, absent): 64.0 KiB cached, 64.0 KiB dirty' sizecache status a
	says 'sizecache_absent_dirty_bytes{name="a"} 65536' sizecache status --prometheus
	disk b-hdd +0
	wait $!
	same $M/0 /run/b.img
	sizecache stop 0
	dmsetup remove 0.guard b-hdd
	exits 3 sizecache remove 0
	sizecache remove --force 0
	sizecache status a --json | jq -e '.absent_origins == 0 and [.origins[].name] == ["a"]'
	is_whole a
}

test_stale_origin_starts_cold_beside_a_dirty_one() {
	disk ssd 32M
	join_dirty a
	join b --set admission=all
	is_whole b
	eventually has b cached_bytes -gt 0
	sizecache stop b
	exits 1 dmsetup info b.guard
	scribble $M/b-hdd 1800 4
	warns 'starts cold' sizecache start b
	has b cached_bytes -eq 0
	same $M/b $M/b-hdd
	has a dirty_bytes -eq 65536
	is_whole a
}

test_offline_commands_keep_to_one_origin() {
	disk ssd 32M
	join_dirty a
	join_dirty b
	join_dirty c
	sizecache stop b
	refused 'every cache on it stopped' sizecache recover b
	refused "'sizecache start' and 'sizecache drain'" sizecache recover $M/b-hdd "$SSD"
	refused 'start, drain and stop' sizecache adopt b $M/b-hdd
	lose_devices a b c
	says 'Origin 2, once called c-hdd' sizecache check "$SSD"
	sizecache dump --json "$SSD" | jq -es '.[0].dirty_bytes == 196608 and
		([.[] | select(.state == "dirty").origin] | unique) == [0, 1, 2]'
	disk other 2M
	refused 'looks like none' sizecache recover $M/other "$SSD"
	refused 'name one with --number' sizecache recover --force $M/c-hdd "$SSD"
	refused "not this cache's origin" sizecache recover --number 0 $M/c-hdd "$SSD"
	sizecache recover $M/c-hdd "$SSD"
	same $M/c-hdd /run/c.img
	sizecache recover b
	same $M/b-hdd /run/b.img
	sizecache start c a
	has a dirty_bytes -eq 65536
	is_whole a
	is_whole c
}

test_offline_commands_keep_off_an_ssd_that_is_handing_over() {
	disk ssd 32M
	disk new 32M
	join a
	join_dirty b
	sizecache stop b
	swap_table a "0 4096 sizecache $M/a-hdd $M/new 2 replaces $SSD"
	refused 'in use by a move of a' sizecache adopt b $M/b-hdd
	# The way out that adopt names while another runs.
	sizecache start b
	sizecache drain b
	sizecache stop b
	lose_devices a
	sizecache start a
	sizecache adopt b $M/b-hdd
	is_whole b
}

test_records_agree_on_the_knobs_of_the_ssd() {
	disk ssd 32M
	join a --set elap_interval=777
	join b --set write_limit_mb_per_day=5000
	grep -qx 'elap_interval 777' /run/config/b.conf
	grep -qx 'write_limit_mb_per_day 5000' /run/config/a.conf
	sizecache stop a
	sizecache set a elap_interval=888 probation_percent=7
	[ "$(sizecache get b elap_interval)" = 888 ]
	grep -qx 'elap_interval 888' /run/config/b.conf
	exits 1 grep probation /run/config/b.conf
}

test_boot_files_start_every_origin() {
	disk ssd 32M
	own_system
	stub_builder update-initramfs
	join a --early
	join_dirty b --early
	join c --early
	stub systemctl 'echo "$*" >/boot/started'
	says $'SIZECACHE_SHARED=1\nSIZECACHE_NAME=a' sizecache udev "$SSD"
	sizecache udev --start-sharers "$SSD"
	[ "$(</boot/started)" = '--no-block start sizecache@b.service sizecache@c.service' ]
	lose_devices a b c
	dmsetup remove a-hdd
	sed "s|@SBINDIR@/||" "$ROOT/userspace-tools/system/early-boot" >/boot/early-boot
	SIZECACHE_IN_INITRAMFS=1 sh /boot/early-boot start --wait 600 &
	eventually dmsetup status b
	eventually dmsetup status c
	dmsetup create a-hdd /run/a-hdd.table
	wait $!
	has a nr_origins -eq 3
	has b mode = writeback
	is_whole b
	is_whole a
}

test_one_origin_moves_off_a_shared_ssd_and_back() {
	disk ssd 32M
	disk new 32M
	join_dirty a
	join_dirty b
	sizecache replace a $M/new
	has b nr_origins -eq 1
	has b dirty_bytes -eq 65536
	# This gets the number that a had, and must not get its UUID.
	join c
	refused 'use --share' sizecache replace a "$SSD" --overwrite
	sizecache replace a "$SSD" --share
	is_blank new
	has a cached_bytes -eq 65536
	lose_devices a b c
	sizecache start --wait 60
	has a origin_number -eq 2
	is_whole a
	is_whole b
}

test_initramfs_that_missed_a_removal_makes_no_dirty_data() {
	disk ssd 32M
	join a
	join_dirty b
	cp -r /run/config /run/config.crashed
	trap 'rm -r /run/config.crashed' EXIT
	sed -i 's/^early no/early yes/' /run/config.crashed/b.conf
	sizecache remove b
	SIZECACHE_IN_INITRAMFS=1 SIZECACHE_CONFIG_DIR=/run/config.crashed sizecache start b
	has b mode = writethrough
	is_whole b
}

test_hung_disk_does_not_keep_a_cache_from_starting() {
	disk ssd 32M
	# A smaller disk could be no cache device, and would not be read.
	queued_disk slow hdd 32 8
	sizecache create a /dev/slow "$SSD" --share
	join b
	sizecache stop b
	echo 1 >/sys/block/slow/test/stall
	SIZECACHE_DISK_TIMEOUT=600 sizecache start b &
	eventually dmsetup status b
	wait $!
	is_whole b
	# Any other disk has to be read. Only the first command waits for it, and none is kept locked.
	sizecache stop b
	queued_disk idle hdd 40 8
	echo 1 >/sys/block/idle/test/stall
	SIZECACHE_DISK_TIMEOUT=3 sizecache start b 2>/run/said.img &
	eventually dmsetup status b
	wait $!
	grep '/dev/idle does not answer' /run/said.img
	timeout -s KILL 60 sizecache stop b
	[ -z "$(SIZECACHE_DISK_TIMEOUT=3 sizecache start b 2>&1)" ]
	is_whole b
	# Unless the SSD could be its copy.
	sizecache stop b
	enlarge ssd 40M
	SIZECACHE_DISK_TIMEOUT=3 warns 'could be its copy' sizecache start b
	dmsetup table b | grep linear
	is_whole b
}

test_hung_origin_is_not_taken_for_the_twin_of_an_equal_disk() {
	local name

	disk ssd 32M
	for name in one two; do
		queued_disk $name hdd 8 8
		mkswap /dev/$name
		sizecache create on-$name /dev/$name "$SSD" --share
	done
	grep '^origin uuid:' "$SIZECACHE_CONFIG_DIR/on-two.conf"
	sizecache stop on-two
	echo 1 >/sys/block/one/test/stall
	SIZECACHE_DISK_TIMEOUT=3 warns '/dev/one does not answer' sizecache start on-two
	has on-two mode = writethrough
}

test_hung_detach_holds_up_no_other_change() {
	local lock

	disk ssd 32M
	queued_disk slow hdd 4 8
	sizecache create a /dev/slow "$SSD" --share
	echo 1 >/sys/block/slow/test/stall_flushes
	sizecache detach a &
	eventually grep -q stalled=1 /sys/block/slow/test/counters
	disk b-hdd 2M
	timeout -s KILL 60 sizecache create b $M/b-hdd "$SSD" --share
	# It goes on while another command has the choice of devices, and wants this cache too.
	exec {lock}</run/sizecache/lock
	flock "$lock"
	echo 0 >/sys/block/slow/test/stall_flushes
	flock --timeout 60 /run/sizecache/a.lock true
	has a state = ok
	flock --unlock "$lock"
	wait $!
	has b nr_origins -eq 1
}

test_shared_ssd_grows_for_all() {
	disk ssd 32M
	join_dirty a
	join_dirty b
	enlarge a-hdd 3M
	truncate -s 3M /run/a.img
	enlarge ssd 64M
	sizecache grow a
	has b capacity_bytes -gt $((56 * MIB))
	lose_devices a b
	sizecache start b a
	is_whole a
	is_whole b
}

test_as_many_origins_as_fit() {
	local number

	disk ssd 32M
	join a
	for ((number = 1; number < 63; number++)); do
		sed "s/^origin .*/origin dm-name:none$number\nshare $number/" /run/config/a.conf >"/run/config/n$number.conf"
	done
	join b
	has b origin_number -eq 63
	refused 'as many as it can' join c
}

test_a_former_cache_device_that_holds_something_else_is_not_joined() {
	disks 2M
	start
	stop
	mkswap -q "$SSD"
	cp /run/ssd.img /run/expected.img
	refused 'now holds a signature of type swap' sizecache create a "$HDD" "$SSD" --share
	same "$SSD" /run/expected.img
}

test_an_early_cache_is_shared_only_when_the_initramfs_can_read_the_result() {
	own_system
	stub_builder update-initramfs boot/release-1.0
	disk ssd 32M
	join a --early
	disk b-hdd 2M
	refused 'could not start a' sizecache create b $M/b-hdd "$SSD" --share --no-boot
	enlarge ssd 48M
	refused 'could not start a' sizecache grow a
	has a nr_origins -eq 1
	stub_builder update-initramfs
	sizecache create b $M/b-hdd "$SSD" --share --no-boot
}

# Once the kernel has refused a table of b, it refuses a table and a message of others.
fail_elsewhere() {
	eventually eval "dmesg | grep -F '(b): '"
	exits 1 dmsetup create other --table "0 8 sizecache $M/a-hdd $SSD 1 bogus"
	exits 1 dmsetup message a 0 bogus
}

test_a_cache_that_the_new_ssd_refuses_stays_where_it_is() {
	local said

	disk ssd 32M
	join a
	disk new 32M
	disk b-hdd 2M
	sizecache create b $M/b-hdd $M/new
	dmsetup create alias /run/ssd.table
	fail_elsewhere &
	said=$(exits 3 strace -qq -o /dev/null -P /dev/kmsg -e trace=read -e inject=read:delay_enter=2s:when=1 \
		sizecache replace b $M/alias --share 2>&1)
	wait $!
	[[ $said == *'stays as it is'*"$(dmesg | sed -n 's/.*(b): //p')"* && $said != *bogus* ]] || die "$said"
	dmsetup remove alias
	has b state = ok
	lose_devices b
	sizecache start b
	[[ $(dmsetup deps -o devname b) == *'(new)'* ]]
}
