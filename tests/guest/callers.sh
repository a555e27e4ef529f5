# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# The disks see who asked for a request and how, and a caller's limits hold up nobody else.

# shellcheck source=tests/guest/queued.sh
. "$ROOT/tests/guest/queued.sh"

IDLE_CLASS=3 REAL_TIME_CLASS=1
# Far apart, so that none are merged.
ROW=(size=16K stride=4M count=32 shuffle=1)

priorities_reach_the_origin() {
	queued_disks
	echo "$1" >/sys/block/hdd/queue/scheduler
	start
	holds "$(growth hdd idle_reads io read at=1G "${ROW[@]}" class=$IDLE_CLASS) >= 32"
	holds "$(growth hdd rt_reads io read at=2G "${ROW[@]}" class=$REAL_TIME_CLASS) >= 32"
	holds "$(growth hdd idle_writes io write at=3G "${ROW[@]}" class=$IDLE_CLASS) == 32"
	holds "$(growth hdd rt_writes io write at=2G "${ROW[@]}" class=$REAL_TIME_CLASS) == 32"
	# Nothing of a caller's priority sticks to a worker.
	holds "$(growth hdd idle_reads io read at=4G "${ROW[@]}") == 0"
	holds "$(growth hdd rt_writes io write at=5G "${ROW[@]}") == 0"
}

test_priorities_reach_the_origin_under_mq_deadline() {
	priorities_reach_the_origin mq-deadline
}

test_priorities_reach_the_origin_under_bfq() {
	load bfq
	priorities_reach_the_origin bfq
}

two_idle_streams() {
	run_fio --rw=read --bs=64k --size=16M --numjobs=2 --offset_increment=1G --thinktime=2ms --prioclass=$IDLE_CLASS
}

test_guesses_have_their_readers_priority() {
	queued_disks
	start
	holds "$(growth hdd reads two_idle_streams) == $(count hdd idle_reads)"
	expect staged_hit_bytes -gt $((16 * MIB))
}

# charged CGROUP KEY: a figure of the cgroup's io.stat for the origin
charged() {
	local pattern

	pattern="$(device_number "$HDD") [^:]*$2=([0-9]+)"
	if [[ $(<"/sys/fs/cgroup/$1/io.stat") =~ $pattern ]]; then echo "${BASH_REMATCH[1]}"; else echo 0; fi
}

test_the_origin_charges_the_callers_cgroup() {
	queued_disks
	start
	in_cgroup reader io read at=1G "${ROW[@]}"
	holds "$(charged reader rbytes) >= 32 * 16384"
	in_cgroup writer io write at=2G "${ROW[@]}"
	holds "$(charged writer wbytes) == 32 * 16384"
	in_cgroup buffered io write at=3G "${ROW[@]}" buffered=1 fsync=32
	holds "$(charged buffered wbytes) == 32 * 16384"
}

test_sync_and_fua_reach_the_origin() {
	queued_disks
	start
	holds "$(growth hdd sync_writes io write at=1G "${ROW[@]}") == 32"
	holds "$(count hdd fua_writes) == 0"
	holds "$(growth hdd fua_writes io write at=2G "${ROW[@]}" fua=1) == 32"
}

test_metadata_flag_reaches_the_origin() {
	local reads writes

	queued_disks 64
	mkfs.ext4 -q -b 4096 -E lazy_itable_init=0,nodiscard "$HDD"
	start "${EXACT[@]}"
	reads=$(count hdd meta_reads) writes=$(count hdd meta_writes)
	mount -t ext4 "$DEV" /run/mnt
	mkdir /run/mnt/folder
	umount /run/mnt
	holds "$(count hdd meta_writes) > $writes"
	holds "$(count hdd meta_reads) > $reads"
}

# throttled DEVICE rbps|wbps COMMAND...: starts the command in a cgroup that may move two bytes a second
throttled() {
	mkdir /sys/fs/cgroup/slow
	echo "$(device_number "$1") $2=2" >/sys/fs/cgroup/slow/io.max
	in_cgroup slow "${@:3}" &
	SLOW=$!
	eventually is_backed_up_or_done
}

is_backed_up_or_done() {
	! is_running "$SLOW" || is_backed_up
}

expect_throttled() {
	is_running "$SLOW" || die "io.max did not hold the cgroup back"
}

end_throttling() {
	let_io_go_on
	wait "$SLOW"
}

# Twice as much as the cache holds, so that its space has to be used again.
churn() {
	io read at=5G size=64K stride=1M count=512 shuffle=1 depth=8
	io write at=6G size=64K stride=1M count=512 shuffle=1 depth=8 fsync=64
}

# slow_hits_hold_up_nobody [KEY=VALUE]...: the throttled reads, within the first 8 MiB
slow_hits_hold_up_nobody() {
	queued_disks 8192 32
	start writeback "${EXACT[@]}" partitioning off
	cache_range size=1M count=8
	throttled "$SSD" rbps io read "$@"
	finishes io read size=1M count=8
	finishes io write size=64K count=128 fsync=128
	finishes churn
	end_throttling
}

test_hits_throttled_on_the_ssd_hold_up_nobody() {
	slow_hits_hold_up_nobody size=16K count=400 depth=400
}

test_unaligned_hits_throttled_on_the_ssd_hold_up_nobody() {
	slow_hits_hold_up_nobody at=512 size=16K count=400 depth=400
}

# The cache may write the SSD in its own name, and then the limit does not apply.
test_writes_throttled_on_the_ssd_hold_up_nobody() {
	queued_disks 8192 32
	start writeback "${EXACT[@]}" partitioning off
	throttled "$SSD" wbps io write stride=1M count=400 depth=400
	finishes io read stride=1M count=400 depth=8
	finishes churn
	end_throttling
}

test_misses_throttled_on_the_origin_hold_up_nobody() {
	queued_disks 8192 32
	start "${EXACT[@]}"
	throttled "$HDD" rbps io read size=64K stride=1M count=600 depth=600
	expect_throttled
	finishes io read size=64K stride=1M count=100 depth=8
	finishes io write at=100M size=64K stride=1M count=100 depth=8 fsync=100
	finishes churn
	# The cache still takes in other callers' misses.
	finishes cache_range at=2G size=64K count=16
	expect_throttled
	end_throttling
}

test_writes_throttled_on_the_origin_hold_up_nobody() {
	queued_disks 8192 32
	start "${EXACT[@]}"
	cache_range size=64K stride=1M count=50
	throttled "$HDD" wbps io write size=64K stride=1M count=600 depth=600
	expect_throttled
	finishes io read size=64K stride=1M count=100 depth=8
	finishes churn
	finishes cache_range at=2G size=64K count=16
	expect_throttled
	end_throttling
}
