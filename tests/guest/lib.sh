# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Helpers for scripts that run in a guest. The cached device is called "cached", and
# lies on two devices called "hdd" and "ssd", whose tables a test may swap.

PATH=$ROOT/userspace-tools:$ROOT/build/programs:$PATH
export SIZECACHE_CONFIG_DIR=/run/config
DEV=/dev/mapper/cached HDD=/dev/mapper/hdd SSD=/dev/mapper/ssd
export MIB=1048576

die() {
	echo "FAILED: $*" >&2
	exit 1
}

# The debug kernel has everything built in.
load() {
	[ -z "$STOCK" ] || modprobe -d "$STOCK" -a "$@"
}

# Programs start several times as fast from RAM, and virtual time does not run on while they do.
keep_programs_in_ram() {
	local files loader

	read -ra files <<<"$HOT_FILES"
	mkdir /run/hot
	cp "${files[@]}" /run/hot
	for loader in "${files[@]}"; do
		[[ $loader != */ld-linux* ]] || mount --bind "/run/hot/${loader##*/}" "$loader"
	done
	export PATH=/run/hot:$PATH LD_LIBRARY_PATH=/run/hot
}

load_modules() {
	keep_programs_in_ram
	# Newer kernels have the checksum built in.
	[[ $(modinfo -F depends "$MODULES/dm-sizecache.ko") != *libcrc32c* ]] || load crc32c_generic libcrc32c
	load dm-mod dm-zero loop brd ext4
	insmod "$MODULES/dm-sizecache.ko"
	insmod "$MODULES/tests/devices/dm-model.ko"
	insmod "$MODULES/tests/devices/dm-volatile.ko"
	insmod "$MODULES/tests/devices/queued-disk.ko"
	echo '+memory +io' >/sys/fs/cgroup/cgroup.subtree_control
}

