# SPDX-License-Identifier: GPL-2.0-only
"""Four disks on one SSD, which they share or have a quarter each of. mixes.py has their loads."""

import json
import random
import shlex
from pathlib import Path
from typing import NamedTuple

from vm import kernels
from vm.guest import Guest
from vm.host import say

from .mixes import MIXES, SSD_MIB, Load
from .script import cache_words, run_script

# The caches start empty. Only the second phase counts.
PHASES = ["cold", "warm"]
PHASE_SECONDS = 300


class Disk(NamedTuple):
    name: str
    requests: int
    cold_ms: float
    mean_ms: float
    hit_ratio: float
    cached_bytes: int | None


class Outcome(NamedTuple):
    disks: list[Disk]
    ssd_bytes: int


def setups(caches: list[str]) -> list[str]:
    """Only bcache and dm-sizecache can share. Ours runs both ways."""
    ways = {"bcache": ["bcache"], "sizecache": ["quarters", "shared"]}
    return [way + colon + options for kind, colon, options in (cache.partition(":") for cache in caches)
            for way in ways.get(kind, [])]


def write_traces(folder: Path, disk: int, load: Load) -> int:
    """Requests arrive at random, as from many clients. Returns how many each phase has."""
    chance = random.Random(disk)
    accesses, count = load.accesses(chance), round(load.per_second * PHASE_SECONDS)
    for phase in PHASES:
        times = sorted(chance.randrange(PHASE_SECONDS * 10**6) for _ in range(count))
        with open(folder / f"{phase}-{disk}.csv", "w") as out:
            out.write("time_us,op,offset,size\n")
            out.writelines(f"{time},{op},{offset},{size}\n" for time, (op, offset, size) in zip(times, accesses))
    return count


def outcome_of_disk(guest: Guest, disk: int, name: str, requests: int) -> Disk:
    cold_ms, mean_ms = (json.loads(guest.read(f"{phase}-{disk}.json"))["mean_ms"] for phase in PHASES)
    (old_hits, old_reads, _), (hits, reads, cached_bytes) = (json.loads(guest.read(f"{phase}-{disk}.tally")) for phase in PHASES)
    return Disk(name, requests, cold_ms, mean_ms, (hits - old_hits) / (reads - old_reads), cached_bytes)


def measure(job: str, setup: str, number: int) -> Outcome:
    guest = Guest(kernels.stock("6.12"), f"bench-sharing-{number}", 3072, virtual_time=True)
    counts = [write_traces(guest.job, disk, load) for disk, load in enumerate(MIXES[job])]
    run_script(guest, "sharing-bench", shlex.join(["serve_four", str(SSD_MIB), *cache_words(setup)]))
    say(f"{job} on {setup}: done")
    return Outcome([outcome_of_disk(guest, disk, load.name, counts[disk]) for disk, load in enumerate(MIXES[job])],
                   int(guest.read("warm.ssd")) - int(guest.read("cold.ssd")))


def table(outcomes: dict[tuple[str, str], Outcome]) -> str:
    lines = [f"{'job':13} {'SSD':28} {'disk':12} {'cold ms':>8} {'mean ms':>8} {'hits':>5} {'cached MiB':>11} {'SSD MiB':>8}"]
    for (job, setup), (disks, ssd_bytes) in outcomes.items():
        requests = sum(disk.requests for disk in disks)
        cold_ms = sum(disk.cold_ms * disk.requests for disk in disks) / requests
        mean_ms = sum(disk.mean_ms * disk.requests for disk in disks) / requests
        lines.append(f"{job:13} {setup:28} {'all':12} {cold_ms:8.3f} {mean_ms:8.3f} {ssd_bytes / 2**20:26.0f}")
        for disk in disks:
            cached = "-" if disk.cached_bytes is None else f"{disk.cached_bytes / 2**20:.0f}"
            lines.append(f"{'':42} {disk.name:12} {disk.cold_ms:8.3f} {disk.mean_ms:8.3f} {disk.hit_ratio:5.0%} {cached:>11}")
    return "\n".join(lines) + "\n"
