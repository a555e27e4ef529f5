# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# The guest's side of make bench and make demo.

META=/dev/mapper/meta MOUNT=/run/mnt
# shellcheck source=tests/bench/caches.sh
. "$ROOT/tests/bench/caches.sh"
load_modules
load dm-cache-smq bcache
mkdir "$MOUNT"

# bench_disks HDD-MIB SSD-MIB
bench_disks() {
	model hdd /dev/ram0 "$1"
	model ssd /dev/ram1 $(($2 + 64)) flash
	carve_ssd /dev/mapper/flash "$2"
}

carve_ssd() {
	dmsetup create ssd --table "0 $(($2 * 2048)) linear $1 0"
	dmsetup create meta --table "0 131072 linear $1 $(($2 * 2048))"
	dd if=/dev/zero of="$SSD" bs=1M count=1 oflag=direct status=none
	dd if=/dev/zero of="$META" bs=1M count=1 oflag=direct status=none
}

# detach CACHE: removes it and its disks
detach() {
	if [ "$1" = bcache ]; then
		echo 1 >"$BCACHE/stop"
		echo 1 >"$(echo /sys/fs/bcache/*-*)/stop"
		eventually bcache_is_gone
	fi
	clean_up
}

bcache_is_gone() {
	[ ! -e "$BCACHE" ] && [ "$(dmsetup info -c --noheadings -o open ssd)" = 0 ] && sleep 2
}

# counter DEVICE KEY
counter() {
	[[ $(dmsetup status "$1") =~ \ $2=([0-9]+) ]] && echo "${BASH_REMATCH[1]}"
}

# drive_disks HDD-MIB SSD-MIB: a 7200 rpm disk with a request queue
drive_disks() {
	HDD=/dev/hdd
	queued_disk hdd hdd "$1" 32
	model ssd /dev/ram1 $(($2 + 64)) flash
	carve_ssd /dev/mapper/flash "$2"
}

# bench JOB SSD-MIB MODE CACHE [OPTION]...: leaves a report in JOB.json, and the bytes written to the SSD in JOB.ssd
bench() {
	local written

	if [[ $1 = trace-* ]]; then drive_disks $((1 << 20)) "$2"; else drive_disks $(($2 * 128)) "$2"; fi
	attach "${@:3}"
	export_sizes "$2"
	prepare_job "$1"
	written=$(counter flash written_bytes)
	if [[ $1 = trace-* ]]; then
		cp "$1" /run/trace
		replay-trace /run/trace "$DEV" >/run/report.json
	else
		run_job "$1" /run
	fi
	[ "$3" != writeback ] || write_back "$4"
	cp /run/report.json "$1.json"
	echo $(($(counter flash written_bytes) - written)) >"$1.ssd"
	detach "$4"
}

demo_pass() {
	local busy hits=0 reads=0 share=-

	[ "$1" = 'no cache' ] || hits=$(counter cached hits)
	busy=$(counter hdd busy_us)
	mount -o ro "$DEV" "$MOUNT"
	fio --name=demo --opendir=$MOUNT/files --readonly --rw=read --bs=4k --file_service_type=random:1000 \
		--randseed=1 --output-format=json --output=/run/demo.json >/dev/null 2>&1
	umount "$MOUNT"
	if [ "$1" != 'no cache' ]; then
		reads=$(($(counter cached hits) + $(counter cached misses) + $(counter cached partial_hits)))
		share=$((100 * ($(counter cached hits) - hits) / (reads - READS)))% READS=$reads
	fi
	printf '%-10s %11.2f ms %7s %10.2f s\n' "$1" "$(jq '.jobs[0].read.clat_ns.mean / 1e6' /run/demo.json)" "$share" \
		"$(($(counter hdd busy_us) - busy))e-6"
}

