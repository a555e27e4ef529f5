# SPDX-License-Identifier: GPL-2.0-only
"""The commands that need no module, on image files, and the fuzzer."""

import json
import struct
import tarfile

import pytest

from vm.host import BUILD, ROOT, sh


@pytest.fixture
def images(tmp_path):
    """A crashed write-back cache as released: ssd.img, hdd.img, and expected.img for what the device held."""
    with tarfile.open(ROOT / "tests/formats/version-1.tar.xz") as archive:
        archive.extractall(tmp_path)
    return tmp_path / "hdd.img", tmp_path / "ssd.img", tmp_path / "expected.img"


def overwrite(path, offset, data):
    with open(path, "r+b") as file:
        file.seek(offset)
        file.write(data)


def dump(tool, ssd):
    return [json.loads(line) for line in tool("dump", "--json", ssd).splitlines()]


def test_recover_completes_the_origin(tool, images):
    hdd, ssd, expected = images
    before = ssd.read_bytes()
    assert "No damage" in tool("check", ssd)
    assert dump(tool, ssd)[0]["dirty_bytes"] > 0
    assert ssd.read_bytes() == before and hdd.read_bytes() != expected.read_bytes()
    tool("recover", hdd, ssd)
    assert hdd.read_bytes() == expected.read_bytes()
    assert dump(tool, ssd)[0]["cached_bytes"] == 0
    head = dump(tool, ssd)[0]
    overwrite(ssd, (head["journal_block"] + head["log_start"]) * 4096 + 100, b"rot")
    assert "the origin is complete" in tool("recover", "--force", hdd, ssd)


def test_recover_lists_what_is_lost_and_saves_the_rest(tool, images):
    hdd, ssd, expected = images
    extent = next(item for item in dump(tool, ssd) if item.get("state") == "dirty" and item["sectors"] >= 16)
    overwrite(ssd, (extent["block"] + 1) * 4096, b"rot")
    first = extent["sector"] // 8 * 8 + 8
    assert f"lost: sector {first}, 8 sectors" in tool("check", ssd, code=4)
    assert f"lost: sector {first}, 8 sectors" in tool("recover", hdd, ssd, code=4)
    overwrite(hdd, first * 512, expected.read_bytes()[first * 512:][:4096])
    assert hdd.read_bytes() == expected.read_bytes()
    # What was saved is not written again over later repairs, and those are noticed.
    assert dump(tool, ssd)[0]["dirty_bytes"] == 4096
    overwrite(hdd, 1024, b"fsck")
    assert "has been changed" in tool("recover", hdd, ssd, code=3)


def test_interrupted_recover_still_knows_its_origin(tool, images, tmp_path):
    hdd, ssd, expected = images
    with pytest.raises(RuntimeError):
        sh("prlimit", "--core=0", f"--fsize={2 << 20}", ROOT / "userspace-tools/sizecache", "recover", hdd, ssd)
    other = tmp_path / "other.img"
    other.write_bytes(b"x" * hdd.stat().st_size)
    assert "not this cache's origin" in tool("recover", other, ssd, code=3)
    other.write_bytes(hdd.read_bytes() * 2)
    assert "sectors, and this cache's origin had" in tool("recover", other, ssd, code=3)
    assert "No such file" in tool("recover", tmp_path / "none", ssd, code=1)
    tool("recover", hdd, ssd)
    assert hdd.read_bytes() == expected.read_bytes()


def test_recover_asks_for_force_when_the_origin_is_forgotten(tool, images):
    hdd, ssd, expected = images
    sh(BUILD / "programs/edit-superblock", ssd, 128, 0)
    assert "no longer knows" in tool("recover", hdd, ssd, code=3)
    tool("recover", "--force", hdd, ssd)
    assert hdd.read_bytes() == expected.read_bytes()


def test_recover_refuses_a_changed_or_short_origin(tool, images):
    hdd, ssd, _ = images
    overwrite(hdd, 100000, b"someone else")
    before = hdd.read_bytes()
    assert "has been changed" in tool("recover", hdd, ssd, code=3)
    tool("recover", ssd, hdd, code=1)
    assert hdd.read_bytes() == before
    hdd.write_bytes(before[:1 << 20])
    assert "too short" in tool("recover", "--force", hdd, ssd, code=3)


def test_damaged_journal_is_reported(tool, images):
    hdd, ssd, _ = images
    head = dump(tool, ssd)[0]
    overwrite(ssd, (head["journal_block"] + head["log_start"]) * 4096 + 100, b"rot")
    assert "journal is damaged" in tool("check", ssd, code=4)
    assert "--force" in tool("recover", hdd, ssd, code=4)


def test_format_destroys_nothing_unless_forced(tool, images):
    _, ssd, _ = images
    assert "may have dirty data" in tool("format", ssd, code=3)
    assert "of RAM" in tool("format", "--force", ssd)
    assert dump(tool, ssd)[0]["cached_bytes"] == 0
    sh("mkfs.ext4", "-qF", ssd)
    assert "ext4" in tool("format", ssd, code=3)
    ssd.write_bytes(bytes(1 << 20))
    assert "smaller than 32 MiB" in tool("format", ssd, code=1)


@pytest.mark.parametrize("args, code, words", [
    (["frobnicate"], 2, "no command"),
    (["create", "a"], 2, "usage: sizecache create NAME ORIGIN CACHE"),
    (["check", "--fast", "x"], 2, "unknown option '--fast'"),
    (["format", "--f", "x"], 2, "unknown option '--f'"),
    (["simulate", "--cache", "1G", "x"], 2, "unknown option '--cache'"),
    (["check", "-xy", "x"], 2, "unknown option '-x'"),
    (["format", "--force=1", "x"], 2, "--force takes no value"),
    (["start", "--wait"], 2, "--wait needs a value"),
    (["record", "a", "b", "--output", "c"], 2, "name the file once"),
    (["check", "/no/such"], 1, "No such file"),
    (["set", "a", "mode"], 2, "KNOB=VALUE"),
    (["partition", "a", "/b", "--min", "1,5G"], 2, "takes a size"),
])
def test_mistakes_are_named(tool, args, code, words):
    assert words in tool(*args, code=code)


def fuzz(chosen, thorough):
    sh("make", "build/programs/fuzz-metadata", cwd=ROOT)
    corpus = BUILD / "fuzz"
    corpus.mkdir(exist_ok=True)
    records = (struct.pack("<BBHHHQII", 1, 1, 24, 8, 1, 0, 5, 0) + struct.pack("<BBHHHQI", 2, 0, 20, 2, 0, 3, 0)
               + struct.pack("<BBHIQQ4s", 5, 0, 28, 1, 0, 0, b"/a") + struct.pack("<BBHQQ", 6, 0, 20, 2, 8))
    (corpus / "seed").write_bytes(bytes([2]) + 2 * (bytes([len(records) // 4]) + records))
    length = "-max_total_time=600" if thorough else "-runs=5000"
    return sh(BUILD / "programs/fuzz-metadata", "-seed=1", length, "-max_len=2048", corpus, cwd=BUILD)


fuzz.order = 1


@pytest.mark.job(run=fuzz)
def test_fuzzer_finds_nothing(job):
    assert "DONE" in job
