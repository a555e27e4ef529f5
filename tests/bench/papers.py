# SPDX-License-Identifier: GPL-2.0-only
"""make papers: each paper's main experiment, on a generated workload of the kind that it describes."""

import itertools
import json
import math
import random
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from vm.host import ROOT

from . import equations, workloads
from .workloads import Request, bounded_pareto, mixed, zipf

PAPER = {"adaptive": "off", "insertion": "mru"}
# What the q_i-LRU paper states for its Table V.
CATALOGUE, PARETO_SHAPE, CACHE_BYTES, ALPHAS = 10**7, 0.4, 10**10, (0.6, 0.8, 1.0, 1.2)


def simulate(trace: Path, size: object, *options: str, **knobs: object) -> Any:
    settings = [f"--set={knob}={value}" for knob, value in knobs.items()]
    return json.loads(subprocess.run([str(ROOT / "userspace-tools/sizecache"), "simulate", "--json", f"--cache-size={size}",
                                      *options, *settings, str(trace)], check=True, capture_output=True).stdout)


def web_objects(chance: random.Random, count: int, alpha: float, tenant: int = 0, median: int = 16384) -> Iterator[Request]:
    """Zipf popularity, and log-normal sizes that have nothing to do with it."""
    sizes = [int(min(chance.lognormvariate(math.log(median), 1.8), 5e7)) + 1 for _ in range(count)]
    return ((tenant, tenant * count + i, sizes[i]) for i in zipf(chance, count, alpha))


def one_timers(chance: random.Random, median: int) -> Iterator[Request]:
    return ((0, i, int(min(chance.lognormvariate(math.log(median), 1), 5e7)) + 1) for i in itertools.count(10**9))


def qlru(trace: Path) -> None:
    print("q_i-LRU, Table V: 10 million objects of 200 B to 100 MB, and a cache of 10 GB")
    chance = random.Random(1)
    sizes = [bounded_pareto(chance.random(), PARETO_SHAPE, 200, 10**8) for _ in range(CATALOGUE)]
    # With few misses, and one large object in a hundred admitted, the cache is slow to fill.
    for alpha, warmup, counted in zip(ALPHAS, (3, 3, 3, 60), (2, 2, 2, 10)):
        names = itertools.islice(zipf(chance, CATALOGUE, alpha), (warmup + counted) * 10**6)
        workloads.write_objects(trace, ((0, i, sizes[i]) for i in names))
        option = f"--warmup={warmup * 10**6}"
        lru = simulate(trace, CACHE_BYTES, option, admission="all", **PAPER)
        print(f"  alpha {alpha}: LRU hits {lru['hit_ratio']:.1%}")
        for run in simulate(trace, CACHE_BYTES, option, q_min_ppm="100000,10000", **PAPER):
            print(f"    q_min {int(run['knobs']['q_min_ppm']) / 1e6}: hits {run['hit_ratio']:.1%}, "
                  f"{1 - run['hdd_busy_s'] / lru['hdd_busy_s']:.1%} less disk time")


def qlru_equations(_: Path) -> None:
    """The paper gives neither the range of the sizes nor, for this table, q_min."""
    def predict(smallest: int, largest: int, q_min: float = 1, room: int = 1) -> list[tuple[float, float]]:
        return [equations.predict(equations.zipf_pareto(CATALOGUE, alpha, PARETO_SHAPE, smallest, largest, q_min),
                                  room * CACHE_BYTES) for alpha in ALPHAS]

    def percents(shares: Iterable[float]) -> str:
        return " ".join(f"{share:5.1%}" for share in shares)

    print(f"Table V by the paper's own equations, for the Zipf exponents {ALPHAS}")
    for smallest, largest in ((200, 10**8), (10, 10**9), (10**4, 10**7), (10, 10**8), (1000, 10**8), (200, 10**7)):
        lru = predict(smallest, largest)
        print(f"  {smallest:,} to {largest:,} bytes: LRU hits {percents(hits for hits, _ in lru)}, "
              f"and with ten times the room {percents(hits for hits, _ in predict(smallest, largest, room=10))}")
        for q_min in (0.1, 0.01, 1e-6):
            ours = predict(smallest, largest, q_min)
            print(f"    q_min {q_min:<5}: hits {percents(hits for hits, _ in ours)}, "
                  f"disk time saved {percents(1 - new[1] / old[1] for new, old in zip(ours, lru))}")


def cdn(trace: Path) -> None:
    chance = random.Random(2)
    workloads.write_objects(trace, mixed(chance, [web_objects(chance, 100000, 0.8), one_timers(chance, 200000)], [4, 1],
                                         1500000))


