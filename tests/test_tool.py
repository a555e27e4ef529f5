# SPDX-License-Identifier: GPL-2.0-only
"""The sizecache command with a shared SSD, and the changes that it makes while a cache is in use."""

from suites import Suite, cases_of, check


@cases_of(
    Suite("tool-sharing", "6.12"),
    Suite("tool-changes", "6.12", variables="STRIDE=9", thorough="STRIDE=1"),
)
def test_tool(job, name):
    check(job, name)
