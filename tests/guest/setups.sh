# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Everyday setups that could reach an origin without its cache. What needs udev or systemd is in
# boot-steps.sh.

# shellcheck source=tests/guest/tool-lib.sh
. "$ROOT/tests/guest/tool-lib.sh"

RECORD=/run/config/cached.conf

leaves_nothing() {
	refused "$@"
	[ -z "$(ls -A /etc/sizecache 2>/dev/null)" ]
	[[ $(dmsetup ls) != *cached* ]]
	cmp -n "$MIB" /run/ssd.img /dev/zero
}

test_what_the_initramfs_cannot_learn_is_refused() {
	disks 8M
	own_system
	leaves_nothing 'neither initramfs-tools nor dracut' create --early
	leaves_nothing 'neither initramfs-tools nor dracut' create --mode writeback
	stub update-initramfs 'exit 1'
	leaves_nothing 'update-initramfs failed' create --early
	stub update-initramfs 'exit 0'
	leaves_nothing 'turned off' create --early
	warns "run 'sizecache refresh'" create
	find_sysfs
	exits 3 sizecache set cached mode=writeback
	expect maybe_dirty -eq 0
	stub_builder update-initramfs
	sizecache set cached mode=writeback
	expect mode = writeback
	sizecache refresh
	[ "$(</boot/calls)" = '-u -k all' ]
}

test_early_cache_is_never_dirtier_than_its_initramfs_knows() {
	disks 8M
	own_system
	stub_builder dracut
	create --early
	[ "$(</boot/calls)" = '--quiet --force /boot/initrd.img-1 1' ]
	stub dracut 'exit 1'
	refused 'dracut failed' sizecache set cached mode=writeback
	expect maybe_dirty -eq 0
	[ "$(grep -c -e writeback -e 'maybe_dirty yes' /etc/sizecache/cached.conf || true)" = 0 ]

	stub_builder dracut
	sizecache set cached mode=writeback
	shut_down
	SIZECACHE_IN_INITRAMFS=1 sizecache start --auto
	find_sysfs
	expect mode = writethrough
	# /boot may not be mounted yet.
	stub systemd-run 'echo "$*"'
	says "RequiresMountsFor=/boot $(command -v sizecache) refresh" sizecache start --auto
	expect mode = writethrough
	sizecache refresh
	expect mode = writeback
	tail -c +513 /boot/initrd.img-1 | gzip -d | grep -ax 'maybe_dirty yes'
}

test_lines_of_fstab_and_crypttab_that_would_fail_are_shown() {
	local said

	truncate -s 8M /run/hdd.img
	sfdisk -q /run/hdd.img <<<$'label-id: 0xabcdef01\nstart=64'
	HDD=$(losetup --find --show --partscan /run/hdd.img)p1
	disk ssd 32M
	mkfs.ext4 -qL files "$HDD"
	mkswap -qL spare "$SSD"
	own_system
	ln -s "$HDD" /etc/vg-lv
	printf '%s\n' '/etc/vg-lv /a ext4 defaults 0 2' 'LABEL=files /b ext4' "# $HDD /c ext4" \
		$'PARTUUID=ABCDEF01-01\t/d ext4' 'LABEL=spare none swap' >/etc/fstab
	echo "secret $HDD none luks" >/etc/crypttab
	said=$(create --force 2>&1)
	[[ $said == *$'/etc/fstab, line 1:\n    /etc/vg-lv /a ext4 defaults 0 2\n  change it to:\n    /dev/mapper/cached /a ext4 defaults 0 2\n'* ]]
	[[ $said == *$'/dev/mapper/cached\t/d ext4'*'secret /dev/mapper/cached none luks'* ]]
	[[ $said == *$'LABEL=spare none swap\n  delete it'* && $said != *' /'[bc]' '* ]]
	echo '/dev/mapper/cached /a ext4' >/etc/fstab
	warns $'change it to:\n'"    $HDD /a ext4" sizecache remove cached
}

test_packages_stay_while_there_may_be_dirty_data() {
	local before_removal=$ROOT/userspace-tools/system/before-removal

	disks 8M
	create_dirty
	refused 'sizecache drain cached' "$before_removal" module
	SIZECACHE_CONFIG_DIR=/run/none refused 'sizecache drain cached' "$before_removal" tools
	sizecache set cached mode=writethrough
	sizecache drain cached
	"$before_removal" tools
	grep -qx 'stale yes' "$RECORD"
}

is_locked() {
	! mount -o ro "$HDD" /run/mnt || ! umount /run/mnt
}

