# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Puts a cache on $HDD and $SSD, and runs a job on it. For the guest and for real disks alike.

# attach MODE CACHE [OPTION]...: sets DEV. dm-cache keeps its metadata on $META.
attach() {
	local sectors

	sectors=$(blockdev --getsz "$HDD")
	DEV=/dev/mapper/${NAME:-cached}
	case $2 in
	none)
		dmsetup create "${DEV##*/}" --table "0 $sectors linear $HDD 0"
		;;
	dm-cache)
		dmsetup create "${DEV##*/}" --table \
			"0 $sectors cache $META $SSD $HDD $(($(numfmt --from=iec "$(tr k K <<<"${3:-64k}")") / 512)) 2 metadata2 $1 smq 0"
		;;
	bcache)
		make-bcache --bucket 64k --block 512 -B "$HDD" -C "$SSD" >/dev/null
		echo "$SSD" >/sys/fs/bcache/register_quiet || true
		echo "$HDD" >/sys/fs/bcache/register_quiet || true
		BCACHE=/sys/block/$(basename "$(readlink -f "/sys/dev/block/$(stat -Lc %Hr:%Lr "$HDD")/bcache/dev")")/bcache
		DEV=/dev/$(basename "${BCACHE%/bcache}")
		echo "$1" >"$BCACHE/cache_mode"
		;;
	sizecache)
		dmsetup create "${DEV##*/}" --table "0 $sectors sizecache $HDD $SSD $(($# - 1)) $1 ${*:3}"
		;;
	*)
		echo "No cache is called $2" >&2
		return 1
		;;
	esac
}

# write_back CACHE
write_back() {
	case $1 in
	dm-cache)
		dmsetup table "$DEV" | sed 's/ smq .*/ cleaner 0/' | dmsetup reload "$DEV"
		dmsetup resume "$DEV"
		until [ "$(dmsetup status "$DEV" | awk '{ print $14 }')" = 0 ]; do sleep 2; done
		;;
	bcache)
		echo 0 | tee "$BCACHE/writeback_percent" >"$BCACHE/writeback_delay"
		while grep -q dirty "$BCACHE/state"; do sleep 2; done
		;;
	sizecache)
		sizecache drain "${DEV##*/}" >/dev/null 2>&1
		;;
	esac
}

# In a job file, X5 is five times the SSD's size, and P60 is 60% of it.
export_sizes() {
	local factor

	for factor in 1 2 4 5 10 20 25 30 100; do
		export "X$factor=$(($1 * factor))m"
	done
	export P40=$(($1 * 40 / 100))m P60=$(($1 * 60 / 100))m DEV MOUNT
}

# The "files" job needs a filesystem with files, made before anything is measured.
prepare_job() {
	[ "$1" = files ] || return 0
	mkfs.ext4 -qF -E lazy_itable_init=0,lazy_journal_init=0,nodiscard "$DEV" "$X20"
	mount -o noatime "$DEV" "$MOUNT"
	fio --create_only=1 --output=/dev/null "$ROOT/tests/bench/jobs/files.fio"
	sync
	echo 3 >/proc/sys/vm/drop_caches
}

# run_job NAME FOLDER: each section runs in its own cgroup. fio's report is FOLDER/report.json.
run_job() {
	sed '/^\[global\]/! s,^\[\(.*\)\]$,&\ncgroup=sizecache-bench/\1,' "$ROOT/tests/bench/jobs/$1.fio" >"$2/job.fio"
	mkdir -p /sys/fs/cgroup/sizecache-bench
	fio --lat_percentiles=1 --clat_percentiles=0 --zero_buffers --output-format=json+ \
		--output="$2/report.json" "$2/job.fio"
	find /sys/fs/cgroup/sizecache-bench -depth -type d -exec rmdir {} +
	[ "$1" != files ] || umount "$MOUNT"
}
