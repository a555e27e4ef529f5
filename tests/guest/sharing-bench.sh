# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# The guest's side of make bench's sharing jobs: four 7200 rpm disks with request queues, and one SSD.

# shellcheck source=tests/guest/bench.sh
. "$ROOT/tests/guest/bench.sh"

DISKS=(0 1 2 3)

# attach_shared KNOB...
attach_shared() {
	local disk

	for disk in "${DISKS[@]}"; do
		NAME=cached$disk HDD=/dev/hdd$disk attach writethrough sizecache share "$disk" "$@"
		DEVICES[disk]=$DEV
	done
}

# attach_quarters KNOB...
attach_quarters() {
	local disk sectors

	sectors=$(($(blockdev --getsz "$SSD") / 4))
	for disk in "${DISKS[@]}"; do
		dmsetup create "quarter$disk" --table "0 $sectors linear $SSD $((disk * sectors))"
		NAME=cached$disk HDD=/dev/hdd$disk SSD=/dev/mapper/quarter$disk attach writethrough sizecache "$@"
		DEVICES[disk]=$DEV
	done
}

# attach_bcache [BUCKET [FILE VALUE]...]: the files are those of a backing device in sysfs
attach_bcache() {
	local disk at

	make-bcache --bucket "${1:-64k}" --block 512 -C "$SSD" -B "${DISKS[@]/#//dev/hdd}" >/dev/null
	echo "$SSD" >/sys/fs/bcache/register
	# Or else it would send hits to the disks while the SSD is busy with another disk's data.
	echo 0 | tee /sys/fs/bcache/*-*/congested_{read,write}_threshold_us >/dev/null
	for disk in "${DISKS[@]}"; do
		echo "/dev/hdd$disk" >/sys/fs/bcache/register
		DEVICES[disk]=/dev/$(basename "$(readlink -f "/sys/block/hdd$disk/bcache/dev")")
		for ((at = 2; at < $#; at += 2)); do
			echo "${@:at+1:1}" >"/sys/block/hdd$disk/bcache/${!at}"
		done
	done
}

# tally DISK: the reads that hit and all reads, since the start, and the bytes cached, which bcache does not tell
tally() {
	local stats=/sys/block/hdd$1/bcache/stats_total hits

	if [ -d "$stats" ]; then
		hits=$(($(<"$stats/cache_hits") + $(<"$stats/cache_bypass_hits")))
		echo "[$hits, $((hits + $(<"$stats/cache_misses") + $(<"$stats/cache_bypass_misses"))), null]"
	else
		hits=$(counter "cached$1" hits)
		echo "[$hits, $((hits + $(counter "cached$1" misses) + $(counter "cached$1" partial_hits)))," \
			"$(counter "cached$1" cached_bytes)]"
	fi
}

# replay_phase PHASE: each disk replays PHASE-DISK.csv, all at once
replay_phase() {
	local disk replays=()

	cp "$1"-?.csv /run
	for disk in "${DISKS[@]}"; do
		/run/replay-trace "/run/$1-$disk.csv" "${DEVICES[disk]}" >"/run/$1-$disk.json" &
		replays+=($!)
	done
	for disk in "${DISKS[@]}"; do
		wait "${replays[disk]}"
	done
	# bcache adds its counters up on a timer.
	sleep 30
	for disk in "${DISKS[@]}"; do
		tally "$disk" >"$1-$disk.tally"
	done
	cp /run/"$1"-?.json .
	counter flash written_bytes >"$1.ssd"
}

# serve_four SSD-MIB shared|quarters|bcache [OPTION]...
serve_four() {
	local disk

	for disk in "${DISKS[@]}"; do
		queued_disk "hdd$disk" hdd $((1 << 18)) 32
	done
	model ssd /dev/ram1 $(($1 + 64)) flash
	carve_ssd /dev/mapper/flash "$1"
	"attach_$2" "${@:3}"
	# From RAM, so that the four start together.
	cp "$ROOT/build/programs/replay-trace" /run
	replay_phase cold
	replay_phase warm
}
