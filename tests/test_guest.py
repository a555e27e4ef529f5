# SPDX-License-Identifier: GPL-2.0-only
"""The module end to end. Any kernel warning fails the test during which it came."""

from suites import Suite, cases_of, check


@cases_of(
    Suite("data", "debug"),
    Suite("restart", "6.1"),
    Suite("faults", "debug"),
    Suite("cgroups", "debug"),
    Suite("memory", "debug", memory_mib=512),
    Suite("interface", "6.12"),
    Suite("stock", "6.1"),
    Suite("stock", "6.12"),
    Suite("scale", "6.12", memory_mib=512),
    Suite("policy", "6.12", virtual_time=True),
    Suite("tool", "6.1"),
)
def test_guest(job, name):
    check(job, name)
