#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# One step of tests/test_boot.py, named on the kernel's command line.
PS4='+ $SECONDS '
set -euxo pipefail

disk() {
	local device

	for device in /sys/block/sd*; do
		if grep -aq "$1" "$device/device/vpd_pg83"; then
			echo "/dev/${device##*/}"
		fi
	done
}

figure() {
	dmsetup status "$1" | tr ' ' '\n' | sed -n "s/^$2=//p"
}

await() {
	timeout 1500 bash -c "until $1; do sleep 1; done"
}

says() {
	"${@:2}" >/run/said 2>&1 || { cat /run/said; false; }
	grep -F -- "$1" /run/said || { cat /run/said; false; }
}

fails() {
	if "$@" >/run/said 2>&1; then
		cat /run/said
		false
	fi
}

refused() {
	fails "${@:2}"
	grep -F -- "$1" /run/said || { cat /run/said; false; }
}

settle() {
	udevadm settle --timeout 1500
}

is_hidden() {
	udevadm info "$(disk "$1")" >/run/info
	grep -q ID_FS_TYPE=sizecache_origin /run/info
	test "$(grep -c -e by-uuid -e lvm-pv-uuid /run/info || true)" = 0
	grep -q by-path /run/info
}

# rebuilds yes|no: each takes a minute or two here, so most steps do without
rebuilds() {
	sed -i "s/^update_initramfs=.*/update_initramfs=$1/" /etc/initramfs-tools/update-initramfs.conf
}

await_refresh() {
	await '! systemctl list-units | grep -q "sizecache refresh"'
}

write_back() {
	sizecache set "$1" writeback_idle_ms=86400000 mode=writeback
}

check_data() {
	await 'mountpoint -q /data'
	test "$(findmnt -no SOURCE /data)" = /dev/mapper/data
	sha256sum --check --quiet /data.sum
	is_hidden hdd1
}

check_volume() {
	await 'mountpoint -q /volume'
	dmsetup deps -o devname group-volume | grep -F '(pool)'
	sha256sum --check --quiet /volume.sum
}

write_file() {
	dd if=/dev/urandom of="/$1/file" bs=512K count="$2" conv=notrunc,fsync status=none
	sha256sum "/$1/file" >"/$1.sum"
}

