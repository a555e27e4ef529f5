# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# The policies in the module, on modelled disks and in virtual time.

# The share of the reads that a command makes which are hits, in percent.
hit_percent() {
	local hits reads

	hits=$(figure hits)
	reads=$((hits + $(figure misses) + $(figure partial_hits)))
	"$@" >&2
	echo $((100 * ($(figure hits) - hits) / ($(figure hits) + $(figure misses) + $(figure partial_hits) - reads)))
}

# shuffled FIRST-MIB COUNT [BLOCK SIZE] [OPTION]...: reads each block once
shuffled() {
	run_fio --rw=randread --offset="$1M" --size="$2M" --bs="${3:-64k}" --randseed=$RANDOM "${@:4}"
}

zipf() {
	run_fio --rw=randread --random_distribution=zipf:0.9 --norandommap --size=400M --io_size=1T "$@"
}

prepare() {
	RANDOM=1
	model_disks 8192 64
	start "$@"
}

test_scans_leave_the_warm_set_alone() {
	prepare
	shuffled 0 36
	read_mib 1000 640 1M
	shuffled 2000 640
	holds "$(hit_percent shuffled 0 36) >= 95"
}

test_a_new_hot_set_takes_over() {
	local first reader

	prepare
	shuffled 0 60
	shuffled 0 60
	first=1000
	for reader in shuffled read_mib; do
		$reader $first 36
		$reader $first 36
		holds "$(hit_percent $reader $first 36) >= 90"
		first=$((first + 1000))
	done
}

test_a_load_without_reuse_spares_the_ssd() {
	prepare
	shuffled 0 8000 64k --io_size=800M
	holds "$(figure cache_written_bytes) < 80 * MIB"
}

test_daily_cap_on_ssd_writes() {
	# An hour's allowance is 30 MiB, and two minutes add one.
	prepare admission all fetch_max_kb 0 write_limit_mb_per_day 720
	read_mib 0 40
	holds "$(figure cached_bytes) / MIB == 30"
	sleep 120
	read_mib 100 8
	holds "$(figure cached_bytes) / MIB == 31"
}

test_widening_follows_the_load() {
	prepare
	run_fio --rw=read --bs=16k --size=64M --name=second --filename="$DEV" --direct=1 --rw=read --bs=16k \
		--offset=4G --size=64M
	holds "$(share / fetch_kb) >= 256"
	expect staged_hit_bytes -gt $((64 * MIB))
	shuffled 0 8000 4k --number_ios=5000
	holds "$(share / fetch_kb) == 0"
}

# admitted FIRST-MIB SIZE: of 300 separate objects
admitted() {
	local before

	before=$(figure admissions)
	run_fio --rw=read:2m --offset="$1M" --bs="$2" --number_ios=300
	echo $(($(figure admissions) - before))
}

test_qlru_refuses_by_cost() {
	prepare adaptive off fetch_max_kb 0
	holds "$(admitted 0 1m) / 20 == 1"
	holds "$(admitted 1000 4k) >= 280"
	message cost bytes
	holds "$(admitted 2000 4k) < 60"
	message cost misses
	expect qlru_beta_ps -eq 0
}

test_ascip_threshold_falls_when_hot_entries_go_unread() {
	prepare admission all
	shuffled 0 400
	expect ascip_c_bytes -lt 65536
}

test_adaptsize_learns_to_prefer_small_objects() {
	local policy

	for policy in adaptsize adaptsize_threshold; do
		prepare admission $policy adaptsize_interval 2000 adaptive off fetch_max_kb 0
		shuffled 0 8 8k --rate_iops=200 --time_based --runtime=40 --name=large --filename="$DEV" --direct=1 \
			--rw=randread --bs=512k --offset=1G --size=1G --rate_iops=40 --time_based --runtime=40
		expect adaptsize_c_bytes -ne $(($(figure capacity_bytes) / 1024))
		holds "$(hit_percent shuffled 0 8 8k) >= 90"
		clean_up
	done
}

test_afac_admits_on_the_second_request() {
	prepare admission afac fetch_max_kb 0
	read_mib 0 1 1M
	expect admissions -eq 0
	read_mib 0 1 1M
	expect admissions -eq 1
	shuffled 100 4000 4k --number_ios=5000
	expect admissions -eq 1
	expect afac_window -gt 1024
}

test_writeback_absorbs_small_writes_and_passes_streams() {
	prepare writeback
	run_fio --rw=randwrite --bs=4k --size=8M --offset=1G
	expect dirty_bytes -eq $((8 * MIB))
	expect origin_written_bytes -eq 0
	run_fio --rw=write --bs=256k --size=64M --offset=2G
	expect dirty_bytes -le $((10 * MIB))
	eventually is dirty_bytes -eq 0
	[[ $(dmsetup status hdd) =~ seeks=([0-9]+) ]]
	holds "BASH_REMATCH[1] < 100"
}

test_concurrent_flushes_share_commits() {
	prepare writeback
	run_fio --rw=randwrite --bs=4k --size=1G --number_ios=100 --fsync=1 --numjobs=16 --thread
	expect commits -lt 800
}

test_quiet_tenant_keeps_its_set() {
	local hits misses

	prepare
	in_cgroup noisy run_fio --rw=randread --bs=64k --offset=1G --size=1920M --norandommap --time_based \
		--runtime=170 --output=/dev/null &
	in_cgroup quiet shuffled 0 38 64k --rate_iops=20 --time_based --runtime=110
	hits=$(share /quiet hits) misses=$(share /quiet misses)
	in_cgroup quiet shuffled 0 38 64k --rate_iops=20 --time_based --runtime=50
	holds "$(share /quiet hits) - $hits >= 49 * ($(share /quiet misses) - $misses)"
	wait $!
}

test_space_follows_the_tenant_that_needs_it() {
	local needy other

	prepare
	for needy in a b; do
		other=$([ $needy = a ] && echo b || echo a)
		in_cgroup "$other" run_fio --rw=randread --bs=16k --offset=$((16#$other - 9))G --size=4M --norandommap \
			--time_based --runtime=120 --rate_iops=10 --output=/dev/null &
		in_cgroup $needy zipf --offset=$((16#$needy - 7))G --bs=64k --time_based --runtime=120
		wait $!
		holds "$(share /$needy target_bytes) > 40 * MIB && $(share /$needy cached_bytes) > 40 * MIB"
	done
	expect elap_moves -gt 0
}
