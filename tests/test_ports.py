# SPDX-License-Identifier: GPL-2.0-only
"""Kernels unlike the usual one: with spinlocks that sleep, 32-bit words, or pages larger than a block."""

from suites import Port, cases_of, check_port


@cases_of(Port("rt"), Port("i386"), Port("arm64-16k"))
def test_port(job, name):
    check_port(job, name)
