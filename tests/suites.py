# SPDX-License-Identifier: GPL-2.0-only
"""Turns the test functions of a script in tests/guest into pytest cases that share one boot."""

import re

import pytest

from vm import images, kernels
from vm.guest import Guest
from vm.host import ROOT


class Suite:
    def __init__(self, script, kernel, only="", variables="", thorough="", full_caches=(), **guest):
        self.script, self.kernel, self.only, self.thorough, self.guest = script, kernel, only, thorough, guest
        self.variables, self.full_caches = variables, full_caches
        self.name = f"{script}-{kernel}"
        # The debug kernel may have to be built, so its suites start last.
        self.order = 2 if kernel == "debug" else 1

    def __call__(self, chosen, thorough):
        guest = Guest(kernels.by_name(self.kernel), self.name, **self.guest)
        if thorough:
            guest.seconds *= 10
            guest.parallel = True
        for gib, state in self.full_caches:
            images.full_cache(guest.job, gib, state)
        names = " ".join(parameters["name"] for parameters in chosen)
        guest.run(f"{self.variables}\n{self.thorough if thorough else ''}\nrun_suite {self.script}.sh {names}")
        return guest

    def cases(self):
        text = (ROOT / f"tests/guest/{self.script}.sh").read_text()
        names = [name for name in re.findall(r"^(test_\w+)\(\)", text, re.MULTILINE) if re.search(self.only, name)]
        for name in [*names, "test_unloads_without_leaks"]:
            yield pytest.param(name, marks=pytest.mark.job(run=self), id=f"{self.name}-{name[5:]}")


def cases_of(*suites):
    return pytest.mark.parametrize("name", [case for suite in suites for case in suite.cases()])


def check(guest, name):
    if not (guest.job / f"{name}.passed").exists():
        pytest.fail(guest.read(f"{name}.log")[-8000:] or guest.log(), pytrace=False)
