# SPDX-License-Identifier: GPL-2.0-only
"""Turns the test functions of a script in tests/guest into pytest cases that share one boot."""

import re

import pytest

from vm import apt, images, kernels
from vm.guest import Guest
from vm.host import ROOT

BUILDS = "test_builds_without_warnings"
UNLOADS = "test_unloads_without_leaks"


class Suite:
    def __init__(self, script, kernel, only="", variables="", thorough="", full_caches=(), **guest):
        self.script, self.kernel, self.only, self.thorough, self.guest = script, kernel, only, thorough, guest
        self.variables, self.full_caches = variables, full_caches
        # It is slow to emulate, but in virtual time the tables would be what is slow.
        self.guest.setdefault("crc_instruction", script == "stock" or guest.get("virtual_time", False))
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
        names = [parameters["name"] for parameters in chosen]
        guest.run(f"prepare_for_tests\n{self.commands(names, thorough)}\n" + f"run_test {UNLOADS}" * (UNLOADS in names))
        return guest

    def tests(self):
        text = (ROOT / f"tests/guest/{self.script}.sh").read_text()
        return [name for name in re.findall(r"^(test_\w+)\(\)", text, re.MULTILINE) if re.search(self.only, name)]

    def commands(self, names, thorough):
        own = " ".join(name for name in self.tests() if name in names)
        return f"({self.variables}\n{self.thorough if thorough else ''}\nrun_script {self.script}.sh {own})"

    def cases(self):
        for name in [*self.tests(), UNLOADS]:
            yield pytest.param(name, marks=pytest.mark.job(run=self), id=f"{self.name}-{name[5:]}")


class OneBoot(Suite):
    """Several suites in one guest. The debug kernel takes a minute to boot and to look for leaks."""

    def __init__(self, name, *suites):
        super().__init__(name, suites[0].kernel)
        self.suites = suites
        assert len(set(self.tests())) == len(self.tests()), "a result is kept under its test's name"

    def tests(self):
        return [name for suite in self.suites for name in suite.tests()]

    def commands(self, names, thorough):
        return "\n".join(suite.commands(names, thorough) for suite in self.suites)


class Port(Suite):
    """A build from nothing for one more kernel, so that every warning shows, and then stock.sh if it boots."""

    def __init__(self, kernel, **guest):
        super().__init__("stock", kernel, **guest)
        self.boots = kernels.FLAVOURS[kernel].boots

    def __call__(self, chosen, thorough):
        in_guest = [parameters for parameters in chosen if parameters["name"] != BUILDS]
        try:
            printed = kernels.build_afresh(kernels.stock(self.kernel), with_tests=self.boots)
            guest = super().__call__(in_guest, thorough) if in_guest else None
        except apt.CannotFetch as error:
            pytest.skip(f"Debian's {self.kernel} kernel cannot be fetched: {error}")
        return printed, guest

    def cases(self):
        yield pytest.param(BUILDS, marks=pytest.mark.job(run=self), id=f"{self.kernel}-{BUILDS[5:]}")
        if self.boots:
            yield from super().cases()


def cases_of(*suites):
    return pytest.mark.parametrize("name", [case for suite in suites for case in suite.cases()])


def check(guest, name):
    if not (guest.job / f"{name}.passed").exists():
        pytest.fail(guest.read(f"{name}.log")[-8000:] or guest.log(), pytrace=False)


def check_port(job, name):
    printed, guest = job
    if name == BUILDS:
        assert re.search(r"LD \[M\] +\S*dm-sizecache\.ko", printed)
        assert re.findall(r".*\bwarning:.*", printed, re.IGNORECASE) == []
    else:
        check(guest, name)
