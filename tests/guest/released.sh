# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Going back a release. $RELEASED is the module of 1.0.0.

# shellcheck source=tests/guest/formats-lib.sh
. "$ROOT/tests/guest/formats-lib.sh"

# switch_to released|current
switch_to() {
	rmmod dm_sizecache
	if [ "$1" = released ]; then
		insmod "$RELEASED"
		dmsetup targets | grep -q 'sizecache *v1\.0\.'
	else
		insmod "$MODULES/dm-sizecache.ko"
	fi
}

# there_and_back stop|crash
there_and_back() {
	local dirty

	switch_to current
	use_version_1
	dirty=$(figure dirty_bytes)
	"$1"
	switch_to released
	start_holding
	expect dirty_bytes -eq "$dirty"
	expect_whole
	scribble "$DEV" 200 64 4K
	"$1"
	switch_to current
	start_holding
	expect_whole
	drain
	same "$HDD" /run/expected.img
}

test_release_opens_version_1_after_a_stop() {
	there_and_back stop
}

test_release_opens_version_1_after_a_crash() {
	there_and_back crash
}

expect_refusal() {
	cp /run/ssd.img /run/ssd-before.img
	cp /run/hdd.img /run/hdd-before.img
	switch_to released
	refused 'format version 2' start_holding
	same "$SSD" /run/ssd-before.img
	same "$HDD" /run/hdd-before.img
	switch_to current
	start_holding share 0
	expect_whole
}

test_release_refuses_a_shared_ssd_untouched() {
	switch_to current
	migrate_by sharing
	stop
	expect_refusal
}

test_release_refuses_a_grown_ssd_untouched() {
	switch_to current
	migrate_by growth
	crash
	expect_refusal
}