def ascip(trace: Path) -> None:
    print("ASC-IP against LRU: web objects, and a fifth of the requests for larger ones that never recur")
    cdn(trace)
    lru = simulate(trace, "1G", "--warmup=500000", admission="all", insertion="mru")
    for run in simulate(trace, "1G", "--warmup=500000", admission="all", ascip_start_bytes="100,100K,100M"):
        print(f"  c from {run['knobs']['ascip_start_bytes']} to {run['tenants'][0]['ascip_c_bytes']}: "
              f"hits {lru['hit_ratio']:.1%} to {run['hit_ratio']:.1%}")


def adaptsize(trace: Path) -> None:
    print("AdaptSize against the best fixed c, chosen with hindsight")
    chance = random.Random(3)
    web, video = web_objects(chance, 100000, 0.9), web_objects(chance, 20000, 1.1, 1, 400000)
    crowd = ((0, 10**9 + chance.randrange(200), 300000) for _ in itertools.count())
    phases: dict[str, Iterable[Request]] = {
        "steady": itertools.islice(web, 600000),
        "flash crowd": mixed(chance, [web, crowd], [1, 1], 600000),
        "mix change": ((0, name, size) for _, name, size in itertools.islice(video, 600000)),
    }
    for name, phase in phases.items():
        workloads.write_objects(trace, itertools.chain(itertools.islice(web, 400000), phase))
        ours, *fixed = simulate(trace, "200M", "--warmup=400000", admission="adaptsize", **PAPER,
                                adaptsize_fixed_bytes="auto," + ",".join(str(2**n) for n in range(11, 24)))
        best = max(run["hit_ratio"] for run in fixed)
        print(f"  {name}: hits {ours['hit_ratio']:.1%}, which is {ours['hit_ratio'] / best:.0%} of the best")


def afac(trace: Path) -> None:
    print("AFAC against LRU, on ASC-IP's workload")
    cdn(trace)
    lru, ours = simulate(trace, "1G", "--warmup=500000", admission="all,afac", **PAPER)
    print(f"  hits {lru['hit_ratio']:.1%} to {ours['hit_ratio']:.1%}, "
          f"{1 - ours['ssd_written_bytes'] / lru['ssd_written_bytes']:.1%} fewer bytes written")


def elap(trace: Path) -> None:
    print("ε-LAP against shared LRU: eight tenants with objects of 2 to 256 KiB")
    chance = random.Random(5)
    tenants = [web_objects(chance, 30000, 0.6 + 0.15 * (i % 4), i, 2048 << i) for i in range(8)]
    workloads.write_objects(trace, mixed(chance, tenants, [8, 3, 5, 2, 4, 1, 2, 1], 1500000))
    lru, ours = simulate(trace, "1G", "--warmup=500000", admission="all", cost="misses", partitioning="off,elap", **PAPER)
    print(f"  hits {lru['hit_ratio']:.1%} to {ours['hit_ratio']:.1%}, "
          f"{ours['elap_skipped'] / (ours['elap_skipped'] + ours['elap_moves']):.1%} of the moves skipped")


def tenants(trace: Path) -> None:
    print("The default policies with several tenants on a block device of 64 MiB, in seconds of HDD time")
    workloads.write_blocks(trace, workloads.unlike_tenants(300000))
    shared, ours = simulate(trace, "64M", partitioning="off,elap")
    splits = [f"{small}M,{loop}M,{60 - small - loop}M,0" for small in range(8, 61, 4) for loop in (0, 12, 24, 25)
              if small + loop <= 60]
    best = min((simulate(trace, "64M", f"--split={split}", partitioning="static")["hdd_busy_s"], split) for split in splits)
    print(f"  unlike: shared {shared['hdd_busy_s']:.0f}, ε-LAP {ours['hdd_busy_s']:.0f}, "
          f"the best of {len(splits)} fixed splits {best[0]:.0f} ({best[1]})")
    workloads.write_blocks(trace, workloads.like_tenants(300000))
    shared, ours = simulate(trace, "64M", partitioning="off,elap")
    print(f"  alike: shared {shared['hdd_busy_s']:.0f}, ε-LAP {ours['hdd_busy_s']:.0f}, "
          f"{ours['elap_moves']} moves made and {ours['elap_skipped']} skipped")


if __name__ == "__main__":
    experiments = {one.__name__: one for one in (qlru, qlru_equations, ascip, adaptsize, afac, elap, tenants)}
    if unknown := set(sys.argv[1:]) - set(experiments):
        sys.exit(f"no experiment is called {min(unknown)}; there are: {' '.join(experiments)}")
    with tempfile.TemporaryDirectory() as folder:
        for chosen in sys.argv[1:] or experiments:
            experiments[chosen](Path(folder) / "trace.csv")