demo() {
	echo "Making an ext4 filesystem of 500 files on a modelled 10k rpm disk"
	mkdir -p /run/tree/files
	fio --name=file --directory=/run/tree/files --nrfiles=500 --filesize=4k-128k --openfiles=1 --rw=write \
		--fallocate=none --output=/dev/null
	mkfs.ext4 -q -d /run/tree /dev/ram0 1G
	bench_disks 1024 256
	echo "Reading them all with fio, three times"
	printf '\n%-10s %14s %7s %12s\n' '' 'mean latency' hits 'HDD time'
	attach writethrough none
	demo_pass 'no cache'
	stop
	start
	READS=0
	demo_pass cold
	demo_pass warm
	echo
	sizecache status cached
}

# Disks that take no time but the CPU's.
ram_disks() {
	dd if=/dev/zero of=/dev/ram0 bs=1M count=80 oflag=direct status=none
	dmsetup create hdd --table "0 $((2 ** 21)) linear /dev/ram0 0"
	carve_ssd /dev/ram1 256
}

# In virtual time, nanoseconds are instructions. dm-cache takes many passes to cache everything.
instructions_per_hit() {
	run_fio --rw=randread --size="$1M" --loops="$3" --bs="$2" --thinktime=200
	sleep 2
	run_fio --rw=randread --bs=4k --size="$1M" --io_size=200M --norandommap --output-format=json
	jq '.jobs[0] | .job_runtime * 1e6 / .read.total_ios | round' /run/fio.out
}

cost_of_hits() {
	local setup

	echo "Instructions for a 4 KiB direct read that hits, through fio, on RAM disks"
	for setup in '32 64k 1 none' '32 64k 40 dm-cache' '32 64k 3 bcache' '32 64k 2 sizecache' \
		'32 64k 2 sizecache checksums off' '8 4k 2 sizecache fetch_max_kb 0' '80 4k 2 sizecache fetch_max_kb 0'; do
		read -ra setup <<<"$setup"
		ram_disks
		attach writethrough "${setup[@]:3}"
		echo "  $(instructions_per_hit "${setup[@]:0:3}") with ${setup[*]:3}, ${setup[0]} MiB cached by reads of ${setup[1]}"
		detach "${setup[3]}"
	done
}

# The time includes the work that a write leaves to the background, since there is one CPU.
instructions_per_write() {
	run_fio --rw=randread --size=32M --loops="$1" --bs=64k --thinktime=200
	sleep 2
	run_fio --rw=randwrite --bs=4k --size=32M --io_size=100M --norandommap --output-format=json
	jq '.jobs[0] | .job_runtime * 1e6 / .write.total_ios | round' /run/fio.out
}

cost_of_writes() {
	local setup passes cache modes mode

	echo "Instructions for a 4 KiB direct write, through fio, on RAM disks, among 32 MiB that were read before"
	for setup in '1 none passthrough' '40 dm-cache writethrough writeback passthrough' '3 bcache writethrough writeback writearound none' \
		'2 sizecache writethrough writeback writearound passthrough'; do
		read -r passes cache modes <<<"$setup"
		for mode in $modes; do
			ram_disks
			attach "$mode" "$cache"
			echo "  $(instructions_per_write "$passes") with $cache, in mode $mode"
			detach "$cache"
		done
	done
}

# depth_share SLOWER SIZE ENGINE [OPTION]...: an SSD that is SLOWER times as slow stands for a CPU that much faster.
depth_share() {
	local device rates=()

	swap_table ssd "0 $((256 * 2048)) model /dev/ram1 0 $((500 / $1)) $((10 * $1)) $((80 * $1)) 500"
	for device in ssd cached linear; do
		DEV=/dev/mapper/$device run_fio --readonly --rw=randread --size=128M --norandommap --iodepth=32 --time_based \
			--runtime=$((300 * $1))ms --output-format=json --bs="$2" --ioengine="$3" "${@:4}"
		rates+=("$(jq '.jobs[0].read.bw' /run/fio.out)")
	done
	echo "  $2, $3, $1 instructions a ns: $((100 * rates[1] / rates[0]))% of $((rates[0] / 1024)) MiB/s;" \
		"dm-linear $((100 * rates[2] / rates[0]))%"
}

