# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Helpers for tests on disks with a request queue. Such a test blocks something for good, and
# sees what finishes all the same; or it counts requests. It never measures a time.

export HDD=/dev/hdd SSD=/dev/ssd
export NEVER_IDLE=(writeback_idle_ms 86400000)
# Every miss is cached, and nothing beside it.
export EXACT=(admission all insertion mru fetch_max_kb 0)
# In half seconds. The debug kernel is slow, and runs in real time.
PATIENCE=$([ -n "$STOCK" ] && echo 140 || echo 1200)

# queued_disks [HDD MIB] [SSD MIB] [HDD TAGS]: both read as zeros
queued_disks() {
	queued_disk hdd hdd "${1:-8192}" "${3:-8}" fua
	queued_disk ssd ssd "${2:-256}" 32 fua
}

# restore_ssd GIB STATE: a cache that is full of 64 KiB extents from all over 64 TiB, as vm/images.py left it
restore_ssd() {
	local piece

	for piece in "/run/job/full-$1-$2"/*; do
		dd if="$piece" of="$SSD" bs=1M oflag=direct,seek_bytes seek="${piece##*/}" status=none
	done
}

# switch DISK NAME VALUE
switch() {
	echo "$3" >"/sys/block/$1/test/$2"
}

# count DISK KEY
count() {
	[[ " $(<"/sys/block/$1/test/counters")" =~ \ $2=([0-9]+) ]] && echo "${BASH_REMATCH[1]}"
}

# Succeeds if a count compares so with a number, as in: counts hdd stalled -gt 0
counts() {
	test "$(count "$1" "$2")" "$3" "$4"
}

# growth DISK KEY COMMAND...: prints how much a count grew by while the command ran
growth() {
	local before

	before=$(count "$1" "$2")
	"${@:3}" >&2 || return
	echo $(($(count "$1" "$2") - before))
}

# io read|write [KEY=VALUE]...: send-io on the cached device
io() {
	send-io "$DEV" "$@"
}

is_running() {
	kill -0 "$1" 2>/dev/null
}

# finishes COMMAND...: the command succeeds, and does not hang
finishes() {
	local tries

	"$@" &
	for ((tries = 0; tries < PATIENCE; tries++)); do
		is_running $! || break
		sleep "$((tries < 20 ? 50 : 500))e-3"
	done
	! is_running $! || die "still waiting: $*"
	wait $! || die "failed: $*"
}

# The requests that the cached device has taken and not answered.
in_flight() {
	local reads writes

	read -r reads writes <"${SYS%/*}/inflight"
	echo $((reads + writes))
}

# Succeeds if the cached device has unanswered requests, and has stopped taking more.
is_backed_up() {
	local before

	before=$(in_flight)
	sleep 1
	((before > 0 && before == $(in_flight)))
}

# cache_range [KEY=VALUE]...: reads until all of it hits, under the EXACT knobs
cache_range() {
	io read "$@"
	eventually all_hit "$@"
}

all_hit() {
	[ "$(growth hdd reads io read "$@")" = 0 ]
}

device_number() {
	stat -Lc %Hr:%Lr "$1"
}
