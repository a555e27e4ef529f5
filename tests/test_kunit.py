# SPDX-License-Identifier: GPL-2.0-only
"""The KUnit module, on the debug kernel."""

import re

import pytest

from vm import kernels
from vm.guest import Guest
from vm.host import ROOT

CASES = [name for path in sorted(ROOT.glob("kunit/*-test.c"))
         for name in re.findall(r"KUNIT_CASE\w*\((\w+)\)", path.read_text())]


def run_kunit(chosen, thorough):
    guest = Guest(kernels.debug(), "kunit")
    guest.run('dmesg -C; insmod "$MODULES/kunit/sizecache-tests.ko"; dmesg >log; ! grep -E "$WARNINGS" log')
    return guest


@pytest.mark.job(run=run_kunit)
@pytest.mark.parametrize("case", CASES)
def test_kunit(job, case):
    assert re.search(rf"\] +ok \d+ {case}$", job.read("log"), re.MULTILINE), job.read("log")[-6000:] or job.log()


@pytest.mark.job(run=run_kunit)
def test_kunit_raises_no_kernel_warning(job):
    assert job.read("status") == "0\n", job.log()
