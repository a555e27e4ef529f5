# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# The guest's side of make bench's server jobs: a 7200 rpm disk with a request queue, and an SSD of 256 MiB.

# shellcheck source=tests/guest/bench.sh
. "$ROOT/tests/guest/bench.sh"

server_fio() {
	fio --filename="$DEV" --direct=1 --zero_buffers --ioengine=libaio --output-format=json --output=/run/report.json \
		--name=job "$@"
}

# measured OPTION...: the run that counts, after any that warm the cache
measured() {
	local written

	written=$(counter flash written_bytes)
	server_fio "$@"
	cp /run/report.json "$JOB.json"
	echo $(($(counter flash written_bytes) - written)) >"$JOB.ssd"
}

job_database() {
	set -- --rw=randrw --rwmixread=70 --bs=16k --size=16g --random_distribution=zipf:1.1 --norandommap --iodepth=8 --fsync=32
	server_fio "$@" --number_ios=14000 --randseed=1
	measured "$@" --number_ios=6000 --randseed=2
}

job_database_writeback() {
	job_database
}

job_rewrite() {
	set -- --bs=16k --size=4g --number_ios=4000 --iodepth=8 --randrepeat=1
	server_fio "$@" --rw=randread
	server_fio "$@" --rw=randread
	sleep 10
	measured "$@" --rw=randwrite --end_fsync=1
}

job_log() {
	measured --rw=write --bs=4k --fsync=1 --size=64m --number_ios=1500
}

job_deep_misses() {
	measured --rw=randread --bs=16k --iodepth=32 --number_ios=4000
}

job_streams() {
	measured --rw=read --bs=128k --iodepth=2 --size=48m --numjobs=4 --offset_increment=8g --group_reporting
}

job_copy_in() {
	measured --rw=write --bs=1m --iodepth=4 --size=256m --end_fsync=1
}

job_hits_in_burst() {
	set -- --rw=randread --bs=128k --size=8m
	for _ in {1..6}; do
		server_fio "$@"
		sleep 2
	done
	measured "$@" --rate_iops=20 --time_based --runtime=15 \
		--name=burst --direct=0 --rw=randwrite --offset=1g --number_ios=5000 --end_fsync=1
}

job_misses_in_writeback() {
	measured --rw=randread --bs=16k --offset=32g --rate_iops=20 --time_based --runtime=40 \
		--name=flood --rw=randwrite --bs=32k --size=16g --iodepth=4 --rate_iops=200 --number_ios=8000
}

# serve JOB MODE CACHE [OPTION]...: leaves fio's report in JOB.json, and the bytes written to the SSD in JOB.ssd
serve() {
	JOB=$1
	drive_disks 65536 256
	attach "${@:2}"
	"job_$JOB"
	detach "$3"
}
