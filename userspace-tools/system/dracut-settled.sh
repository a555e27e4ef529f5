#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# dracut's main loop turns twice a second, and does not count the time at a password prompt.
if [ "${main_loop:-0}" -lt 60 ]; then
	@HELPERDIR@/early-boot start --if-present
else
	@HELPERDIR@/early-boot start
	: >/run/sizecache/waited
fi
