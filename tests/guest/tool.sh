# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# The sizecache command, on real devices.

# shellcheck source=tests/guest/tool-lib.sh
. "$ROOT/tests/guest/tool-lib.sh"

test_create_status_and_remove() {
	disks 8M
	remember_origin
	says 'of RAM' sizecache create cached "$HDD" "$SSD" --mode writeback --set writeback_idle_ms=86400000
	find_sysfs
	warm 0 1
	scribble "$DEV" 4096 64
	says 'Hits:            50.0% of 32 reads' sizecache status cached
	says 'Dirty data:      64.0 KiB' sizecache status
	says 'sizecache_hits_total{name="cached"} 16' sizecache status --prometheus
	sizecache status cached --json | jq -e '.dirty_bytes == 65536 and .mode == "writeback" and .health == "ok"'
	says 'cached           ok        writeback' sizecache list
	says 'plain disk again' sizecache remove cached
	same "$HDD" /run/expected.img
	cmp -n "$MIB" /run/ssd.img /dev/zero
	[ "$(sizecache list | wc -l)" = 1 ]
}

has_metrics() {
	local sample

	sizecache status --prometheus >/run/metrics.img
	for sample; do
		grep -Fx "sizecache_${sample%=*}{name=\"cached\"} ${sample#*=}" /run/metrics.img
	done
	# Each metric has one HELP line and one TYPE line.
	sed -n 's/^\(sizecache_[a-z_0-9]*\){.*/\1/p' /run/metrics.img | uniq >/run/names.img
	sed -n 's/^# HELP \([^ ]*\) ..*/\1/p' /run/metrics.img | cmp - /run/names.img
	sed -n 's/^# TYPE \([^ ]*\) ..*/\1/p' /run/metrics.img | cmp - /run/names.img
}

test_metrics_show_stopped_and_locked_caches() {
	disks 8M
	create
	has_metrics healthy=1 running=1 locked=0 hits_total=0
	sizecache stop cached
	has_metrics healthy=0 running=0 locked=0
	sizecache start cached
	sizecache set cached mode=writeback writeback_idle_ms=86400000
	scribble "$DEV" 4096 64
	sizecache stop cached
	has_metrics healthy=0 running=0 locked=1
	says 'sizecache_locked{name="cached"} 1' sizecache status cached --prometheus
	refused 'no cache called' sizecache status other --prometheus
	[ "$(sizecache status --json)" = '[ ]' ]
}

test_create_refuses_and_says_what_it_found() {
	disk hdd 16M
	disk ssd 32M
	mkfs.ext4 -q "$HDD"
	mkswap -q "$SSD"
	cp /run/ssd.img /run/expected.img
	refused 'signature of type swap' create
	mount "$HDD" /run/mnt
	refused 'mounted on /run/mnt' create --force
	umount /run/mnt
	refused 'it takes writethrough' create --force --mode fast
	refused 'cannot be a name' sizecache create a/b "$HDD" "$SSD" --force
	refused 'not a block device' sizecache create a /run/hdd.img "$SSD" --force
	SIZECACHE_CONFIG_DIR=/proc/none refused 'cannot record' create --force
	same "$SSD" /run/expected.img
	create --force
	exits 3 sizecache create cached "$HDD" "$SSD"
	mount "$DEV" /run/mnt
	refused 'unmount it first' sizecache remove cached
	refused 'unmount it first' sizecache stop cached
	umount /run/mnt
	sizecache stop cached
	dmsetup create bypass --table "0 8 linear $HDD 0"
	refused 'is in use' sizecache start cached
	refused 'belongs to cached' sizecache format --force "$SSD"
}

test_settings_survive_a_restart() {
	disks 8M
	create
	sizecache set cached fetch_max_kb=0.5M admission afac
	sizecache partition cached '/sys/fs/cgroup/a b/c/' --min 1.5M --max 8M
	refused 'not promised' sizecache partition cached /big --min 1G
	exits 2 sizecache set cached insertion=mru q_min_ppm=x
	sizecache stop cached
	sizecache set cached probation_percent=7
	says stopped sizecache list
	sizecache start
	[ "$(sizecache get cached fetch_max_kb)" = 512 ]
	says $'admission=afac\ninsertion=ascip\nprobation_percent=7' sizecache get cached admission insertion probation_percent
	says '1.5 MiB    8.0 MiB   0.0%  /a%20b/c' sizecache partition cached
}