cost_of_depth() {
	echo "Hits at depth 32, as a share of the modelled SSD's own throughput"
	model_disks 1024 256
	dmsetup create linear --table "0 $((256 * 2048)) linear $SSD 0"
	start admission all
	warm 0 128 1M
	depth_share 1 1m libaio
	depth_share 1 4k libaio
	depth_share 2 4k libaio
	depth_share 1 4k io_uring --gtod_reduce=1 --fixedbufs --registerfiles --iodepth_batch_submit=16 \
		--iodepth_batch_complete_min=16
}

# stream_rate DEVICE STREAMS: in MB/s
stream_rate() {
	DEV=$1 run_fio --readonly --rw=read --bs=1m --ioengine=libaio --iodepth=4 --numjobs="$2" --size=$((480 / $2))M \
		--offset_increment=$((480 / $2))M --thread --group_reporting --output-format=json
	jq '.jobs[0].read.bw_bytes / 1e6 | round' /run/fio.out
}

cost_of_detours() {
	local setup rate streams

	echo "Streaming 480 MiB of cached data, in MB/s"
	for setup in '1000 1' '200 6'; do
		read -r rate streams <<<"$setup"
		model_disks 1024 512
		swap_table hdd "0 $((1024 * 2048)) model /dev/mapper/zeros 7200 $rate 0 0 0"
		start admission all
		warm 0 480 1M
		echo "  $streams at a time, on an origin of $rate: $(stream_rate "$DEV" "$streams") through the cache," \
			"$(stream_rate "$HDD" 1) for one from the origin, $(stream_rate "$SSD" "$streams") from the SSD"
		clean_up
	done
}

# A full cache of $1 GiB, whose data is zeros that take no memory.
full_cache() {
	dmsetup create hdd --table "0 $((2 ** 37)) zero"
	model ssd /dev/ram1 $(($1 * 1024))
	fill-metadata "$SSD" "$2"
}

cost_of_memory() {
	echo "RAM for a full cache of 64 KiB extents"
	full_cache 8 stopped
	start
	sleep 2
	echo "  $(($(figure memory_bytes) / 8 / 1024)) KiB for each GiB of an 8 GiB SSD"
}

cost_of_rounds() {
	echo "An ε-LAP round with 512 partitions"
	model_disks 1024 64
	start elap_interval 512
	mkdir /sys/fs/cgroup/many
	visit-cgroups "$DEV" /sys/fs/cgroup/many 511 keep
	run_fio --rw=randread --bs=64k --number_ios=2000
	echo "  $(figure elap_round_ns) ns"
}

# The milliseconds that a command spends in ioctls. Its own start waits for the host, and varies.
ioctl_ms() {
	local tracing=/sys/kernel/tracing

	mountpoint -q $tracing || mount -t tracefs tracefs $tracing
	: >$tracing/trace
	echo sys_enter_ioctl sys_exit_ioctl >$tracing/set_event
	"$@"
	: >$tracing/set_event
	awk '/sys_ioctl\(/ { sum -= $4 } /sys_ioctl ->/ { sum += $4 } END { printf "%.0f", sum * 1000 }' $tracing/trace
}

cost_of_activation() {
	local state gib times

	echo "Starting a full cache of 64 KiB extents"
	for state in stopped crashed midway; do
		times=()
		for gib in 6 60; do
			full_cache $gib $state
			table >/run/table
			times+=("$(ioctl_ms dmsetup create cached /run/table)")
			clean_up
		done
		echo "  $state: ${times[0]} ms at 6 GiB and ${times[1]} ms at 60 GiB;" \
			"$((times[0] + (times[1] - times[0]) * (1024 - 6) / 54)) ms for 1 TiB"
	done
}
