#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# dracut's module-setup.sh: puts the module, the tool and the caches' records into the initramfs.

check() {
	require_binaries @SBINDIR@/sizecache || return 1
	# Every record goes in, so that no origin is taken for a plain disk.
	compgen -G "${dracutsysrootdir:-}/etc/sizecache/*.conf" >/dev/null || return 255
}

depends() {
	echo dm
}

installkernel() {
	hostonly='' instmods loop dm-sizecache crc32c_generic crc32c-intel
	modinfo -k "${kernel:?}" dm-sizecache >/dev/null 2>&1 || @HELPERDIR@/early-boot warn "$kernel"
}

install() {
	local record

	inst_multiple @SBINDIR@/sizecache @HELPERDIR@/early-boot cat mkdir
	inst_simple @UDEVDIR@/63-sizecache.rules /etc/udev/rules.d/63-sizecache.rules
	for record in "${dracutsysrootdir:-}"/etc/sizecache/*.conf; do
		inst_simple "/etc/sizecache/${record##*/}"
	done
	touch "${initdir:?}/etc/sizecache/in-initramfs" "$initdir/etc/sizecache/reads-format-2"
	inst_hook initqueue/settled 90 "${moddir:?}/sizecache-settled.sh"
	inst_hook initqueue/finished 90 "$moddir/sizecache-finished.sh"
	inst_hook pre-pivot 90 "$moddir/sizecache-pivot.sh"
	dracut_need_initqueue
}
