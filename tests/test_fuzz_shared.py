# SPDX-License-Identifier: GPL-2.0-only
"""The metadata fuzzer again, starting from devices of version 2. tests/programs/fuzz-metadata.c describes its input."""

import struct

import pytest

from test_offline import fuzz
from vm.host import BUILD, sh

VERSION_2, GROWN = 4, 8
ORIGINS = (0, 1, 2, 63)
START, STOP, FORGET, GIVE_UP, GROW, TRIM, HAND_OVER, INVALIDATE, RESTART = range(4, 40, 4)


def records_of(index, dirty):
    """A partition, a whole region, a small extent with a hole in it, and a checkpoint's mark."""
    origin = ORIGINS[index]
    return (struct.pack("<BBHHHQQ4s", 5, 0, 28, index + 1, origin, 0, 1 << 20, b"/a")
            + struct.pack("<BBHHHQI", 1, 0, 276, 512, 0, origin << 56 | 512, index * 256) + bytes(256)
            + struct.pack("<BBHHHQII", 1, dirty, 24, 8, index + 1, origin << 56, index * 256 + 64, 0)
            + struct.pack("<BBHHHQI", 2, 0, 20, 2, 0, origin << 56 | 3, 0)
            + struct.pack("<BBHQQ", 6, 0, 20, 2, origin << 56 | 8))


def seeds():
    blocks = [records_of(index, index % 2) for index in range(len(ORIGINS))]
    log = b"".join(bytes([len(block) // 4]) + block for block in blocks)
    for layout in (0, GROWN):
        for operations in ([START, FORGET + 1, GIVE_UP + 1, START + 1, GROW, RESTART, GROW + 3, STOP + 3],
                           [HAND_OVER + 2, INVALIDATE, FORGET + 2, GROW, TRIM, RESTART, START + 2]):
            yield bytes([VERSION_2 | layout, 0b1111, 0b1010]) + log + bytes(operations).rjust(13, b"\0")


# That job builds the fuzzer.
@pytest.mark.job(run=fuzz)
def test_fuzzer_finds_nothing_in_version_2(job, request):
    corpus = BUILD / "fuzz-shared"
    corpus.mkdir(exist_ok=True)
    for number, seed in enumerate(seeds()):
        (corpus / f"seed-{number}").write_bytes(seed)
    length = "-max_total_time=600" if request.config.getoption("thorough") else "-runs=600"
    assert "DONE" in sh(BUILD / "programs/fuzz-metadata", "-seed=1", length, "-max_len=4096", corpus, cwd=BUILD)
