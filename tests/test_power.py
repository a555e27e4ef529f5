# SPDX-License-Identifier: GPL-2.0-only
"""Crashes. With --thorough there are 12,000 power cuts, one at each write of each operation, and 20 kills."""

import random

import pytest

from suites import Suite, cases_of, check
from vm import kernels
from vm.guest import Guest


# Two guests, so that two cores are used. Each makes three runs of CUTS cuts.
@cases_of(
    Suite("power", "6.12", variables="CUTS=50 SEED=0", thorough="CUTS=2000"),
    Suite("power", "6.1", only="cuts_(in|with)", variables="CUTS=50 SEED=10", thorough="CUTS=2000"),
)
def test_power_cuts(job, name):
    check(job, name)


@cases_of(Suite("power-shared", "6.12", thorough="PASSES=2 STRIDE=1"))
def test_power_cuts_on_a_shared_ssd(job, name):
    check(job, name)


def kill_repeatedly(filesystem, mode, kills):
    """Returns None, or what went wrong."""
    guest = Guest(kernels.stock("6.12"), f"kills-{filesystem}-{mode}", crc_instruction=False)
    guest.disks = [guest.job / "hdd.img", guest.job / "ssd.img"]
    for disk, mib in zip(guest.disks, (320, 32)):
        with open(disk, "wb") as image:
            image.truncate(mib << 20)
    script = f'set -eo pipefail; . "$ROOT/tests/guest/kills.sh"; kill_round {filesystem} {mode}'
    chance = random.Random(filesystem + mode)
    for number in range(kills):
        goal = len(guest.read("synced").split()) + chance.randint(5, 30)
        guest.run(f"{script} {number * 10000}", lambda: len(guest.read("synced").split()) >= goal)
        if guest.read("status") or len(guest.read("synced").split()) < goal:
            return guest.log()
    return None if guest.run(script) else guest.log()


def killer(filesystem, mode, in_short_run):
    def run(_, thorough):
        return kill_repeatedly(filesystem, mode, 5 if thorough else in_short_run)
    run.order = 1
    return pytest.param(filesystem, mode, marks=pytest.mark.job(run=run))


@pytest.mark.parametrize("filesystem, mode", [
    killer("ext4", "writeback", 2), killer("xfs", "writeback", 1),
    killer("ext4", "writethrough", 1), killer("xfs", "writethrough", 1),
])
def test_fsynced_files_survive_a_killed_guest(job, filesystem, mode):
    assert job is None, job