# disk NAME SIZE [SECTOR BYTES]: an empty disk, kept in the sparse file /run/NAME.img
disk() {
	local loop

	truncate -s "$2" "/run/$1.img"
	loop=$(losetup --find --show --sector-size "${3:-512}" "/run/$1.img")
	echo "0 $(<"/sys/block/${loop##*/}/size") linear $loop 0" >"/run/$1.table"
	dmsetup create "$1" "/run/$1.table"
}

# disks [HDD SIZE] [SSD SIZE]: the origin is full of noise
disks() {
	disk hdd "${1:-64M}"
	disk ssd "${2:-32M}"
	exercise noise $HDD
}

# model_disks HDD-MIB SSD-MIB: timed like a 10k rpm disk and a SATA SSD. The HDD reads as zeros.
model_disks() {
	dmsetup create zeros --table "0 $(($1 * 2048)) zero"
	model hdd /dev/mapper/zeros "$1"
	dd if=/dev/zero of=/dev/ram1 bs=1M count=1 oflag=direct status=none
	model ssd /dev/ram1 "$2"
}

# model hdd|ssd DEVICE MIB [NAME]
model() {
	local timing='7200 157 0 0 0'

	[ "$1" = hdd ] || timing='0 500 10 80 500'
	dmsetup create "${4:-$1}" --table "0 $(($3 * 2048)) model $2 $timing"
}

# queued_disk NAME hdd|ssd MIB TAGS [fua]: /dev/NAME, as tests/devices/queued/disk.h describes it
queued_disk() {
	echo "$*" >/sys/module/queued_disk/parameters/add
}

# swap_table NAME [TABLE]: without a table, puts the disk's own back
swap_table() {
	dmsetup reload "$1" --table "${2:-$(<"/run/$1.table")}"
	dmsetup resume --noflush --nolockfs "$1"
}

break_disk() {
	swap_table "$1" "0 $(blockdev --getsz "/dev/mapper/$1") error"
}

table() {
	echo "0 $(blockdev --getsz $HDD) sizecache $HDD $SSD $# $*"
}

find_sysfs() {
	SYS=/sys/dev/block/$(dmsetup info -c --noheadings -o major,minor cached)/sizecache
}

# start [MODE] [KNOB VALUE]...
start() {
	dmsetup create cached --table "$(table "$@")"
	find_sysfs
}

stop() {
	dmsetup remove --retry cached
}

message() {
	dmsetup message cached 0 "$@"
}

figure() {
	if [ -e "$SYS/$1" ]; then echo "$(<"$SYS/$1")"; else echo "$(<"$SYS/stats/$1")"; fi
}

# Succeeds if a figure compares so with a number, as in: is hits -gt 0
is() {
	test "$(figure "$1")" "$2" "$3"
}

expect() {
	is "$@" || die "$1 is $(figure "$1"), and not $2 $3"
}

holds() {
	(($1)) || die "not true: $1"
}

# Retries a command for a generous while.
eventually() {
	local tries

	for ((tries = 0; tries < 900; tries++)); do
		! "$@" || return 0
		sleep 0.2
	done
	die "never true: $*"
}

drain() {
	message drain
	eventually is dirty_bytes -eq 0
}

# refused WORDS COMMAND...: the command fails, and it or the kernel gives a reason with these words
refused() {
	local words=$1 said

	shift
	dmesg -c >>/run/kernel.log
	if said=$("$@" 2>&1); then
		die "succeeded: $*"
	fi
	said+=$(dmesg)
	[[ $said == *"$words"* ]] || die "'$*' did not say '$words', but: $said"
}

# exits CODE COMMAND...
exits() {
	local code=0

	"${@:2}" || code=$?
	[ "$code" = "$1" ] || die "'${*:2}' ended with $code, not $1"
}

# read_mib FIRST COUNT [BLOCK SIZE]
read_mib() {
	dd if=$DEV of=/dev/null iflag=direct,skip_bytes,count_bytes bs="${3:-64K}" skip="$1M" count="$2M" status=none
}

# Caches a range whatever the policies would say, and waits until it is stored.
warm() {
	local admission

	admission=$(figure admission)
	echo all >"$SYS/admission"
	read_mib "$@"
	read_mib "$@"
	echo "$admission" >"$SYS/admission"
}

# scribble DEVICE FIRST-KIB COUNT [BLOCK SIZE]: new random data, also put into /run/expected.img if that exists
scribble() {
	head -c "$3K" /dev/urandom >/run/scribble
	dd if=/run/scribble of="$1" oflag=direct,seek_bytes bs="${4:-64K}" seek="$2K" conv=notrunc,fsync status=none
	[ ! -e /run/expected.img ] ||
		dd if=/run/scribble of=/run/expected.img oflag=seek_bytes bs=1M seek="$2K" conv=notrunc status=none
}

remember_origin() {
	cp /run/hdd.img /run/expected.img
}

same() {
	exercise compare "$1" "$2"
}

# The sectors that a disk has been asked to write.
written() {
	local fields

	read -ra fields <"/sys/dev/block/$(dmsetup info -c --noheadings -o major,minor "$1")/stat"
	echo "${fields[6]}"
}

# Stops the cache as a crash would: from now on nothing that it does reaches the disks.
crash() {
	dmsetup suspend --noflush --nolockfs ssd hdd
	cp /run/ssd.img /run/ssd.crashed
	cp /run/hdd.img /run/hdd.crashed
	dmsetup resume ssd hdd
	stop
	for name in ssd hdd; do
		cp "/run/$name.crashed" "/run/$name.img"
	done
}

# in_cgroup PATH COMMAND...
in_cgroup() {
	mkdir -p "/sys/fs/cgroup/$1"
	(
		echo $BASHPID >"/sys/fs/cgroup/$1/cgroup.procs"
		"${@:2}"
	)
}

# Prints the sysfs folder of the partition with this escaped path, or fails.
partition() {
	local file

	file=$(grep -lxF -- "$1" "$SYS"/partitions/*/cgroup 2>/dev/null) && echo "${file%/cgroup}"
}

# share PATH FILE
share() {
	eventually partition "$1" >/dev/null
	echo "$(<"$(partition "$1")/$2")"
}

# run_fio OPTION...: one job with direct I/O on the cached device
run_fio() {
	fio --name=job --filename=$DEV --direct=1 --randseed=1 --output=/run/fio.out "$@" || {
		cat /run/fio.out
		return 1
	}
}

# A test that fails may leave I/O waiting, and a process that waits for I/O cannot be killed.
let_io_go_on() {
	local file device

	for file in /sys/block/*/test/stall*; do
		[ ! -e "$file" ] || echo 0 >"$file"
	done
	for file in /sys/fs/cgroup/*/io.max; do
		[ -e "$file" ] || continue
		while read -r device _; do
			echo "$device rbps=max wbps=max" >"$file"
		done <<<"$(<"$file")" 2>/dev/null || true
	done
	for file in /sys/block/dm-*/dm/suspended; do
		if [ -e "$file" ] && [ "$(<"$file")" = 1 ]; then
			dmsetup resume "$(<"${file%/*}/name")" &
		fi
	done
}

clean_up() {
	local tries group folder

	cd /run/job || return
	swapoff -a
	for group in /sys/fs/cgroup/*/; do
		[ ! -d "$group" ] || echo 1 >"$group/cgroup.kill"
	done
	! mountpoint -q /run/mnt || umount /run/mnt
	for ((tries = 0; tries < 20; tries++)); do
		[ "$(dmsetup ls)" != "No devices found" ] || break
		# A failed test's I/O may take a while to end.
		((tries < 3)) || sleep 2
		dmsetup remove_all
	done
	losetup -D
	for folder in /sys/block/*/test; do
		folder=${folder%/test}
		[ ! -d "$folder" ] || echo "${folder##*/}" >/sys/module/queued_disk/parameters/remove
	done
	rm -rf /run/*.img /run/*.crashed /run/config /run/sizecache
	find /sys/fs/cgroup -mindepth 1 -depth -type d -exec rmdir {} +
}

WARNINGS='WARNING:|BUG:|UBSAN:|INFO: task|INFO: possible|INFO: trying|Oops|general protection|refcount_t|list_(add|del) corruption'
WARNINGS+='|deprecated workqueue'

# Each test is a function. It leaves NAME.log and, if it passed, NAME.passed.
run_test() {
	local began=$SECONDS

	: >/run/kernel.log
	(
		set -eE -o pipefail
		shopt -s inherit_errexit
		trap 'echo "FAILED: ${BASH_SOURCE##*/}:$LINENO: $BASH_COMMAND" >&2' ERR
		trap 'kill $(jobs -p) 2>/dev/null || true; let_io_go_on; wait' EXIT
		"$1"
	) >/run/test.log 2>&1
	local status=$?

	[ $status = 0 ] || dmsetup status >>/run/test.log
	clean_up >>/run/test.log 2>&1
	dmesg -c >>/run/kernel.log
	cat /run/test.log /run/kernel.log >"$1.log"
	[ $status != 0 ] || grep -qE "$WARNINGS" /run/kernel.log || : >"$1.passed"
	echo "$1: $status after $((SECONDS - began)) s"
}

test_unloads_without_leaks() {
	rmmod dm_sizecache
	[ -e /sys/kernel/debug/kmemleak ] || return 0
	# An object is reported once it is five seconds old and two scans have missed it.
	echo scan >/sys/kernel/debug/kmemleak
	sleep 5
	echo scan >/sys/kernel/debug/kmemleak
	cat /sys/kernel/debug/kmemleak >/run/leaks
	[ ! -s /run/leaks ] || die "$(</run/leaks)"
}

prepare_for_tests() {
	load_modules
	mkdir /run/mnt
	if [ -e /sys/kernel/debug/kmemleak ]; then
		echo scan=off >/sys/kernel/debug/kmemleak
	fi
	dmesg -c >boot.log
}

# run_script FILE TEST...: in a subshell, because scripts that share a boot may use the same names
run_script() (
	# shellcheck source=/dev/null
	. "$ROOT/tests/guest/$1"
	for name in "${@:2}"; do
		run_test "$name"
	done
)
