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

# "disk ssd +0" brings it back.
unplug_ssd() {
	dmsetup remove ssd
	losetup -d "$(cut -d' ' -f4 /run/ssd.table)"
}