test_origin_is_claimed_before_the_wait_for_its_ssd() {
	disk hdd 16M
	disk ssd 32M
	mkfs.ext4 -q "$HDD"
	create
	sizecache stop cached
	sizecache claim cached
	exits 1 is_locked
	rm -r /run/sizecache
	unplug ssd
	sizecache claim cached
	is_locked
	dmsetup remove cached.guard
	sizecache start --wait 900 cached &
	eventually dmsetup info cached.guard
	is_locked
	disk ssd +0
	wait $!
	says 'Health:          ok' sizecache status cached
	exits 1 dmsetup info cached.guard
}

# put FILE OFFSET BYTES
put() {
	printf %b "$3" | dd of="$1" bs=1 seek="$2" conv=notrunc,fsync status=none
}

test_dirty_physical_volume_is_locked_against_device_mapper_too() {
	disk hdd 8M
	disk ssd 32M
	# The label that pvcreate writes, with its checksum.
	put "$HDD" 512 'LABELONE\1\0\0\0\0\0\0\0\x85\xb0\xb0\x3c\x20\0\0\0LVM2 001aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa'
	remember_origin
	warns global_filter create_dirty
	sizecache stop cached
	refused busy dmsetup create bypass --table "0 8 linear $HDD 0"
	sizecache start cached
	same "$DEV" /run/expected.img
	sizecache stop cached
	sizecache recover cached
	same "$HDD" /run/expected.img
	[ "$(losetup | wc -l)" = 3 ]
}

# md's superblock of version 1.0, for a device of 33 MiB
put_md_superblock() {
	put "$1" $((33 * MIB - 8192)) '\xfc\x4e\x2b\xa9\1\0\0\0'
	put "$1" $((33 * MIB - 8192 + 144)) '\xf0\x07\x01'
	[ "$(blkid -p -o value -s TYPE "$1")" = linux_raid_member ]
}

test_leg_of_a_mirror_is_not_taken_for_the_cache_device() {
	local leg

	disk hdd 8M
	disk leg 33M
	leg=/dev/mapper/leg
	put_md_superblock $leg
	dmsetup create ssd --table "0 65536 linear $leg 0"
	create_dirty
	says SIZECACHE_ROLE=cache sizecache udev "$SSD"
	sizecache stop cached
	dmsetup remove ssd
	exits 1 sizecache udev $leg
	exits 4 sizecache start cached
	sizecache remove --force cached

	# As cached data, the same bytes mean nothing.
	SSD=$leg create --force
	sizecache stop cached
	put_md_superblock $leg
	says SIZECACHE_ROLE=cache sizecache udev $leg
}

test_partition_of_an_origin_is_hidden() {
	truncate -s 8M /run/hdd.img
	HDD=$(losetup --find --show --partscan /run/hdd.img)
	disk ssd 32M
	disk other 32M
	create
	sfdisk -q --no-reread --no-tell-kernel "$DEV" <<<'start=64'
	sizecache stop cached
	blockdev --rereadpt "$HDD"
	says SIZECACHE_ROLE=origin-partition sizecache udev "${HDD}p1"
	refused 'belongs to cached' sizecache create second "${HDD}p1" /dev/mapper/other
	mkfs.ext4 -q "${HDD}p1"
	sizecache start cached
	HDD=${HDD}p1 is_locked
}

