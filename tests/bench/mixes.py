# SPDX-License-Identifier: GPL-2.0-only
"""Seeded loads for four disks that share an SSD. Sizes and skews are those of the fio jobs, in proportion to the SSD."""

import itertools
import random
from collections.abc import Callable, Iterator
from typing import NamedTuple

from .workloads import GIB, KIB, MIB, zipf

SSD_MIB = 128
# The operation, the offset and the size.
Access = tuple[str, int, int]


class Load(NamedTuple):
    name: str
    per_second: float
    accesses: Callable[[random.Random], Iterator[Access]]


def database(chance: random.Random) -> Iterator[Access]:
    """As database.fio: pages by Zipf's law over ten times the SSD, three reads to a write."""
    pages = list(range(0, 10 * SSD_MIB * MIB, 16 * KIB))
    chance.shuffle(pages)
    return ((chance.choice("RRRW"), pages[rank], 16 * KIB) for rank in zipf(chance, len(pages), 1.05))


def hot_set(chance: random.Random) -> Iterator[Access]:
    """The same database, if nine requests in ten go evenly to a working set of half the SSD."""
    pages = list(range(0, 10 * SSD_MIB * MIB, 16 * KIB))
    hot = chance.sample(pages, len(pages) // 20)
    while True:
        yield chance.choice("RRRW"), chance.choice(hot if chance.random() < 0.9 else pages), 16 * KIB


def files(chance: random.Random) -> Iterator[Access]:
    """As files.fio: whole files of three sizes by Zipf's law, nearly five times the SSD in all."""
    sizes = [16 * KIB, 64 * KIB, 256 * KIB] * (900 * SSD_MIB // 64)
    chance.shuffle(sizes)
    places = list(zip(itertools.accumulate(sizes, initial=0), sizes))
    chance.shuffle(places)
    return (("R", *places[rank]) for rank in zipf(chance, len(places), 0.8))


def backup(_: random.Random) -> Iterator[Access]:
    return (("R", offset, 128 * KIB) for offset in itertools.count(0, 128 * KIB))


def archive(chance: random.Random) -> Iterator[Access]:
    while True:
        yield "R", chance.randrange(0, 64 * GIB, 64 * KIB), 64 * KIB


OTHERS = [Load("files", 20, files), Load("backup", 32, backup), Load("archive", 0.5, archive)]
MIXES = {
    "sharing": [Load("database", 100, database), *OTHERS],
    "sharing:set": [Load("working set", 100, hot_set), *OTHERS],
    "sharing:like": [Load(f"database {number}", 25, database) for number in range(4)],
}