check_members() {
	await 'test -e /dev/md/array -a -e /dev/mapper/half'
	settle
	says '/holders/md' ls -d "/sys/class/block/$(basename "$(realpath /dev/mapper/member)")"/holders/*
	mount /dev/md/array /array
	mount LABEL=halves /halves
	says /dev/mapper/half btrfs filesystem show /halves
	sha256sum --check --quiet /array.sum /halves.sum
}

# The caches of "create", beside "data" and "pool", and what they stand for:
#   member    one device of an md array
#   half      one device of a btrfs
#   lv        a logical volume
#   mirrored  a whole disk, cached on an md mirror whose metadata is at the end
create_members() {
	local hdd ssd

	hdd=$(disk hdd3) ssd=$(disk ssd3)
	printf '%s\n' 'label: gpt' ,16M ,16M ,64M ,64M ,96M | sfdisk -q "$hdd"
	printf '%s\n' 'label: gpt' ,40M ,40M ,40M | sfdisk -q "$ssd"
	mdadm --create --run --quiet /dev/md/mirror --level 1 --metadata 1.0 --assume-clean -n 2 "$(disk leg1)" "$(disk leg2)"
	settle
	sizecache create member "${hdd}1" "${ssd}1"
	mdadm --create --run --quiet /dev/md/array --level 0 -n 2 /dev/mapper/member "${hdd}2"
	mdadm --detail --scan >>/etc/mdadm/mdadm.conf
	mkfs.ext4 -q /dev/md/array
	sizecache create half "${hdd}3" "${ssd}2"
	mkfs.btrfs -q --mixed -L halves -d single -m single /dev/mapper/half "${hdd}4"
	sizecache create mirrored "$(disk hdd4)" /dev/md/mirror

	vgcreate -q plain "${hdd}5"
	lvcreate -qy -n lv -L 16M plain
	echo '/dev/mapper/plain-lv /lv ext4 noauto 0 2' >>/etc/fstab
	says '    /dev/mapper/lv /lv ext4 noauto 0 2' sizecache create lv /dev/plain/lv "${ssd}3"
	grep -F 'an LVM snapshot of the origin lacks' /run/said
}

create() {
	local cache

	mkdir /data /volume /array /halves
	mkfs.ext4 -q "$(disk hdd1)"
	mount "$(disk hdd1)" /data
	write_file data 32
	umount /data
	vgcreate -q group "$(disk hdd2)"
	lvcreate -qy -n volume -L 64M group
	mkfs.ext4 -q /dev/group/volume
	vgchange -an group

	rebuilds no
	refused 'turned off' sizecache create data "$(disk hdd1)" "$(disk ssd1)" --early
	sizecache create data "$(disk hdd1)" "$(disk ssd1)"
	refused 'turned off' sizecache set data mode=writeback
	create_members
	rebuilds yes
	sizecache create pool "$(disk hdd2)" "$(disk ssd2)" --mode writeback --set writeback_idle_ms=86400000
	rebuilds no
	for cache in member half mirrored lv; do
		write_back $cache
	done

	settle
	await 'test -e /dev/group/volume'
	echo "UUID=$(blkid -o value -s UUID /dev/mapper/data) /data ext4 nofail 0 2" >>/etc/fstab
	echo "/dev/group/volume /volume ext4 nofail 0 2" >>/etc/fstab
	systemctl daemon-reload
	mount -a
	write_file volume 1
	check_data
	check_volume

	# A whole disk is partitioned through its cache.
	printf '%s\n' 'label: gpt' ,32M | sfdisk -q --no-reread --no-tell-kernel /dev/mapper/mirrored
	mkfs.ext4 -qF -L later -E offset=1048576 /dev/mapper/mirrored 32M
	sizecache drain mirrored
}

check_bare_partition() {
	says ID_FS_TYPE=sizecache_origin udevadm info "$(disk hdd4)1"
	test -z "$(udevadm info --query symlink "$(disk hdd4)1")"
	fails mount "$(disk hdd4)1" /mnt
}

reordered() {
	check_data
	check_volume
	test "$(figure data hit_bytes)" -ge $((16 << 20))
	write_file volume 1
	test "$(figure pool dirty_bytes)" -gt 0

	await 'test -e /dev/mapper/mirrored -a -e /dev/md/array -a -e /dev/mapper/half'
	settle
	says '(md' dmsetup deps -o devname mirrored
	says '[UU]' cat /proc/mdstat
	check_bare_partition
	mount /dev/md/array /array
	mount LABEL=halves /halves
	write_file array 4
	write_file halves 4
	test "$(figure member dirty_bytes)" -gt 0 -a "$(figure half dirty_bytes)" -gt 0

	refused "sizecache drain pool" dpkg --remove sizecache-tools
	refused "sizecache drain pool" dpkg --remove sizecache-dkms
	dpkg --verify sizecache-dkms
	test -e /lib/udev/rules.d/63-sizecache.rules
	modinfo dm-sizecache >/dev/null
	# An upgrade is allowed, and rebuilds the initramfs.
	says 'Processing triggers for initramfs-tools' dpkg --install /root/sizecache-tools_*.deb
}

# Neither md, LVM nor btrfs gets anywhere on the bare origins.
scan() {
	local hdd array

	hdd=$(disk hdd3)
	for array in "/sys/class/block/${hdd##*/}2"/holders/md*; do
		[ ! -e "$array" ] || mdadm --stop "/dev/${array##*/}"
	done
	fails mdadm --assemble /dev/md/array "${hdd}1" "${hdd}2"
	grep busy /run/said
	btrfs device scan || true
	fails mount -o "device=${hdd}3" "${hdd}4" /halves
	vgchange -ay group || true
	test ! -e /dev/group/volume
}

without_ssds() {
	local hdd

	hdd=$(disk hdd3)
	says "${hdd##*/}1/holders/dm-" cat /run/holders-in-initramfs
	says pool.guard cat /run/devices-in-initramfs
	fails grep group-volume /run/devices-in-initramfs
	scan
	check_bare_partition

	check_data
	sizecache status data | grep 'cache device is missing'
	write_file data 32
	await 'test -e /run/found-by-zfs'
	grep -x data /run/found-by-zfs
	dmsetup info pool.guard
	is_hidden hdd2
	scan
	says 'sizecache_locked{name="pool"} 1' sizecache status --prometheus

	# One leg is there, in an array that has not been started.
	await 'systemctl is-failed sizecache@mirrored'
	test ! -e /dev/mapper/mirrored
	mdadm --run "/dev/$(ls "/sys/block/$(basename "$(disk leg1)")/holders")"
	await 'test -e /dev/mapper/mirrored'
	says '(md' dmsetup deps -o devname mirrored
	# The initramfs goes on knowing this cache.
	says "run 'sizecache refresh'" sizecache remove mirrored
	settle
	test -e /dev/disk/by-label/later
}

attach() {
	echo "0 $1 0" | tee /sys/bus/virtio/devices/*/host*/scsi_host/host*/scan
	settle
}

