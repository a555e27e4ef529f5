# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# A guest that is killed while it writes files. The host keeps the list of those that were fsynced.

contents() {
	seq -f "$1 %g" $(($1 % 7 * 3000 + 10))
}

check_files() {
	local number

	while read -r number; do
		contents "$number" | cmp - "/run/mnt/$number"
	done <synced
}

# kill_round FILESYSTEM MODE FIRST-FILE: with no first file, checks and ends
kill_round() {
	local number

	export HDD=/dev/vda SSD=/dev/vdb
	load_modules
	load virtio_blk "$1"
	mkdir /run/mnt
	[ -e synced ] || "mkfs.$1" -q "$HDD"
	: >>synced
	start "$2"
	mount "$DEV" /run/mnt
	check_files
	if [ $# = 2 ]; then
		umount /run/mnt
		drain
		stop
		mount "$HDD" /run/mnt
		check_files
		return
	fi
	for ((number = $3; ; number++)); do
		contents $number >"/run/mnt/$number"
		sync "/run/mnt/$number"
		echo $number >>synced
		contents $number >/run/mnt/unsynced
	done
}