test_missing_ssd_falls_back_and_returns_cold() {
	disks 8M
	create
	warm 0 8
	sizecache stop cached
	mv /run/ssd.img /run/ssd.crashed
	dmsetup remove ssd
	losetup -d "$(cut -d' ' -f4 /run/ssd.table)"
	sizecache start cached
	says 'cache device is missing' sizecache status cached
	scribble "$DEV" 5004 4
	sizecache stop cached
	mv /run/ssd.crashed /run/ssd.img
	disk ssd +0
	sizecache start cached
	find_sysfs
	expect cached_bytes -eq 0
	same "$DEV" "$HDD"
}

test_clean_cache_that_cannot_start_falls_back() {
	disks 8M
	create
	warm 0 8
	sizecache stop cached
	blockdev --setro "$SSD"
	for _ in 'refused by the kernel' 'now stale too'; do
		sizecache start cached
		says uncached sizecache list
		scribble "$DEV" 5004 4
		sizecache stop cached
	done
	blockdev --setrw "$SSD"
	sizecache start cached
	find_sysfs
	expect cached_bytes -eq 0
	expect mode = writethrough
}

test_recovered_origin_is_usable_without_the_module() {
	disks 8M
	remember_origin
	create --mode writeback --set writeback_idle_ms=86400000
	scribble "$DEV" 4096 64
	sizecache stop cached
	rmmod dm_sizecache
	trap 'insmod "$MODULES/dm-sizecache.ko"' EXIT
	exits 1 sizecache start cached
	dmsetup info cached.guard
	sizecache recover cached
	sizecache start cached
	same "$DEV" /run/expected.img
}

test_stale_cache_that_is_running_drops_its_data() {
	disks 8M
	create
	warm 0 8
	sizecache stop cached
	sed -i 's/^stale no/stale yes/' /run/config/cached.conf
	sizecache start --read-only cached
	find_sysfs
	exits 3 sizecache set cached mode=writethrough
	sizecache start --auto cached
	expect state = readonly
	sizecache start cached
	expect state = ok
	expect cached_bytes -eq 0
	expect mode = writethrough
	# As when an initramfs that is out of date has started it.
	warm 0 8
	sed -i 's/^stale no/stale yes/' /run/config/cached.conf
	sizecache start --auto cached
	expect cached_bytes -eq 0
	grep -qx 'stale no' /run/config/cached.conf
}

test_outdated_dirty_data_is_neither_started_nor_recovered() {
	disks 8M
	create --mode writeback --set writeback_idle_ms=86400000
	scribble "$DEV" 4096 64
	sizecache stop cached
	sed -i 's/^stale no/stale yes/; s/^maybe_dirty yes/maybe_dirty no/' /run/config/cached.conf
	refused 'out of date' sizecache start cached
	refused 'out of date' sizecache start --read-only cached
	refused 'out of date' sizecache recover cached
}

test_copy_of_a_locked_origin_is_not_taken_for_it() {
	truncate -s 8M /run/hdd.img
	sfdisk -q /run/hdd.img <<<'start=63'
	HDD=$(losetup --find --show --partscan /run/hdd.img)p1
	disk ssd 32M
	create --mode writeback --set writeback_idle_ms=86400000
	scribble "$DEV" 4096 64
	sizecache stop cached
	cp /run/hdd.img /run/copy.img
	losetup --find --partscan /run/copy.img
	refused 'detach the copies' sizecache start cached
}

test_origin_known_by_its_filesystem_is_followed() {
	HDD=/dev/ram3
	disk ssd 32M
	mkfs.ext4 -qF -E nodiscard "$HDD" 4M
	[[ $(create 2>&1) == *'known by its filesystem'* ]]
	mkfs.ext4 -qF -E nodiscard "$DEV" 4M
	sizecache start cached
	says SIZECACHE_ROLE=origin sizecache udev "$HDD"
}

test_bad_record_does_not_hinder_the_others() {
	disks 8M
	create
	sizecache stop cached
	printf 'origin path:/dev/none\ncache sizecache:0\nnonsense 1\n' >/run/config/a.conf
	says SIZECACHE_ROLE=origin sizecache udev "$HDD"
	refused a.conf:3 sizecache start
	dmsetup info cached
}

test_refused_create_leaves_nothing_behind() {
	disks 8M
	blockdev --setro "$HDD"
	refused 'needs a read-only table' create --mode writeback
	exits 1 dmsetup info cached.guard
	test ! -e /run/config/cached.conf
}