# The manual's way to take a snapshot, and then a rollback, which LVM leaves to the next boot.
snapshot_and_roll_back() {
	await 'test -e /dev/mapper/lv'
	dd if=/dev/urandom of=/dev/mapper/lv bs=64K seek=32 count=4 oflag=direct conv=fsync status=none
	test "$(figure lv dirty_bytes)" -gt 0
	sizecache set lv mode=writethrough admission=all
	sizecache drain lv
	lvcreate -qy -s -n before -L 8M plain/lv
	cmp /dev/plain/before /dev/mapper/lv
	sha256sum /dev/mapper/lv >/lv.sum
	await 'grep ^snapshots /etc/sizecache/lv.conf'
	# No sample falls on this block.
	dd if=/dev/urandom of=/dev/mapper/lv bs=4K seek=514 count=1 oflag=direct conv=fsync status=none
	dmsetup message lv 0 invalidate
	dd if=/dev/mapper/lv of=/dev/null bs=256K iflag=direct status=none
	says 'next activation' lvconvert --merge plain/before
}

ssds_return_late() {
	attach 3
	attach 4
	scan
	attach 2
	attach 0
	attach 5
	attach 1
	attach 6
	await 'test -e /dev/group/volume -a -e /dev/mapper/data -a -e /dev/mapper/member'
	settle
	systemctl start data.mount volume.mount
	check_data
	check_volume
	test -e /dev/md/array || mdadm --assemble --scan
	check_members
	snapshot_and_roll_back

	umount /data
	sizecache remove data
	settle
	udevadm info "$(disk hdd1)" | grep by-uuid
	rebuilds yes
	sizecache create data "$(disk hdd1)" "$(disk ssd1)" --early
}

# The manual's way to put a root filesystem on a cache, with this system as the rescue system.
cache_other_root() {
	local name

	for name in hdd ssd; do
		cryptsetup open --key-file /etc/key "$(disk crypt-$name)" crypt-$name
		echo "crypt-$name UUID=$(cryptsetup luksUUID "$(disk crypt-$name)") /etc/key luks,initramfs" >>/root/crypttab
	done
	SIZECACHE_CONFIG_DIR=/root/records sizecache create root /dev/mapper/crypt-hdd /dev/mapper/crypt-ssd --early --force \
		--mode writeback --set writeback_idle_ms=86400000 --set admission=all
	mount /dev/mapper/root /mnt
	cp -r /root/records /mnt/etc/sizecache
	cp /root/crypttab /mnt/etc/
	sed -i 's/LABEL=root/LABEL=crypt-root/' /mnt/etc/fstab
	echo "$step" >/mnt/boots
	umount /mnt
	test "$(figure root dirty_bytes)" -gt 0
}

# The initramfs, and not a unit, has started a cache.
started_early() {
	dmesg | grep -m 1 -e 'dm_sizecache: loading' -e 'systemd.*running in system mode' >/run/first || true
	grep -q dm_sizecache /run/first
}

early() {
	check_data
	check_volume
	check_members
	started_early
	await 'test -e /dev/mapper/lv'
	sha256sum --check --quiet /lv.sum
	write_file volume 1

	# udev reports a change that the tool did not make, and the initramfs follows.
	dmsetup message data 0 mode writeback
	cache_other_root
	await 'systemctl list-units | grep -q "sizecache refresh" || test /boot/initrd.img-* -nt /run/first'
	await_refresh
	test /boot/initrd.img-* -nt /run/first
	rebuilds no
	refused 'initramfs starts data' dpkg --remove sizecache-tools
}

without_module() {
	local cache

	await "journalctl -b -u sizecache@pool | grep -F \"'sizecache recover pool'\""
	await "journalctl -b -u sizecache@half | grep -F \"'sizecache recover half'\""
	is_hidden hdd2
	scan
	for cache in data pool; do
		sizecache recover $cache
		sizecache start $cache
	done
	await 'test -e /dev/group/volume'
	systemctl start data.mount volume.mount
	check_data
	check_volume

	umount /data
	sizecache remove data
	sizecache recover member
	sizecache recover half
	dpkg --remove sizecache-tools sizecache-dkms
	grep -x 'stale yes' /etc/sizecache/member.conf
}

check_root() {
	local idle before=0

	# Waiting leaves the CPU idle, however slow it is.
	[ ! -e /run/uptime-before-root ] || read -r _ before </run/uptime-before-root
	read -r _ idle </proc/uptime
	test $((${idle%.*} - ${before%.*})) -lt 25
	test "$(realpath "$(findmnt -no SOURCE /)")" = "$(realpath /dev/mapper/root)"
	says 'root: /dev/mapper/crypt-hdd cached on /dev/mapper/crypt-ssd, writeback' sizecache status root
	test "$(tail -n 1 /boots)" = "$1"
	echo "$step" >>/boots
	settle
	await '! systemctl list-jobs | grep sizecache'
	fails systemctl is-failed sizecache@root
}

