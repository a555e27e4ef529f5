# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# A request waits only for its own work: not for flushes, floods or write-back.

# shellcheck source=tests/guest/queued.sh
. "$ROOT/tests/guest/queued.sh"

# A block in each 2 MiB of 4 GiB.
SCATTERED=(stride=2M count=2048 shuffle=1 depth=8)
FEW_FLUSHES=4
FEW_OPERATIONS=8
FLOOD=5000

# Rewrites cached blocks, and then misses and writes on twice as much as a 32 MiB cache holds.
rewrite_and_churn() {
	io write "${SCATTERED[@]}"
	io read at=5G size=64K stride=1M count=512 shuffle=1 depth=8 &
	io write at=6G size=64K stride=1M count=512 shuffle=1 depth=8
	wait $!
}

# start_with_scattered_blocks SSD-MIB
start_with_scattered_blocks() {
	queued_disks 8192 "$1"
	start "${EXACT[@]}"
	cache_range "${SCATTERED[@]}"
	sync "$DEV"
	# Long enough for the journal to map them.
	sleep 10
}

test_rewrites_and_misses_wait_for_no_origin_flush() {
	start_with_scattered_blocks 32
	switch hdd stall_flushes 1
	finishes rewrite_and_churn
	expect evictions -gt 0
	expect state = ok
}

test_own_flushes_are_rare_in_a_small_cache() {
	start_with_scattered_blocks 32
	holds "$(growth hdd flushes rewrite_and_churn) <= $FEW_FLUSHES"
}

test_own_flushes_are_rare_in_a_large_cache() {
	start_with_scattered_blocks 4096
	holds "$(growth hdd flushes rewrite_and_churn) <= $FEW_FLUSHES"
}

# The rewrites use up the free space many times, so each round needs a commit.
test_absorbed_writes_wait_for_no_origin_flush() {
	queued_disks 8192 32
	start writeback "${EXACT[@]}" "${NEVER_IDLE[@]}"
	message partition /capped max_bytes "$MIB"
	switch hdd stall_flushes 1
	# This leaves the origin with something to flush.
	finishes in_cgroup capped io write at=1G size=1M count=16
	counts hdd writes -gt 0
	finishes io read at=2G size=64K stride=1M count=64
	for _ in {1..12}; do
		finishes io write size=64K stride=1M count=64 shuffle=1 depth=8
	done
	expect dirty_bytes -ge $((4 * MIB))
	holds "$(count hdd write_bytes) <= 16 * MIB"
}

# Buffered writes from the cgroup "flood". They have a device and so a page cache of their own,
# or else every flush of the cached device would wait for them before it was even sent.
flood_stalled_hdd() {
	dmsetup create flood --table "0 $((4096 * 2048)) linear $DEV $((4096 * 2048))"
	sync "$DEV"
	switch hdd stall 1
	in_cgroup flood send-io /dev/mapper/flood write stride=512K count=$FLOOD shuffle=1 buffered=1 fsync=$FLOOD &
	FLOODER=$!
	eventually counts hdd stalled -gt 0
	eventually is_backed_up
}

end_flood() {
	is_running "$FLOODER"
	switch hdd stall 0
	wait "$FLOODER"
}

hits_of_every_shape() {
	io read size=4K count=64 depth=8
	io read size=128K count=16 depth=4
	io read size=1M count=4
	io read size=4M
	io read at=512 size=512 stride=4608 count=16
	io read at=1536 size=300K count=8
}

test_hits_pass_a_flood_of_writes() {
	queued_disks
	start "${EXACT[@]}"
	cache_range size=64K count=64
	flood_stalled_hdd
	finishes hits_of_every_shape
	end_flood
}

test_flood_pushes_back_on_its_maker() {
	queued_disks
	start
	flood_stalled_hdd
	holds "$(in_flight) < $FLOOD / 2"
	end_flood
}

# The flood may keep only 1 MiB in the cache, so the rest of it is bound for the HDD.
test_absorbed_writes_and_their_flushes_pass_a_flood_of_writes() {
	queued_disks
	start writeback "${EXACT[@]}" "${NEVER_IDLE[@]}"
	message partition /flood max_bytes "$MIB"
	cache_range size=64K count=64
	flood_stalled_hdd
	finishes hits_of_every_shape
	finishes io write at=1G stride=1M count=200 depth=8
	finishes io write at=2G stride=1M count=20 fsync=1
	finishes io write at=3G stride=1M count=20 fua=1
	end_flood
}

test_hits_and_absorbed_writes_pass_a_flood_of_misses() {
	local reader

	queued_disks
	start writeback "${EXACT[@]}" "${NEVER_IDLE[@]}"
	cache_range size=64K count=64
	sync "$DEV"
	switch hdd stall 1
	io read at=4G stride=1M count=1000 depth=1000 &
	reader=$!
	eventually is_backed_up
	finishes hits_of_every_shape
	finishes io write at=1G stride=1M count=200 depth=8 fsync=20
	switch hdd stall 0
	wait $reader
}

test_synced_appends_are_absorbed() {
	queued_disks
	start writeback "${NEVER_IDLE[@]}"
	holds "$(growth hdd writes io write size=8K count=1500 fsync=1) < 15"
	holds "$(growth hdd writes io write at=1G size=8K count=1500 fua=1) < 15"
}

test_synced_appends_to_a_file_are_absorbed() {
	queued_disks 256
	mkfs.ext4 -q -b 4096 -J size=16 -E lazy_itable_init=0,lazy_journal_init=0,nodiscard "$HDD"
	start writeback "${NEVER_IDLE[@]}"
	mount "$DEV" /run/mnt
	holds "$(growth hdd writes dd if=/dev/zero of=/run/mnt/log bs=8K count=400 oflag=dsync status=none) < 10"
}

# Without a scheduler, and with tags to spare, all that the cache has sent is at the disk.
# few_writes_precede_a_miss COMMAND...: the command sets write-back going
few_writes_precede_a_miss() {
	local reads

	queued_disks 8192 32 64
	echo none >/sys/block/hdd/queue/scheduler
	start writeback "${EXACT[@]}" "${NEVER_IDLE[@]}"
	io write "${SCATTERED[@]}" fsync=2048
	expect dirty_bytes -eq $((8 * MIB))
	# The disk stops with write-back in full swing. A round number could be the last write of a batch.
	switch hdd stall_after_bytes $((2 * MIB + 3 * 4096))
	"$@"
	eventually counts hdd stalled -gt 0
	sleep 2
	holds "$(count hdd stalled) <= $FEW_OPERATIONS"
	reads=$(count hdd reads)
	io read at=5G &
	eventually counts hdd reads -gt "$reads"
	holds "$(count hdd stalled) <= $FEW_OPERATIONS + 1"
	switch hdd stall 0
	wait $!
	drain
}

test_idle_write_back_keeps_little_ahead_of_a_miss() {
	few_writes_precede_a_miss message writeback_idle_ms 100
}

test_drain_keeps_little_ahead_of_a_miss() {
	few_writes_precede_a_miss message drain
}

test_forced_write_back_keeps_little_ahead_of_a_miss() {
	few_writes_precede_a_miss message dirty_percent 5
}
