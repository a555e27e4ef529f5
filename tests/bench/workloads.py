# SPDX-License-Identifier: GPL-2.0-only
"""Seeded workloads. A request is (tenant, offset or id, size)."""

import itertools
import random
from collections.abc import Iterable, Iterator
from pathlib import Path

Request = tuple[int, int, int]
KIB, MIB, GIB = 1 << 10, 1 << 20, 1 << 30


def write_objects(path: Path, requests: Iterable[Request]) -> None:
    with open(path, "w") as out:
        out.write("time_us,id,size,tenant\n")
        out.writelines(f"0,{name},{size},{tenant}\n" for tenant, name, size in requests)


def write_blocks(path: Path, requests: Iterable[Request]) -> None:
    with open(path, "w") as out:
        out.write("time_us,op,offset,size,tenant\n")
        out.writelines(f"0,R,{offset},{size},{tenant}\n" for tenant, offset, size in requests)


def write_paced(path: Path, requests: Iterable[tuple[int, int]], pause_us: int, op: str = "R") -> None:
    """One tenant's requests, as (offset, size), at a steady rate."""
    with open(path, "w") as out:
        out.write("time_us,op,offset,size\n")
        out.writelines(f"{i * pause_us},{op},{offset},{size}\n" for i, (offset, size) in enumerate(requests))


def zipf_weights(count: int, alpha: float) -> list[float]:
    return [(rank + 1) ** -alpha for rank in range(count)]


def zipf(chance: random.Random, count: int, alpha: float) -> Iterator[int]:
    sums = list(itertools.accumulate(zipf_weights(count, alpha)))
    while True:
        yield from chance.choices(range(count), cum_weights=sums, k=10000)


def bounded_pareto(quantile: float, shape: float, smallest: int, largest: int) -> int:
    return int(smallest * (1 - quantile * (1 - (smallest / largest) ** shape)) ** (-1 / shape))


def scattered(tenant: int, numbers: Iterator[int], size: int) -> Iterator[Request]:
    """Objects of one size, so far apart that each costs a seek."""
    return ((tenant, (tenant << 42) + (number * 7919 % 1000003) * 4 * MIB, size) for number in numbers)


def mixed(chance: random.Random, streams: list[Iterator[Request]], weights: list[float], count: int) -> Iterator[Request]:
    """Each stream has a turn first, so that tenants appear in order."""
    return (next(stream) for stream in streams + chance.choices(streams, weights, k=count - len(streams)))


def unlike_tenants(count: int) -> Iterator[Request]:
    """For a cache of 64 MiB: small objects by Zipf, a loop over 24 MiB, large ones by Zipf, and a scan."""
    chance = random.Random(1)
    return mixed(chance, [scattered(0, zipf(chance, 20000, 0.9), 4 * KIB),
                          scattered(1, itertools.cycle(range(768)), 32 * KIB),
                          scattered(2, zipf(chance, 2000, 0.7), 256 * KIB),
                          scattered(3, itertools.count(), 64 * KIB)], [4, 2, 2, 1], count)


def like_tenants(count: int) -> Iterator[Request]:
    chance = random.Random(1)
    return mixed(chance, [scattered(i, zipf(chance, 8000, 0.9), 16 * KIB) for i in range(4)], [1] * 4, count)
