#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
@HELPERDIR@/early-boot leave "${NEWROOT:-/sysroot}"
