# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# The guest's side of make bench ARGS='--costs locks': the longest hold of any of the cache's spinlocks.

# shellcheck source=tests/guest/queued.sh
. "$ROOT/tests/guest/queued.sh"

LONGEST=/sys/module/lock_timer/parameters/longest
# The origin is dm-zero, which takes discards.
export HDD=/dev/mapper/hdd
ORIGIN="0 $((2 ** 37)) zero"
KNOBS=(writeback "${EXACT[@]}" "${NEVER_IDLE[@]}" retire_seconds 0)
TENANT_EXTENTS=50000

# while_doing WORDS COMMAND...: what the command leaves to the background is measured with it
while_doing() {
	local ns taker releaser holds

	echo 0 >$LONGEST
	"${@:2}"
	sleep 3
	read -r ns taker releaser holds <$LONGEST
	((holds > 0)) || die "no hold was timed"
	[ "$taker" = "$releaser" ] || taker+=" to $releaser"
	printf '  %9.1f µs  %-30s %s\n' "${ns}e-3" "$1" "$taker"
}

reload_in_a_checkpoint() {
	dmsetup reload cached --table "$(table "${KNOBS[@]}")"
	dmsetup resume cached &
	sleep 2
	switch ssd stall 0
	wait $!
}

mixed_io() {
	io read at=1024G size=16K stride=1M count=3000 shuffle=1 depth=8 &
	io write at=1024G size=64K stride=1M count=3000 shuffle=1 depth=8 fsync=32
	wait $!
	io read at=1024G size=1M count=100 depth=4
	drain
}

fill_tenant() {
	in_cgroup tenant io write at=2048G stride=16M count=$TENANT_EXTENTS shuffle=1 depth=32
	holds "$(share /tenant dirty_bytes) >= $TENANT_EXTENTS * 4096 * 9 / 10"
}

tenant_is_retired() {
	! partition /tenant >/dev/null
}

remove_tenant() {
	rmdir /sys/fs/cgroup/tenant
	eventually tenant_is_retired
}

# They are the last extents of the index, so a search for them goes all the way.
lose_blocks() {
	io write at=65535G stride=1M count=16 fsync=16
	break_disk hdd
	drain_in_vain
}

drain_in_vain() {
	message drain
	eventually is lost_bytes -eq $((16 * 4096))
}

# The cache may have retried them by itself already, so they are lost once more.
retry_lost_blocks() {
	drain_in_vain
	swap_table hdd "$ORIGIN"
	drain
}

discard_everything() {
	blkdiscard --force "$DEV" 2>/dev/null
	expect cached_bytes -eq 0
}

# cost_of_locks MODULE: the cache, as built with lock-timer.h
cost_of_locks() {
	load_modules
	rmmod dm_sizecache
	insmod "$MODULES/tests/devices/lock-timer.ko"
	insmod "$1"
	dmsetup create hdd --table "$ORIGIN"
	queued_disk ssd ssd 65536 32 fua
	restore_ssd 64 crashed
	switch ssd stall_after_bytes "$MIB"
	start "${KNOBS[@]}"
	echo "The longest hold of a spinlock, at $(figure extents) extents"
	eventually counts ssd stalled -gt 0
	while_doing 'reloading in a checkpoint' reload_in_a_checkpoint
	while_doing 'mixed I/O' mixed_io
	while_doing "$TENANT_EXTENTS writes of a cgroup" fill_tenant
	while_doing 'removing that cgroup' remove_tenant
	while_doing 'draining its writes' drain
	while_doing 'losing dirty blocks' lose_blocks
	while_doing 'reading lost_ranges' expect lost_ranges != ''
	while_doing 'retrying the lost blocks' retry_lost_blocks
	while_doing 'discarding everything' discard_everything
	! dmesg | grep -E "$WARNINGS"
}
