# SPDX-License-Identifier: GPL-2.0-only
"""make bench: runs fio jobs and traces through several caches, on modelled disks in virtual time."""

import argparse
import html
import shlex
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from vm import images, kernels
from vm.guest import Guest
from vm.host import BUILD, CPUS, ROOT, say, sh

from . import server
from .script import cache_words, run_script

JOBS = sorted(path.stem for path in (ROOT / "tests/bench/jobs").glob("*.fio"))
CACHES = ["none", "dm-cache", "bcache", "sizecache"]
COSTS = ["hits", "writes", "depth", "memory", "rounds", "activation", "locks"]
COLOURS = ["#999", "#e69f00", "#009e73", "#0072b2", "#cc79a7", "#56b4e9"]
Results = dict[str, dict[str, dict[str, float]]]


def measure(job: str, cache: str, args: argparse.Namespace) -> dict[str, float]:
    name = f"bench-{Path(job).name}-{args.caches.index(cache)}"
    guest = Guest(kernels.stock("6.12"), name, 3072 + args.ssd_mib, virtual_time=True, seconds=7200)
    if job not in JOBS:
        sh(BUILD / "programs/make-iolog", job, guest.job / "trace.iolog")
    run_script(guest, "bench", f"bench {job if job in JOBS else 'trace'} {args.ssd_mib} {args.mode} "
               + shlex.join(cache_words(cache)))
    say(f"{job} on {cache}: done")
    return {key: float(value) for key, value in (word.split("=") for word in guest.read("result").split())}


def measure_cost(cost: str) -> str:
    guest = Guest(kernels.stock("6.12"), f"cost-{cost}", 6144, virtual_time=True)
    if cost != "locks":
        return run_script(guest, "bench", f"cost_of_{cost}")
    images.full_cache(guest.job, 64, "crashed")
    return run_script(guest, "locks", shlex.join(["cost_of_locks", str(kernels.build_with_lock_timer(guest.kernel))]))


def table(results: Results) -> str:
    lines = [f"{'job':22} {'cache':28} {'HDD busy s':>10} {'SSD MiB':>8}"]
    for job, by_cache in results.items():
        for cache, figures in by_cache.items():
            note = f"  the quiet tenant hits {figures['quiet_hits']:.1f}%" if "quiet_hits" in figures else ""
            lines.append(f"{Path(job).name:22} {cache:28} {figures['hdd_us'] / 1e6:10.1f} "
                         f"{figures['ssd_bytes'] / 2**20:8.0f}{note}")
    return "\n".join(lines) + "\n"


def chart(results: Results) -> str:
    """One group of bars a job, each scaled to its longest."""
    shapes, y = [], 40
    for job, by_cache in results.items():
        longest = max(figures["hdd_us"] for figures in by_cache.values()) or 1
        shapes.append(f"<text x='10' y='{y + 12}'>{html.escape(Path(job).name)}</text>")
        for number, (cache, figures) in enumerate(by_cache.items()):
            width = 340 * figures["hdd_us"] / longest
            shapes.append(f"<rect x='140' y='{y}' width='{width:.1f}' height='14' fill='{COLOURS[number % len(COLOURS)]}'/>"
                          f"<text x='{146 + width:.1f}' y='{y + 12}'>{figures['hdd_us'] / 1e6:.1f} {html.escape(cache)}</text>")
            y += 17
        y += 12
    return (f"<svg xmlns='http://www.w3.org/2000/svg' width='720' height='{y}' font-family='sans-serif' font-size='12'>\n"
            "<rect width='100%' height='100%' fill='white'/>\n"
            "<text x='10' y='22' font-size='15'>Seconds of HDD time, on modelled disks</text>\n"
            + "\n".join(shapes) + "\n</svg>\n")


def main() -> None:
    parser = argparse.ArgumentParser(prog="make bench ARGS=...", description=__doc__)
    parser.add_argument("jobs", nargs="*", default=[*JOBS, "server"],
                        help=f"of {', '.join([*JOBS, *server.JOBS])}; server for all of that kind; or paths of block traces")
    parser.add_argument("--caches", type=lambda text: text.split(","), default=CACHES,
                        help="as in none,dm-cache:256k,bcache,sizecache:partitioning=off")
    parser.add_argument("--mode", choices=["writethrough", "writeback"], default="writethrough",
                        help="the server's jobs have their own")
    parser.add_argument("--ssd-mib", type=int, default=64, help="the server's jobs always have 256")
    parser.add_argument("--costs", nargs="*", choices=COSTS,
                        help="in place of the jobs, measure what the cache costs in CPU, RAM and start-up time")
    args = parser.parse_args()
    busy = [job for job in server.JOBS if job in args.jobs or "server" in args.jobs]
    plain = [job for job in args.jobs if job not in [*server.JOBS, "server"]]
    for job in plain:
        if job not in JOBS and not Path(job).is_file():
            parser.error(f"{job} is neither a job nor a file")

    with ThreadPoolExecutor(CPUS) as pool:
        if args.costs is not None:
            for output in pool.map(measure_cost, args.costs or COSTS):
                print(output, end="", flush=True)
            return
        servers = {cache: pool.submit(server.measure, busy, cache, number) for number, cache in enumerate(args.caches) if busy}
        runs = {job: {cache: pool.submit(measure, job, cache, args) for cache in args.caches} for job in plain}
        results = {job: {cache: run.result() for cache, run in by_cache.items()} for job, by_cache in runs.items()}
    tables = []
    if plain:
        tables.append(table(results))
        (BUILD / "bench.svg").write_text(chart(results))
    if busy:
        tables.append(server.table(busy, {cache: run.result() for cache, run in servers.items()}))
    (BUILD / "bench.txt").write_text("\n".join(tables))
    print("\n".join(tables) + "Also in build/bench.txt" + (" and build/bench.svg." if plain else "."))


if __name__ == "__main__":
    main()
