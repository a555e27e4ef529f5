#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# One step of tests/test_boot.py, named on the kernel's command line.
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
	timeout 200 bash -c "until $1; do sleep 1; done"
}

is_hidden() {
	udevadm info "$(disk "$1")" >/run/info
	grep -q ID_FS_TYPE=sizecache_origin /run/info
	test "$(grep -c -e by-uuid -e lvm-pv-uuid /run/info || true)" = 0
	grep -q by-path /run/info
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

create() {
	mkdir /data /volume
	mkfs.ext4 -q "$(disk hdd1)"
	mount "$(disk hdd1)" /data
	write_file data 32
	umount /data
	vgcreate -q group "$(disk hdd2)"
	lvcreate -qy -n volume -L 64M group
	mkfs.ext4 -q /dev/group/volume
	vgchange -an group

	sizecache create data "$(disk hdd1)" "$(disk ssd1)"
	sizecache create pool "$(disk hdd2)" "$(disk ssd2)" --mode writeback --set writeback_idle_ms=86400000
	udevadm settle
	await 'test -e /dev/group/volume'
	echo "UUID=$(blkid -o value -s UUID /dev/mapper/data) /data ext4 nofail 0 2" >>/etc/fstab
	echo "/dev/group/volume /volume ext4 nofail 0 2" >>/etc/fstab
	systemctl daemon-reload
	mount -a
	write_file volume 1
	check_data
	check_volume
}

reordered() {
	check_data
	check_volume
	test "$(figure data hit_bytes)" -ge $((16 << 20))
	write_file volume 1
	test "$(figure pool dirty_bytes)" -gt 0
}

without_ssds() {
	check_data
	sizecache status data | grep 'cache device is missing'
	write_file data 32
	await 'dmsetup info pool.guard'
	is_hidden hdd2
	test ! -e /dev/group/volume
}

ssds_return_late() {
	local target

	for target in 2 0 3 1; do
		echo "0 $target 0" | tee /sys/bus/virtio/devices/*/host*/scsi_host/host*/scan
		sleep 5
	done
	await 'test -e /dev/group/volume -a -e /dev/mapper/data'
	udevadm settle
	systemctl start data.mount volume.mount
	check_data
	check_volume

	umount /data
	sizecache remove data
	udevadm settle
	udevadm info "$(disk hdd1)" | grep by-uuid
	sizecache create data "$(disk hdd1)" "$(disk ssd1)" --early
}

early() {
	check_data
	check_volume
	# The initramfs, and not the unit, has started it.
	dmesg | grep -m 1 -e 'dm_sizecache: loading' -e 'systemd.*running in system mode' >/run/first || true
	grep -q dm_sizecache /run/first
}

step=$(sed 's/.* step=\([a-z_]*\).*/\1/' /proc/cmdline)
trap 'journalctl -b -u "sizecache@*" --no-pager; lsblk' ERR
set -E
"$step"
echo "$step passed"
