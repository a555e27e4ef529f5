# SPDX-License-Identifier: GPL-2.0-only
"""make bench: runs fio jobs and traces through several caches, on modelled disks in virtual time."""

import argparse
import itertools
import shlex
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from vm import images, kernels
from vm.guest import Guest
from vm.host import BUILD, CPUS

from . import latency, server, sharing
from .latency import JOBS
from .mixes import MIXES
from .script import run_script

CACHES = ["none", "dm-cache", "bcache", "sizecache"]
COSTS = ["hits", "writes", "depth", "detours", "memory", "rounds", "activation", "locks"]


def measure_cost(cost: str) -> str:
    guest = Guest(kernels.stock("6.12"), f"cost-{cost}", 6144, virtual_time=True)
    if cost != "locks":
        return run_script(guest, "bench", f"cost_of_{cost}")
    images.full_cache(guest.job, 64, "crashed")
    return run_script(guest, "locks", shlex.join(["cost_of_locks", str(kernels.build_with_lock_timer(guest.kernel))]))


def main() -> None:
    parser = argparse.ArgumentParser(prog="make bench ARGS=...", description=__doc__)
    parser.add_argument("jobs", nargs="*", default=[*JOBS, "server", "sharing", "sharing:set"],
                        help=f"of {', '.join([*JOBS, *MIXES, *server.JOBS])}; server for all of that kind; "
                        "or paths of block traces")
    parser.add_argument("--caches", type=lambda text: text.split(","), default=CACHES,
                        help="as in none,dm-cache:256k,bcache,sizecache:partitioning=off")
    parser.add_argument("--mode", choices=["writethrough", "writeback"], default="writethrough",
                        help="the server's and the sharing jobs have their own")
    parser.add_argument("--ssd-mib", type=int, default=64, help="the server's jobs always have 256, and the sharing jobs 128")
    parser.add_argument("--costs", nargs="*", choices=COSTS,
                        help="in place of the jobs, measure what the cache costs in CPU, RAM and start-up time")
    args = parser.parse_args()
    busy = [job for job in server.JOBS if job in args.jobs or "server" in args.jobs]
    plain = [job for job in args.jobs if job not in [*server.JOBS, "server", *MIXES]]
    mixes = list(itertools.product([job for job in MIXES if job in args.jobs], sharing.setups(args.caches)))
    if not (busy or plain or mixes):
        parser.error("the sharing jobs need bcache or sizecache among the caches")
    for job in plain:
        if job not in JOBS and not Path(job).is_file():
            parser.error(f"{job} is neither a job nor a file")

    with ThreadPoolExecutor(CPUS) as pool:
        if args.costs is not None:
            for output in pool.map(measure_cost, args.costs or COSTS):
                print(output, end="", flush=True)
            return
        servers = {cache: pool.submit(server.measure, busy, cache, number) for number, cache in enumerate(args.caches) if busy}
        runs = {cache: pool.submit(latency.measure, plain, cache, number, args.mode, args.ssd_mib)
                for number, cache in enumerate(args.caches) if plain}
        shares = {mix: pool.submit(sharing.measure, *mix, number) for number, mix in enumerate(mixes)}
    tables = []
    if plain:
        results = {job: {cache: run.result()[job] for cache, run in runs.items()} for job in plain}
        tables.append(latency.table(results))
        (BUILD / "bench.svg").write_text(latency.chart(results))
    if busy:
        tables.append(server.table(busy, {cache: run.result() for cache, run in servers.items()}))
    if mixes:
        tables.append(sharing.table({mix: run.result() for mix, run in shares.items()}))
    (BUILD / "bench.txt").write_text("\n".join(tables))
    print("\n".join(tables) + "Also in build/bench.txt" + (" and build/bench.svg." if plain else "."))


if __name__ == "__main__":
    main()
