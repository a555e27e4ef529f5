# SPDX-License-Identifier: GPL-2.0-only
"""A busy server's jobs, on a disk with a request queue and a write cache. tests/guest/server.sh has their options."""

import json
import shlex
from collections.abc import Callable
from typing import Any, NamedTuple

from vm import kernels
from vm.guest import Guest
from vm.host import say

from .script import cache_words, run_script

Report = dict[str, Any]


class Figure(NamedTuple):
    unit: str
    of: Callable[[Report], Any]


class Outcome(NamedTuple):
    value: float
    ssd_bytes: int


IOPS = Figure("IOPS", lambda report: report["read"]["iops"] + report["write"]["iops"])
RATE = Figure("MB/s", lambda report: (report["read"]["bw_bytes"] + report["write"]["bw_bytes"]) / 1e6)
SLOWEST = Figure("ms, slowest read", lambda report: report["read"]["lat_ns"]["max"] / 1e6)
TAIL = Figure("ms, 99% of reads", lambda report: report["read"]["clat_ns"]["percentile"]["99.000000"] / 1e6)

JOBS = {
    "server:database": ("writethrough", IOPS),
    "server:database_writeback": ("writeback", IOPS),
    "server:rewrite": ("writethrough", IOPS),
    "server:log": ("writeback", IOPS),
    "server:deep_misses": ("writethrough", IOPS),
    "server:streams": ("writethrough", RATE),
    "server:copy_in": ("writeback", RATE),
    "server:hits_in_burst": ("writethrough", SLOWEST),
    "server:misses_in_writeback": ("writeback", TAIL),
}


def measure(jobs: list[str], cache: str, number: int) -> dict[str, Outcome]:
    """Runs the jobs in one guest, each on new disks."""
    guest = Guest(kernels.stock("6.12"), f"bench-server-{number}", 3072, virtual_time=True)
    names = {job: job.removeprefix("server:") for job in jobs}
    run_script(guest, "server", "\n".join(shlex.join(["serve", names[job], JOBS[job][0], *cache_words(cache)]) for job in jobs))
    say(f"the server's jobs on {cache}: done")
    return {job: Outcome(JOBS[job][1].of(json.loads(guest.read(f"{name}.json"))["jobs"][0]), int(guest.read(f"{name}.ssd")))
            for job, name in names.items()}


def table(jobs: list[str], by_cache: dict[str, dict[str, Outcome]]) -> str:
    lines = [f"{'job':27} {'cache':23} {'SSD MiB':>8} {'result':>10}"]
    for job in jobs:
        for cache, outcomes in by_cache.items():
            value, ssd_bytes = outcomes[job]
            lines.append(f"{job:27} {cache:23} {ssd_bytes / 2**20:8.0f} {value:10.1f} {JOBS[job][1].unit}")
    return "\n".join(lines) + "\n"
