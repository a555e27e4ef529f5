# SPDX-License-Identifier: GPL-2.0-only
"""Every trace format, and every way of saving one, gives the same result or a clear error."""

import gzip
import lzma
import random
import subprocess

import pytest

CHANCE = random.Random(1)
REQUESTS = [(i, CHANCE.random() < 0.3, CHANCE.randrange(500) * 24, CHANCE.choice((1, 8, 64))) for i in range(400)]
BLOCK = "time_us,op,offset,size\n" + "".join(f"{t},{'RW'[w]},{at * 512},{n * 512}\n" for t, w, at, n in REQUESTS)
FIGURES = ("requests", "reads", "hit_ratio", "hdd_busy_s", "ssd_written_bytes")


@pytest.fixture
def figures(simulate):
    def run(data, *args):
        result = simulate("32M", *args, "-", stdin=data if isinstance(data, bytes) else data.encode())
        return [result[key] for key in FIGURES]
    return run


def lines(row):
    return "".join(row(*request) + "\n" for request in REQUESTS)


FORMATS = {
    "msr": lines(lambda t, w, at, n: f"{t * 10},web,0,{('Read', 'Write')[w]},{at * 512},{n * 512},99"),
    "cloudphysics": "version,time,op,size,lbn\n" + lines(lambda t, w, at, n: f"1,{t},2{'8a'[w]},{n * 512},{at}"),
    "cloudphysics reordered": "LBN,op,x,time,size\n" + lines(lambda t, w, at, n: f"{at},2{'8a'[w]},28,{t},{n * 512}"),
    "tencent": lines(lambda t, w, at, n: f"1538323200,{at},{n},{w:d},1058"),
    "fio": "fio version 2 iolog\n/d add\n/d open\n"
           + lines(lambda t, w, at, n: f"/d {('read', 'write')[w]} {at * 512} {n * 512}") + "/d sync 0 0\n/d close\n",
    "fio 3": "fio version 3 iolog\n0 /d add\n"
             + lines(lambda t, w, at, n: f"{t} /d {('read', 'write')[w]} {at * 512} {n * 512}"),
    "blkparse": lines(lambda t, w, at, n: "\n".join(f"  8,0  1  {t}  0.{t:06}000  42  {action}  {'RW'[w]}S {at} + {n} [a b]"
                                                    for action in "QGDC"))
    + "  8,0 1 9 1.0 42 Q FWS [jbd2]\n  8,0 1 9 1.0 42 Q D 0 + 8 [trim]\nCPU1 (8,0):\n Reads Queued: 1, 4KiB\n",
}


@pytest.mark.parametrize("name", FORMATS)
def test_formats_agree(figures, name):
    assert figures(FORMATS[name]) == figures(FORMATS[name], "--format", name.split()[0]) == figures(BLOCK)


def test_arc_and_webcachesim(figures):
    assert figures(lines(lambda t, w, at, n: f"{at} {n} 0 {t}")) == figures(BLOCK.replace("W", "R"))
    assert (figures(lines(lambda t, w, at, n: f"{t} {at} {at + 1}"))
            == figures("time_us,id,size\n" + lines(lambda t, w, at, n: f"{t},{at},{at + 1}")))


VARIANTS = {
    "crlf": BLOCK.replace("\n", "\r\n"),
    "cr": BLOCK.replace("\n", "\r"),
    "bom": "\ufeff" + BLOCK,
    "utf-16": BLOCK.encode("utf-16"),
    "utf-16-be without a mark": BLOCK.encode("utf-16-be"),
    "semicolons": "sep=;\n" + BLOCK.replace(",", ";"),
    "tabs": BLOCK.replace(",", "\t"),
    "spaces": BLOCK.replace(",", " , "),
    "case": BLOCK.swapcase(),
    "blank lines": "\n" + BLOCK.replace("\n", "\n,,,\n\n"),
    "title": "Disk trace, 2024\n\n" + BLOCK,
    "quotes": '"' + BLOCK.strip().replace(",", '","').replace("\n", '"\n"') + '"',
    "columns": "".join(",".join(["x", *line.split(",")[::-1]]) + "\n" for line in BLOCK.splitlines()),
    "no header": BLOCK.split("\n", 1)[1],
    "gzip": gzip.compress(BLOCK.encode()),
    "xz": lzma.compress(BLOCK.encode("utf-16")),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_saved_forms_agree(figures, name):
    assert figures(VARIANTS[name]) == figures(BLOCK)


def test_zstd_and_line_ends_at_every_buffer_boundary(figures):
    long = BLOCK + BLOCK * 40
    packed = subprocess.run(["zstd"], input=long.replace("\n", "\r\n").encode("utf-16"), capture_output=True).stdout
    assert figures(packed) == figures(long)
    assert figures(long)[0] == 41 * len(REQUESTS)


@pytest.mark.parametrize("data, words", [
    (b"", "is empty"),
    (b"time_us,op,offset,size\n", "holds no reads or writes"),
    (b"time_us,op,offset,size\r\n0,R,0,512\r\n\r\n1,X,0,512\r\n", ":4: the operation is 'X'"),
    (b"time_us,op,offset,size\n0,R,0\n", ":2: 3 fields"),
    (b"time_us,op,offset,size\n0,R,-5,512\n", ":2: the offset is '-5'"),
    (b"time_us;op;offset;size\n0;R;0;4.096\n", ":2: the size is '4.096'"),
    (b"time_us,op,offset,size\n0,R,0,0\n", ":2: the size is 0"),
    (b"time_us,op,offset,size\n0,R,99999999999999999999,1\n", "too large"),
    (b"time_us,id,size,size\n", "two columns"),
    (b'time_us,id,size\n0,"a,1\n', ":2: a quote is not closed"),
    (b"1,R,0\n2,R,0,512\n", ":1: this is no header or record"),
    (b"time_us,id,size\n0,1\0,1\n", "zero byte"),
    (b"time_us,id,size\n" + b"9" * 1000000, ":2: the line is longer than 4096"),
    (gzip.compress(BLOCK.encode())[:-400], "cannot be read"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_bad_traces_name_the_file_line_and_cause(tool, tmp_path, data, words):
    (tmp_path / "bad.csv").write_bytes(data)
    said = tool("simulate", "--cache-size", "32M", tmp_path / "bad.csv", code=1)
    assert "bad.csv" in said and words in said
