# SPDX-License-Identifier: GPL-2.0-only
"""What the q_i-LRU paper's equations predict for independent requests. None of the product's code is used."""

import math
from collections.abc import Sequence
from typing import NamedTuple


class Group(NamedTuple):
    """Objects that are alike. The rate and the chance of admission are each object's."""
    objects: float
    rate: float
    size: float
    chance: float = 1


def disk_seconds(size: float) -> float:
    """Equation 1, with the disk of Table I."""
    return 6.7e-3 * math.ceil(size / 2e6) + size / 157e6 + 0.5e-3


def presence(groups: Sequence[Group], capacity: float) -> list[float]:
    """How likely each group's objects are to be cached: equations 9 and 10, which are also AdaptSize's Theorem 1."""
    low, high = -20.0, 40.0
    for _ in range(30):
        log_time = (low + high) / 2
        time = math.exp(log_time)
        odds = [math.expm1(min(group.rate * time, 600)) * group.chance for group in groups]
        present = [odd / (1 + odd) for odd in odds]
        used = sum(group.objects * group.size * share for group, share in zip(groups, present))
        low, high = (low, log_time) if used > capacity else (log_time, high)
    return present


def predict(groups: Sequence[Group], capacity: float) -> tuple[float, float]:
    """The hit ratio, and the disk's seconds for a request."""
    misses = [group.objects * group.rate * (1 - share) for group, share in zip(groups, presence(groups, capacity))]
    requests = sum(group.objects * group.rate for group in groups)
    seconds = sum(missed * disk_seconds(group.size) for group, missed in zip(groups, misses))
    return 1 - sum(misses) / requests, seconds / requests


def zipf_pareto(count: int, alpha: float, shape: float, smallest: int, largest: int, q_min: float = 1) -> list[Group]:
    """A catalogue with Zipf popularity and unrelated sizes from a bounded Pareto law, in logarithmic steps of each."""
    ranks = sorted({round((count + 1) ** (step / 50)) for step in range(51)})
    edges = [smallest * (largest / smallest) ** (step / 50) for step in range(51)]
    shares = {math.sqrt(low * high): (low ** -shape - high ** -shape) / (smallest ** -shape - largest ** -shape)
              for low, high in zip(edges, edges[1:])}
    worst = max(size / disk_seconds(size) for size in shares)
    return [Group((end - first) * share, (first * (end - 1)) ** (-alpha / 2), size, q_min ** (size / disk_seconds(size) / worst))
            for first, end in zip(ranks, ranks[1:]) for size, share in shares.items()]
