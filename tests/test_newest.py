# SPDX-License-Identifier: GPL-2.0-only
"""The newest kernel in Debian's backports, which shows what a kernel upgrade will meet."""

from suites import Port, cases_of, check_port


@cases_of(Port("newest"))
def test_newest(job, name):
    check_port(job, name)
