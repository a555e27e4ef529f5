# SPDX-License-Identifier: GPL-2.0-only
"""How a benchmark calls its half in the guest."""

import sys

from vm.guest import Guest


def cache_words(cache: str) -> list[str]:
    """Turns sizecache:partitioning=off into the arguments that caches.sh's attach takes."""
    return cache.replace("=", ":").split(":")


def run_script(guest: Guest, library: str, commands: str) -> str:
    """Runs commands from a script in tests/guest, and returns what they printed."""
    if not guest.run(f'set -e; . "$ROOT/tests/guest/{library}.sh"\n{commands}'):
        sys.exit(f"{guest.name} failed:\n{guest.log()}")
    return guest.read("output")
