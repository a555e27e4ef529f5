#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# Keeps dracut's main loop going until the early caches run, or have been waited for.
[ -e /run/sizecache/waited ] || @HELPERDIR@/early-boot running