# The boot before has read the same files.
is_warm() {
	test "$(figure root hit_bytes)" -gt $((4 * $(figure root origin_read_bytes)))
}

root_on_cache() {
	check_root early
	test "$(findmnt -no SOURCE /)" = /dev/mapper/root
	test ! -e /run/sizecache/root.said
}

root_on_cache_late() {
	check_root root_on_cache
	is_warm
}

root_on_cache_with_dracut() {
	check_root root_on_cache_late
	says dracut journalctl -b -u dracut-initqueue
	is_warm
}

# Three caches on one SSD: "one" is early and clean, "two" is early and dirty, and "three" is dirty.
share() {
	local ssd cache

	printf '%s\n' 'label: gpt' ,48M | sfdisk -q "$(disk ssd4)"
	settle
	ssd=$(disk ssd4)1
	sizecache create one "$(disk hdd5)" "$ssd" --early --set admission=all
	rebuilds no
	sizecache create three "$(disk hdd7)" "$ssd" --share
	rebuilds yes
	sizecache create two "$(disk hdd6)" "$ssd" --share --early --mode writeback --set writeback_idle_ms=86400000
	rebuilds no
	write_back three
	for cache in one two three; do
		mkdir /$cache
		mkfs.ext4 -q /dev/mapper/$cache
		echo "UUID=$(blkid -o value -s UUID /dev/mapper/$cache) /$cache ext4 nofail 0 2" >>/etc/fstab
		mount /dev/mapper/$cache /$cache
		write_file $cache 1
	done
	test "$(figure two dirty_bytes)" -gt 0 -a "$(figure three dirty_bytes)" -gt 0
}

check_sharers() {
	local cache

	for cache; do
		await "mountpoint -q /$cache"
		test "$(findmnt -no SOURCE "/$cache")" = "/dev/mapper/$cache"
		sha256sum --check --quiet "/$cache.sum"
	done
}

sharer_is_late() {
	check_sharers one three
	started_early
	says 'two (origin 2, absent)' sizecache status one
	# More than the SSD holds goes through it, while it keeps the absent origin's dirty data.
	dd if=/dev/mapper/one of=/dev/null bs=256K count=256 iflag=direct status=none
	test "$(figure one evictions)" -gt 0
	rebuilds yes
	attach 3
	check_sharers two
	# Write-back waits until the initramfs has learnt of the new filesystem.
	await 'dmsetup status two | grep -w mode=writeback'
	await_refresh
	rebuilds no
	write_file two 1
	write_file three 1
	test "$(figure two dirty_bytes)" -gt 0 -a "$(figure three dirty_bytes)" -gt 0
}

shared_ssd_is_late() {
	check_sharers one
	says 'cache device is missing' sizecache status one
	write_file one 4
	# Both have given up waiting, so only udev can start them.
	await 'systemctl is-failed sizecache@two && systemctl is-failed sizecache@three'
	is_hidden hdd6
	is_hidden hdd7
	attach 3
	check_sharers two three
	await 'dmsetup table one | grep -w sizecache'
	cmp /one/file <(dd if=/one/file bs=512K iflag=direct status=none)

	echo ,96M | sfdisk -q -N 1 --no-reread --no-tell-kernel "$(disk ssd4)"
	partx --update "$(disk ssd4)"
	sizecache grow two
	sizecache detach three
	attach 4
	rebuilds yes
	sizecache replace one "$(disk ssd5)"
	write_file two 1
	write_file three 1
}

sharers_have_moved() {
	check_sharers one two three
	started_early
	says "one: $(disk hdd5) cached on $(disk ssd5)" sizecache status one
	test "$(figure one hit_bytes)" -ge $((2 << 20))
	test "$(figure two capacity_bytes)" -gt $((64 << 20)) -a "$(figure two nr_origins)" = 1
	says linear dmsetup table three
	is_hidden hdd7
	rebuilds no
	sizecache attach three "$(disk ssd5)" --share
	test "$(figure one nr_origins)" = 2
	cmp /three/file <(dd if=/three/file bs=512K iflag=direct status=none)
}

step=$(sed 's/.* step=\([a-z_]*\).*/\1/' /proc/cmdline)
trap 'journalctl -b -u "sizecache@*" --no-pager | tail -n 20; lsblk' ERR
set -E
"$step"
journalctl -b --no-pager | sed -n /sizecache/p | tail -n 40
echo "$step passed"
