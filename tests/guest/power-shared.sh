# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Power cuts in each operation on a shared SSD. tests/programs/cut-operations.c has the operations.

# shellcheck source=tests/guest/power.sh
. "$ROOT/tests/guest/power.sh"

cut_in() {
	local number

	prepare_for_cuts
	for number in 0 1 2 3; do
		dmsetup create "hdd$number" --table '0 4096 volatile'
		exercise noise "/dev/mapper/hdd$number"
	done
	dmsetup create flash0 --table '0 77824 volatile'
	dmsetup create flash1 --table '0 65536 volatile'
	cut-operations "$1" "${PASSES:-1}" "${STRIDE:-8}" "${SEED:-0}"
}

test_cuts_of_several_origins() {
	cut_in share
}

test_cuts_in_the_migration() {
	cut_in migrate
}

test_cuts_while_origins_join() {
	cut_in join
}

test_cuts_while_origins_stop() {
	cut_in stop
}

test_cuts_while_a_forgotten_number_is_taken() {
	cut_in forget
}

test_cuts_while_a_dirty_origin_is_given_up() {
	cut_in give_up
}

test_cuts_in_a_growth() {
	cut_in grow
}

test_cuts_in_a_second_growth() {
	cut_in grow_again
}

test_cuts_while_the_ssd_is_replaced() {
	cut_in replace
}

test_cuts_while_detaching() {
	cut_in detach
}

test_cuts_while_attaching() {
	cut_in attach
}

test_cuts_while_trimming() {
	# It has few writes.
	STRIDE=1 cut_in trim
}
