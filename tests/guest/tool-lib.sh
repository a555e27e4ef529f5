# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Helpers for the scripts that test the sizecache command.

create() {
	sizecache create cached "$HDD" "$SSD" "$@"
	find_sysfs
}

says() {
	local output

	output=$("${@:2}")
	[[ $output == *"$1"* ]] || die "'${*:2}' did not say '$1', but: $output"
}

warns() {
	local output

	output=$("${@:2}" 2>&1)
	[[ $output == *"$1"* ]] || die "'${*:2}' did not warn '$1', but said: $output"
}

create_dirty() {
	create --mode writeback --set writeback_idle_ms=86400000
	scribble "$DEV" 4096 64
}

# Stops the cache, and forgets what a reboot would.
shut_down() {
	sizecache stop cached
	! dmsetup info cached.guard 2>/dev/null || dmsetup remove cached.guard
	rm -r /run/sizecache
}

# "disk NAME +0" brings it back.
unplug() {
	dmsetup remove "$1"
	losetup -d "$(cut -d' ' -f4 "/run/$1.table")"
}

# An /etc and a /boot of the test's own, with one kernel, and no program that builds an initramfs.
own_system() {
	local program

	trap 'umount -l /etc /boot /usr/*bin/{update-initramfs,mkinitramfs,dracut} 2>/dev/null || true' EXIT
	for program in /usr/*bin/{update-initramfs,mkinitramfs,dracut}; do
		[ ! -e "$program" ] || mount --bind /dev/null "$program"
	done
	mount -t tmpfs etc /etc
	mount -t tmpfs boot /boot
	mkdir /etc/bin
	PATH=/etc/bin:$PATH
	unset SIZECACHE_CONFIG_DIR
	touch /boot/vmlinuz-1
	echo old >/boot/initrd.img-1
}

# stub PROGRAM SCRIPT
stub() {
	printf '#!/bin/sh\n%s\n' "$2" >"/etc/bin/$1"
	chmod +x "/etc/bin/$1"
}

# stub_builder PROGRAM [FILE]: does what the hooks do, or with another FILE, those of release 1.0.
# Its image begins with a plain archive, as for microcode.
stub_builder() {
	stub "$1" "echo \"\$*\" >>/boot/calls; cd /; touch etc/sizecache/in-initramfs ${2:-etc/sizecache/reads-format-2} boot/dm-sizecache.ko
		echo boot/dm-sizecache.ko | cpio --quiet -o -H newc >boot/initrd.img-1
		find etc/sizecache | cpio --quiet -o -H newc | gzip -1 >>boot/initrd.img-1
		rm -f etc/sizecache/in-initramfs etc/sizecache/reads-format-2"
}

# of NAME KEY: a figure of any cache
of() {
	local status

	status=" $(dmsetup status "$1")"
	status=${status#* "$2"=}
	echo "${status%% *}"
}

# has NAME KEY COMPARISON VALUE
has() {
	test "$(of "$1" "$2")" "$3" "$4"
}

# Forgets what a reboot would, but for the disks. The tool has no say in it.
lose_devices() {
	local name

	for name; do
		! dmsetup info "$name" >/dev/null 2>&1 || dmsetup remove --retry "$name"
		! dmsetup info "$name.guard" >/dev/null 2>&1 || dmsetup remove "$name.guard"
	done
	rm -rf /run/sizecache
}

is_blank() {
	cmp -n "$MIB" "/run/$1.img" /dev/zero
}

# The KiB of a disk's file that have not been discarded.
allocated() {
	echo $(($(stat -c %b "/run/$1.img") / 2))
}

# enlarge DISK SIZE
enlarge() {
	local loop

	loop=$(cut -d' ' -f4 "/run/$1.table")
	truncate -s "$2" "/run/$1.img"
	losetup -c "$loop"
	swap_table "$1" "0 $(blockdev --getsz "$loop") linear $loop 0"
}
