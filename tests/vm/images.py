# SPDX-License-Identifier: GPL-2.0-only
"""Cache devices that the host fills for a guest, in which that is slow."""

import os
from pathlib import Path

from .host import BUILD, sh


def full_cache(job: Path, gib: int, state: str) -> None:
    """Leaves what fill-metadata writes in job/full-GIB-STATE, as files named after their offsets."""
    folder = job / f"full-{gib}-{state}"
    folder.mkdir()
    whole = folder / "whole"
    with open(whole, "w+b") as image:
        image.truncate(gib << 30)
        sh(BUILD / "programs/fill-metadata", whole, state)
        # A last byte of data ends the search.
        os.pwrite(image.fileno(), b"x", gib << 30)
        end = 0
        while (start := os.lseek(image.fileno(), end, os.SEEK_DATA)) < gib << 30:
            end = min(os.lseek(image.fileno(), start, os.SEEK_HOLE), gib << 30)
            (folder / str(start)).write_bytes(os.pread(image.fileno(), end - start, start))
    whole.unlink()