test_dirty_origin_is_locked_until_recovered() {
	disk hdd 16M
	disk ssd 32M
	mkfs.ext4 -q "$HDD"
	create --mode writeback --set writeback_idle_ms=86400000
	mount "$DEV" /run/mnt
	echo precious >/run/mnt/file
	umount /run/mnt
	says 'origin is incomplete' sizecache stop cached
	exits 32 mount "$HDD" /run/mnt
	break_disk ssd
	losetup -d "$(cut -d' ' -f4 /run/ssd.table)"
	exits 4 sizecache start cached
	exits 3 sizecache remove cached
	exits 32 mount "$HDD" /run/mnt
	dmsetup remove ssd
	disk ssd +0
	says 'No damage' sizecache check "$SSD"
	sizecache recover cached
	mount "$HDD" /run/mnt
	[ "$(</run/mnt/file)" = precious ]
	umount /run/mnt
	sizecache start cached
	same "$DEV" "$HDD"
}

test_dirty_origin_stays_locked_when_another_device_holds_it() {
	disks 8M
	remember_origin
	create --mode writeback --set writeback_idle_ms=86400000
	scribble "$DEV" 4096 64
	sizecache stop cached
	dmsetup create bypass --table "0 8 linear $HDD 0"
	refused 'is in use' sizecache start cached
	dmsetup info cached.guard
	# As after a reboot.
	dmsetup remove cached.guard
	refused 'is in use' sizecache start cached
	dmsetup info cached.guard
	dmsetup remove bypass
	sizecache start cached
	exits 1 dmsetup info cached.guard
	same "$DEV" /run/expected.img
}

test_failed_cache_that_still_says_dirty_keeps_the_origin_locked() {
	disks 8M
	create --mode writeback --set writeback_idle_ms=86400000
	scribble "$DEV" 4096 64
	break_disk ssd
	scribble "$DEV" 6000 4
	sizecache set cached mode=writethrough
	grep -qx 'maybe_dirty yes' /run/config/cached.conf
	says 'origin is incomplete' sizecache stop cached
}

test_write_back_set_behind_the_tools_back_is_recorded() {
	disks 8M
	create
	echo writeback >"$SYS/mode"
	# What the udev rule does.
	sizecache start --auto cached
	grep -qx 'maybe_dirty yes' /run/config/cached.conf
	says SIZECACHE_ROLE=origin sizecache udev "$HDD"
	exits 1 sizecache udev "$DEV"
}

test_record_makes_a_trace_that_simulate_reads() {
	disks 8M
	create
	warm 0 1
	sizecache record cached /run/trace.img &
	eventually test -s /run/trace.img
	in_cgroup 'a,b' read_mib 0 2 512K
	scribble "$DEV" 4096 4
	kill -TERM $!
	wait $!
	[ "$(cut -d, -f2- /run/trace.img | sed -n '2p;3p;$p' | xargs)" = 'R,0,524288,/a,b R,524288,524288,/a,b W,4194304,4096,/' ]
	sizecache simulate --cache-size 32M --json /run/trace.img | jq -e '.requests == 5 and .tenants[0].name == "/a,b"'
}

screen_shows() {
	[[ $(tmux capture-pane -p) == *"$1"* ]]
}

test_top_in_a_terminal() {
	export LC_ALL=C.UTF-8 TMUX_TMPDIR=/run
	disks 8M
	create
	refused 'needs a terminal' sizecache top cached
	tmux new-session -d -x 80 -y 12 "$ROOT/userspace-tools/sizecache top; echo ended \$?; sleep 600"
	eventually screen_shows CGROUP
	in_cgroup $'web\e[2J' warm 0 2
	eventually screen_shows '50.0%  /web%1B[2J'
	tmux send-keys q
	eventually screen_shows 'ended 0'
	tmux kill-server
}

test_the_readmes_commands_work_as_written() {
	disk hdd 16M
	disk ssd 32M
	mkfs.ext4 -q "$HDD"
	ln -s "$HDD" /dev/sdb1
	ln -s "$SSD" /dev/nvme0n1
	eval "$(sed -nE 's/^    sudo ((sizecache|mount|umount) )/\1/p' "$ROOT/README.md")" >/run/said.img
	grep -q 'Health:          ok' /run/said.img
	grep -q 'plain disk again' /run/said.img
}