# The disk of scsi_debug's first or second host, once it is there.
scsi_disk() {
	local disks=(/sys/bus/pseudo/devices/adapter"$1"/host*/target*/*/block/*)

	[ -b "/dev/${disks[0]##*/}" ] && echo "/dev/${disks[0]##*/}"
}

unplug_scsi() {
	echo 1 >"/sys/block/${1##*/}/device/delete"
}

plug_scsi() {
	echo '0 0 0' | tee /sys/bus/pseudo/devices/adapter"$1"/host*/scsi_host/*/scan >/dev/null
	eventually scsi_disk "$1"
}

test_disks_that_share_a_serial_number_are_told_apart() {
	local twin host

	load sd_mod
	modprobe -d "$STOCK" scsi_debug add_host=2 per_host_store=1 vpd_use_hostno=0 dev_size_mb=8 delay=0
	eventually scsi_disk 0
	eventually scsi_disk 1
	# Either host's disk may have got the first name.
	HDD=/dev/sda twin=/dev/sdb host=1
	[ "$(scsi_disk 0)" = "$HDD" ] || host=0
	disk ssd 32M
	refused 'cannot be told from' create
	mkfs.ext4 -q "$HDD"
	mkfs.ext4 -q "$twin"
	create
	exits 1 sizecache udev "$twin"
	sizecache remove cached

	# The twin comes later, and then takes the origin's place and name.
	unplug_scsi "$twin"
	create
	shut_down
	twin=$(plug_scsi $host)
	exits 1 sizecache udev "$twin"
	sizecache start cached
	says "cached: $HDD cached on" sizecache status cached
	shut_down
	unplug_scsi "$twin"
	unplug_scsi "$HDD"
	[ "$(plug_scsi $host)" = "$HDD" ]
	refused 'does not hold what the origin of cached held' sizecache start cached
	unplug ssd
	refused 'does not hold what the origin of cached held' sizecache start cached
	exits 1 dmsetup info cached
}

test_disks_that_share_a_filesystem_uuid_are_told_apart() {
	HDD=/dev/ram2
	disk ssd 32M
	mkfs.ext4 -qF -E nodiscard "$HDD" 4M
	dd if="$HDD" of=/dev/ram3 bs=1M count=4 conv=fsync status=none
	refused 'cannot be told from /dev/ram3' create
	put /dev/ram3 1080 '\0\0'
	create
	shut_down
	# The origin is gone, and a copy that has been used since is there.
	put /dev/ram3 1080 '\x53\xef'
	tune2fs -L copy /dev/ram3
	put "$HDD" 1080 '\0\0'
	refused 'does not hold what the origin of cached held' sizecache start cached
}

test_copy_of_a_failing_origin_takes_its_place() {
	disks 8M
	mkswap -q "$HDD"
	remember_origin
	create_dirty
	warm 1 2
	disk copy 9M
	refused 'is running' sizecache adopt cached /dev/mapper/copy
	shut_down
	dmsetup rename hdd gone
	refused "run 'sizecache adopt cached DEVICE'" sizecache start cached
	refused 'is not that of the origin' sizecache adopt cached /dev/mapper/copy
	dd if=/run/hdd.img of=/dev/mapper/copy bs=1M conv=fsync status=none
	# What could not be read, which the cache must not paper over.
	scribble /dev/mapper/copy 1024 2048
	truncate -s 9M /run/expected.img
	sizecache adopt cached /dev/mapper/copy
	same "$DEV" /run/expected.img
	dmsetup rename gone hdd
	says SIZECACHE_ROLE=origin sizecache udev "$HDD"
	shut_down
	sizecache remove cached
	same /dev/mapper/copy /run/expected.img
}

# A change that neither the first MiB nor a sample of the cached blocks shows. A sample is the
# first whole block of an extent.
change_unseen() {
	scribble "$1" 2056 4
}

test_small_write_to_a_stopped_origin_is_noticed() {
	disks 8M
	create
	warm 0 8
	sizecache stop cached
	sizecache start cached
	find_sysfs
	expect cached_bytes -eq $((8 * MIB))
	sizecache stop cached
	change_unseen "$HDD"
	sizecache start cached
	same "$DEV" "$HDD"

	sizecache set cached mode=writeback writeback_idle_ms=86400000
	scribble "$DEV" 4096 64
	sizecache stop cached
	change_unseen "$HDD"
	refused 'adopt --force cached' sizecache start cached
	sizecache adopt --force cached "$HDD"
	find_sysfs
	expect dirty_bytes -eq 65536
}

# The file's inode and data lie beyond the first MiB, so only the superblock changes there.
bare_mount_is_noticed() {
	disk ssd 32M
	start admission all
	mount "$DEV" /run/mnt
	mkdir /run/mnt/far
	head -c 1M /dev/urandom >/run/mnt/far/file
	umount /run/mnt
	# Only the file is cached, so that no sample falls on its inode or on the journal.
	mount -o ro "$DEV" /run/mnt
	filefrag /run/mnt/far/file
	message invalidate
	cat /run/mnt/far/file >/dev/null
	umount /run/mnt
	stop
	start
	expect cached_bytes -ge "$MIB"
	stop
	mount "$HDD" /run/mnt
	dd if=/dev/urandom of=/run/mnt/far/file bs=4K seek=9 count=1 conv=notrunc status=none
	umount /run/mnt
	start
	expect cached_bytes -eq 0
}

test_xfs_that_was_mounted_bare_is_noticed() {
	load xfs
	disk hdd 300M
	mkfs.xfs -q "$HDD"
	bare_mount_is_noticed
}

test_ext4_that_was_mounted_bare_is_noticed() {
	disk hdd 300M
	mkfs.ext4 -q -b 4096 -E resize=4T,lazy_itable_init=0 -N 64 "$HDD"
	bare_mount_is_noticed
}

test_one_stray_sample_does_not_lock_dirty_data_away() {
	disks 8M
	remember_origin
	start writeback writeback_idle_ms 86400000
	warm 2 2
	scribble "$DEV" 6000 64
	stop
	scribble "$HDD" 2048 4
	start writeback writeback_idle_ms 86400000
	expect dirty_bytes -eq 65536
	same "$DEV" /run/expected.img
	warm 2 2
	stop
	scribble "$HDD" 2048 2048
	refused 'changed while the cache held dirty data' start
}

merge_is_done() {
	[[ $(dmsetup status hdd) =~ \ ([0-9]+)/[0-9]+\ ([0-9]+)$ && ${BASH_REMATCH[1]} = "${BASH_REMATCH[2]}" ]]
}

# The tables are those that LVM loads.
take_snapshot() {
	disk cow 4M
	dmsetup create snapshot --table '0 16384 snapshot /dev/mapper/real /dev/mapper/cow P 8'
	swap_table hdd '0 16384 snapshot-origin /dev/mapper/real'
}

test_rollback_to_a_snapshot_leaves_no_stale_data() {
	load dm-snapshot
	disk real 8M
	disk ssd 32M
	dmsetup create hdd --uuid LVM-volume --table '0 16384 linear /dev/mapper/real 0'
	cp /run/real.img /run/expected.img
	warns 'snapshot of the origin lacks' create_dirty
	find_sysfs
	sizecache set cached mode=writethrough
	sizecache drain cached
	take_snapshot
	mv /run/expected.img /run/snapshot.img
	same /dev/mapper/snapshot /run/snapshot.img
	change_unseen "$DEV"
	message invalidate
	warm 0 8
	shut_down
	dmsetup remove snapshot
	swap_table hdd '0 16384 snapshot-merge /dev/mapper/real /dev/mapper/cow P 8'
	eventually merge_is_done
	swap_table hdd '0 16384 linear /dev/mapper/real 0'
	sizecache start cached
	same "$DEV" /run/snapshot.img
}

test_rollback_of_a_thin_volume_under_dirty_data_is_refused() {
	load dm-thin-pool
	disk data 16M
	disk metadata 4M
	disk ssd 32M
	dmsetup create pool --table '0 32768 thin-pool /dev/mapper/metadata /dev/mapper/data 128 0'
	dmsetup message pool 0 create_thin 1
	dmsetup message pool 0 create_snap 2 1
	dmsetup create hdd --table '0 16384 thin /dev/mapper/pool 1'
	create_dirty
	shut_down
	swap_table hdd '0 16384 thin /dev/mapper/pool 2'
	refused 'was rolled back' sizecache start cached
	refused 'was rolled back' sizecache recover cached
	refused 'was rolled back' sizecache remove cached
	sizecache remove --force cached
	cmp -n $((8 * MIB)) "$HDD" /dev/zero
}

test_scrub_in_passthrough_mode_finds_rot_on_the_origin() {
	local place

	load btrfs
	disk hdd 32M
	disk ssd 64M
	mkfs.btrfs -q --mixed "$HDD"
	warns 'a scrub reads cached data' create --set admission=all
	find_sysfs
	mount "$DEV" /run/mnt
	printf 'precious%08000d' 0 >/run/mnt/file
	sync
	warm 0 32
	place=$(grep -abo -m 1 precious /run/hdd.img)
	put /run/hdd.img "${place%%:*}" rotten
	btrfs scrub start -B /run/mnt
	sizecache set cached mode=passthrough
	sizecache drain cached
	exits 3 btrfs scrub start -B /run/mnt
	sizecache set cached mode=writethrough
}

test_records_ignore_the_umask() {
	disks 8M
	umask 0
	create
	[ "$(stat -c %a /run/config "$RECORD" | xargs)" = '755 644' ]
	umask 77
	sizecache set cached admission=all
	[ "$(stat -c %a "$RECORD")" = 644 ]
}

test_remove_holds_up_no_other_command_while_it_drains() {
	disks 8M
	disk hdd2 8M
	disk ssd2 32M
	sizecache create other /dev/mapper/hdd2 /dev/mapper/ssd2
	remember_origin
	create_dirty
	dmsetup suspend --noflush --nolockfs hdd
	sizecache remove cached &
	eventually is state = draining
	timeout 60 sizecache set other admission=all
	timeout 60 sizecache set cached admission=all
	dmsetup resume hdd
	wait $!
	same "$HDD" /run/expected.img
}

test_record_of_the_first_release_starts() {
	disks 8M
	remember_origin
	start writeback writeback_idle_ms 86400000
	scribble "$DEV" 4096 64
	stop
	mkdir /run/config
	printf '%s\n' "# Written by sizecache(8). Change it with 'sizecache set'." 'origin dm-name:hdd' \
		"cache sizecache:$(sizecache dump --json "$SSD" | jq -rs '.[0].uuid')" 'early yes' 'maybe_dirty yes' \
		'stale no' 'mode writeback' 'partition /a 0 1048576' >"$RECORD"
	SIZECACHE_IN_INITRAMFS=1 sizecache start --auto
	says 'writeback' sizecache list
	same "$DEV" /run/expected.img
}
