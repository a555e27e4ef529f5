# SPDX-License-Identifier: GPL-2.0-only
"""The latency of fio jobs and of block traces, on a disk with a request queue and a write cache."""

import html
import json
import shlex
import shutil
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

from vm import kernels
from vm.guest import Guest
from vm.host import ROOT, say

from .script import cache_words, run_script

JOBS = sorted(path.stem for path in (ROOT / "tests/bench/jobs").glob("*.fio"))
COLOURS = ["#999", "#e69f00", "#009e73", "#0072b2", "#cc79a7", "#56b4e9"]
# Whatever took less than this did not wait for the HDD to seek.
QUICK_NS = 1_000_000


class Outcome(NamedTuple):
    mean_ms: float
    read_p99_ms: float
    ssd_mib: float
    note: str = ""


Results = dict[str, dict[str, Outcome]]


def read_times(sections: list[dict[str, Any]]) -> Counter[int]:
    times: Counter[int] = Counter()
    for section in sections:
        times.update({int(ns): count for ns, count in section["read"]["lat_ns"].get("bins", {}).items()})
    return times


def outcome_of_job(name: str, report: dict[str, Any], ssd_mib: float) -> Outcome:
    sections = report["jobs"]
    sides = [section[side]["lat_ns"] for section in sections for side in ("read", "write")]
    mean_ns = sum(side["mean"] * side["N"] for side in sides) / sum(side["N"] for side in sides)
    times = sorted(read_times(sections).elements())
    note = ""
    if name == "quiet":
        quiet = read_times(sections[:1])
        quick = sum(count for ns, count in quiet.items() if ns < QUICK_NS) / quiet.total()
        note = f"the quiet tenant: {sections[0]['read']['lat_ns']['mean'] / 1e6:.2f} ms, {quick:.0%} under 1 ms"
    return Outcome(mean_ns / 1e6, times[len(times) * 99 // 100] / 1e6, ssd_mib, note)


def measure(jobs: list[str], cache: str, number: int, mode: str, ssd_mib: int) -> dict[str, Outcome]:
    """Runs jobs and traces in one guest, each on new disks."""
    guest = Guest(kernels.stock("6.12"), f"bench-latency-{number}", 4096 + ssd_mib, virtual_time=True, seconds=7200)
    names = {job: job if job in JOBS else f"trace-{place}" for place, job in enumerate(jobs)}
    for job in set(jobs) - set(JOBS):
        shutil.copy(job, guest.job / names[job])
    run_script(guest, "bench", "\n".join(shlex.join(["bench", name, str(ssd_mib), mode, *cache_words(cache)])
                                         for name in names.values()))
    say(f"the latency jobs on {cache}: done")
    outcomes = {}
    for job, name in names.items():
        report, written_mib = json.loads(guest.read(f"{name}.json")), int(guest.read(f"{name}.ssd")) / 2**20
        outcomes[job] = outcome_of_job(name, report, written_mib) if job in JOBS else Outcome(**report, ssd_mib=written_mib)
    return outcomes


def table(results: Results) -> str:
    lines = [f"{'job':22} {'cache':28} {'mean ms':>8} {'99% of reads':>13} {'SSD MiB':>8}"]
    for job, by_cache in results.items():
        for cache, outcome in by_cache.items():
            lines.append(f"{Path(job).name:22} {cache:28} {outcome.mean_ms:8.2f} {outcome.read_p99_ms:13.1f} "
                         f"{outcome.ssd_mib:8.0f}  {outcome.note}".rstrip())
    return "\n".join(lines) + "\n"


def chart(results: Results) -> str:
    """One group of bars a job, each scaled to its longest."""
    caches = list(dict.fromkeys(cache for by_cache in results.values() for cache in by_cache))
    shapes, y = [], 40
    for job, by_cache in results.items():
        longest = max(outcome.mean_ms for outcome in by_cache.values()) or 1
        shapes.append(f"<text x='10' y='{y + 12}'>{html.escape(Path(job).name)}</text>")
        for cache, outcome in by_cache.items():
            width, colour = 340 * outcome.mean_ms / longest, COLOURS[caches.index(cache) % len(COLOURS)]
            shapes.append(f"<rect x='170' y='{y}' width='{width:.1f}' height='14' fill='{colour}'/>"
                          f"<text x='{176 + width:.1f}' y='{y + 12}'>{outcome.mean_ms:.2f} {html.escape(cache)}</text>")
            y += 17
        y += 12
    return (f"<svg xmlns='http://www.w3.org/2000/svg' width='720' height='{y}' font-family='sans-serif' font-size='12'>\n"
            "<rect width='100%' height='100%' fill='white'/>\n"
            "<text x='10' y='22' font-size='15'>Mean latency in ms, on modelled disks</text>\n"
            + "\n".join(shapes) + "\n</svg>\n")
