# SPDX-License-Identifier: GPL-2.0-only
"""Every trace format, and every way of saving one, gives the same result or a clear error."""

import gzip
import io
import json
import lzma
import random
import subprocess
import tarfile
import zipfile

import pytest

import trace_forms as forms
from vm.host import BUILD, ROOT, sh

REQUESTS = forms.requests(1)
BLOCK = forms.plain(REQUESTS).decode()
FIGURES = ("requests", "reads", "hit_ratio", "hdd_busy_s", "ssd_written_bytes")


@pytest.fixture
def read(simulate):
    return lambda data, *args: simulate("32M", *args, "-", stdin=data if isinstance(data, bytes) else data.encode())


@pytest.fixture
def figures(read):
    return lambda data, *args: figures_of(read(data, *args))


def figures_of(result):
    return [result[key] for key in FIGURES]


def rows(line, header=""):
    return forms.text(line, header and header + "\n")(REQUESTS)


def tar_of(data):
    packed, member = io.BytesIO(), tarfile.TarInfo("trace.csv")
    member.size = len(data)
    with tarfile.open(fileobj=packed, mode="w") as archive:
        archive.addfile(member, io.BytesIO(data))
    return packed.getvalue()


def zip_of(name):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr(name, BLOCK)
    return packed.getvalue()


@pytest.mark.parametrize("name", forms.BLOCK_FORMS)
def test_every_request_survives_the_round_trip(tmp_path, name):
    for seed in range(2):
        requests = forms.requests(seed, 700)
        (tmp_path / "trace").write_bytes(forms.BLOCK_FORMS[name](requests))
        sh(BUILD / "programs/make-iolog", tmp_path / "trace", tmp_path / "iolog")
        assert (tmp_path / "iolog").read_text().splitlines()[3:-1] == [f"DEV {r.word} {r.offset} {r.size}" for r in requests]


@pytest.mark.parametrize("name", forms.BLOCK_FORMS)
def test_formats_agree_and_say_what_was_read(read, figures, name):
    requests = forms.requests(4, volumes=1 if name in forms.ONE_VOLUME_FORMS else 3)
    data, reference = forms.BLOCK_FORMS[name](requests), forms.with_volumes(requests)
    if name in forms.MACHINE_FORMS:
        reference = reference.replace(b"\n", b",tenant\n")
    result = read(data)
    assert figures_of(result) == figures(data, "--format", name.split()[0]) == figures(reference)
    trace, = result["traces"]
    assert (trace["format"], trace["volumes"]) == (name.split()[0], len({r.volume for r in requests}))
    assert trace["written_bytes"] == sum(r.size for r in requests if r.write)
    assert trace["read_bytes"] == sum(r.size for r in requests if not r.write)
    tick = 10**6 if name.startswith("tencent") else 1
    span = (requests[-1].us // tick - requests[0].us // tick) * tick / 1e6
    assert trace["span_s"] == (None if name == "fio 2" else pytest.approx(span, abs=1e-7))
    assert ("when issued (D)" in "".join(trace["notes"])) == name.endswith("without Q")


@pytest.mark.parametrize("name", forms.OBJECT_FORMS)
def test_object_formats_agree(read, name):
    for seed in range(2):
        requests = forms.requests(seed)
        result = read(forms.OBJECT_FORMS[name](requests), "--set=admission=all")
        assert result["traces"][0]["format"] == name.split()[0]
        assert result["traces"][0]["read_bytes"] == sum(r.sector % 9000 + 1 for r in requests)
        assert round(result["hit_ratio"] * 400) == 400 - len({r.sector for r in requests})


@pytest.mark.parametrize("data", [forms.arc(REQUESTS), rows(lambda r: f"{r.sector} {r.sectors} 0 0"),
                                  rows(lambda r: f"{r.us},{r.offset},{r.size}", "time_us,offset,size")],
                         ids=["arc", "arc without numbers", "header"])
def test_a_trace_without_operations_is_of_reads(read, figures, data):
    result = read(data)
    assert figures_of(result) == figures(BLOCK.replace("W", "R"))
    assert "every request is a read" in result["traces"][0]["notes"][0]


HEADERS = {
    "time_us,op,lba,size": lambda r: f"{r.us},{r.op},{r.sector},{r.size}",
    "# time_us,op,lba,size\n# host: db1": lambda r: f"{r.us},{r.op},{r.sector},{r.size}",
    "# time_us,op,lba,size": lambda r: f"{r.us},{r.op},{r.sector},{r.size}",
    "time_us,op,sector,sectors": lambda r: f"{r.us},{r.op},{r.sector},{r.sectors}",
    "Time (ms),R/W,Start LBA,Blocks": lambda r: f"{r.us / 1000},{r.word},{r.sector},{r.sectors}",
    "timestamp_ns,is_write,byte_offset,Size [KB]": lambda r: f"{r.us * 1000},{r.write},{r.offset},{r.size / 1024}",
    "Time (\u00b5s);isRead;address;length": lambda r: f"{r.us};{1 - r.write};{r.offset:#x};{r.size}.0",
    "time in s;type;offset (KiB);bytes": lambda r: f"{r.seconds};{r.op};{r.offset / 1024};{r.size}".replace(".", ","),
    "ts_sec rwbs sector nr_sector": lambda r: f"{r.us / 1e6:.8e} {r.op}S {r.sector} {r.sectors}",
    "id,type,time_us,op,offset,size,length": lambda r: f"7,file,{r.us},{r.op},{r.offset},{r.size},9",
}
COLUMNS = {
    "time:ms,-,is_read,offset:sectors:hex,size:512": lambda r: f"{r.us / 1000} x {1 - r.write} {r.sector:x} {r.sectors} y",
    "size:KiB,time:ms:comma,op,offset:4096": lambda r: f"{r.size / 1024};{r.us / 1000:.3f};{r.op};{r.sector / 8}".replace(
        ".", ","),
    "scsi_op,lba,size:hex,time:100ns": lambda r: f"{forms.scsi_op(r):#x}|{r.sector}|{r.size:X}|{r.us * 10}",
}


@pytest.mark.parametrize("names", HEADERS | COLUMNS)
def test_names_and_units_are_understood(read, figures, names):
    data = rows(HEADERS[names], names) if names in HEADERS else rows(COLUMNS[names])
    result = read(data) if names in HEADERS else read(data, "--columns", names)
    trace, = result["traces"]
    assert figures_of(result) == figures(BLOCK) == figures(data, "--columns", trace["columns"])
    assert trace["span_s"] == pytest.approx((REQUESTS[-1].us - REQUESTS[0].us) / 1e6, abs=1e-7)


@pytest.mark.parametrize("header", ["time_us,op,offset,size", "when,what,where,extent"])
def test_columns_override_a_header_and_say_so(read, figures, header):
    result = read(rows(lambda r: f"{r.us},{r.op},{r.sector},{r.sectors}", header), "--columns=time:us,op,lba,sectors")
    assert figures_of(result) == figures(BLOCK)
    assert result["traces"][0]["notes"] == ["--columns overrides the header"]


def test_a_broken_first_record_is_no_header_for_columns(tool):
    assert ":1: the time is 'NaN'" in tool("simulate", "--cache-size=32M", "--columns=time:us,op,offset,size", "-",
                                           stdin=b"NaN,R,NaN,NaN\n0,R,0,512\n", code=1)


def test_the_report_says_what_was_read(tool, read):
    data = b"My disk\n\ntime_ms,op,lba,bytes,pid\n# busy\n0,R,0,4096,1\n5,flush,,,1\n2500,W,8,1024,1\n"
    assert read(data)["traces"] == [{
        "path": "-", "format": "block", "columns": "time:ms,op,offset:sectors,size:bytes,-", "ignored_columns": ["pid"],
        "reads": 1, "writes": 1, "read_bytes": 4096, "written_bytes": 1024, "span_s": 2.5, "volumes": 1, "notes": [],
        "skipped": {"blank": 1, "comment": 1, "header": 1, "text": 1, "other_events": 1, "other_volumes": 0}}]
    for tune in ([], ["--tune"]):
        assert tool("simulate", "--cache-size=32M", *tune, "-", stdin=data).splitlines()[:4] == [
            "-: format block, columns time:ms,op,offset:sectors,size:bytes,-",
            "  1 reads of 4.0 KiB and 1 writes of 1.0 KiB, over 2.5 s",
            "  columns ignored: pid",
            "  lines skipped: 1 blank, 1 of comment, 1 of header, 1 of other text, 1 of other events"]
    assert json.loads(tool("simulate", "--cache-size=32M", "--tune", "--json", "-", stdin=data))["traces"][0]["span_s"] == 2.5


def test_doubt_about_our_own_header_is_a_note_even_with_csv():
    done = subprocess.run([ROOT / "userspace-tools/sizecache", "simulate", "--cache-size=32M", "--csv", "-"],
                          input=b"time_us,op,offset,size\n0,R,0,8\n", capture_output=True, check=True)
    assert b"most sizes are below 512" in done.stderr and len(done.stdout.splitlines()) == 2


def test_times_without_a_unit_are_refused_where_they_matter(tool, simulate, figures, tmp_path):
    vague, clear = tmp_path / "vague.csv", tmp_path / "clear.csv"
    vague.write_text(BLOCK.replace("time_us", "time"))
    clear.write_text(BLOCK)
    alone = simulate("32M", vague)
    assert figures_of(alone) == figures(BLOCK) and alone["traces"][0]["span_s"] is None
    for more in (clear, "--set=write_limit_mb_per_day=5"):
        assert "needs the unit of the times" in tool("simulate", "--cache-size=32M", vague, more, code=1)
    assert (figures_of(simulate("32M", "--columns=time:us,op,offset,size", "--columns=auto", vague, clear))
            == figures_of(simulate("32M", clear, clear)))


def test_the_files_of_one_blktrace_capture_are_one_disk(simulate, figures, tmp_path):
    """One CPU starts late, one only issues requests that others queued, and one is idle."""
    parts = [forms.blktrace("Q")(REQUESTS[:100] + REQUESTS[100::2]), forms.blktrace("Q")(REQUESTS[101::2]) + b"\7tae",
             forms.blktrace("DC")(REQUESTS), b""]
    paths = [tmp_path / f"sda.blktrace.{cpu}" for cpu in range(4)]
    for path, part in zip(paths, parts):
        path.write_bytes(part)
    result = simulate("32M", *reversed(paths))
    assert figures_of(result) == figures(BLOCK) and len(result["tenants"]) == 1
    assert [trace["notes"] for trace in result["traces"]] == [[], [], ["the last event is cut short, and left out"], []]
    assert "only 1 of this capture's 4 files" in simulate("32M", paths[0])["traces"][0]["notes"][0]


def test_joined_traces_whose_time_goes_back_get_a_note(read):
    assert "time goes back" in read("time_s,op,lba,sectors\n100,R,0,8\n0,R,0,8\n")["traces"][0]["notes"][0]


@pytest.mark.parametrize("header, place", [("volume,op,lba,sectors", "R,0,1"), ("volume,id,size", "7,512")])
def test_late_volumes_share_a_partition_but_no_data(simulate, header, place):
    data = f"{header}\n" + "".join(f"v{volume},{place}\n" for volume in range(8300)) * 2
    result = simulate("256M", "-", stdin=data.encode(), admission="all", adaptive="off", fetch_max_kb=0, partitioning="static")
    assert result["hit_ratio"] == 0.5 and result["traces"][0]["volumes"] == 8300
    assert [(one["name"], one["reads"]) for one in result["tenants"][1023:]] == [("v1023", 2), ("(others)", 2 * (8300 - 1024))]
    assert "share one partition" in result["traces"][0]["notes"][0]


@pytest.mark.parametrize("name, chosen", [("tencent", "1058,1060"), ("msr", "WEB_0,web_2"), ("blktrace", "8:0,8:2")])
def test_volumes_can_be_chosen(tool, read, figures, name, chosen):
    requests, write = forms.requests(5, volumes=3), forms.BLOCK_FORMS[name]
    result = read(write(requests), "--volumes", chosen)
    assert figures_of(result) == figures(write([r for r in requests if r.volume != 1]))
    assert result["traces"][0]["skipped"]["other_volumes"] == sum(r.volume == 1 for r in requests)
    assert "no volume is called 'sdz'; there are: " in tool("simulate", "--cache-size=32M", "--volumes=sdz", "-",
                                                            stdin=write(requests), code=2)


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
    "header in a comment": "# made by numpy\n# " + BLOCK,
    "title that names columns": "Time and size of requests\n" + BLOCK,
    "utf-16 with a Russian title": ("\u0434\u0438\u0441\u043a" * 100 + "\n" + BLOCK).encode("utf-16"),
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
    (b"1,R,0\n2,R,0,512\n", ":1: 3 fields"),
    (b"1,R,0\n2,R,0\n", ":1: this is no header or record"),
    (b'time_us,op,offset,size\n0,R,"512"x,512\n', ":2: the offset is '512x'"),
    # A header that is not understood in full.
    (b"when,what,where,extent\n0,R,0,512\n", ":1: this line is a broken record, or a header of unknown names; name each"),
    (b"time_us,op,where,size\n0,R,0,512\n", ":1: no column is known to give the offset"),
    (b"time_us,op,offset,size_nibbles\n0,R,0,512\n", ":1: no column is known to give the size"),
    (b"time_us,flag,offset,size\n0,1,0,512\n", ":1: no column is known to give the operation, but 'flag' might"),
    (b"id,time_ms,op,where,size\n0,0,R,0,512\n", ":1: there is an operation, but no column"),
    (b"time_us,op,lba,address,size\n0,R,0,0,512\n", "two columns, 'lba' and 'address'"),
    (b"time_us,op,offset,size\nus,-,sectors,sectors\n0,R,0,8\n", ":2: the operation is '-'"),
    (b"time_us,op,offset,size\n0,R,0,512\ntime_us,op,lba,size\n0,R,8,512\n", ":3: the operation is 'op'"),
    (b"op,key,offset,size\nR,a,0,512\n", ":1: the offsets may be within each 'key'"),
    # A unit or a notation in doubt.
    (b"op,lba,sectors,sector_size\nR,0,1,4096\n", ":1: 'sector_size' suggests that a sector may not be 512"),
    (b"time,op,offset,size\n2024-01-01T10:00:00,R,0,512\n", "--columns can skip a column of dates"),
    (b"time_us,op,block,size\n0,R,7,512\n", ":1: 'block' does not say how large a block is, as offset:4096"),
    (b"time_us,op,offset,blocks\n0,R,0,8\n", ":1: 'blocks' does not say"),
    (b"time_us,op,lba,size\n0,R,0,8\n1,R,80,16\n", ":1: most sizes are below 512"),
    (b"time_us,op,lba,size\n" + b"0,R,0,512\n" * 600 + b"0,R,0,8\n", ":602: the size 8 may not be in bytes"),
    (b"op,lba,size\n" + b"".join(b"R,%d,1024\n" % (i * 1024) for i in range(9)), "the steps between the offsets"),
    (b"time_ms,op,offset,length\n0,R,8,4096\n", "most offsets are no multiple of 512"),
    (b"time_us,rw,offset,size\n0,1,0,512\n", ":2: the operation is '1', not R or W; for numbers, give --columns with is_write"),
    (b"time_us,op,offset,size\n0,R,1e00,512\n", "offset:hex"),
    (b"time_ms;op;offset;size\n1,250;R;0;512\n", "time:ms:comma"),
    (b"time_ms;op;offset;size\n0,5;R;0;512\n1.250;R;0;512\n", ":3: the time is '1.250'"),
    # A broken record at the top.
    (b"time_us,op,offset,size\n#DIV/0!,R,0,512\n1,R,0,512\n", ":2: the time is '#DIV/0!'"),
    (b"NaN,web,0,Write,0,4096,9\n" * 5 + forms.msr(REQUESTS), ":1: the time is 'NaN'"),
    (b"NaN,web,NaN,Write,NaN,NaN,NaN\n" + forms.msr(REQUESTS), ":1: the time is 'NaN'"),
    (b"ite,8192,4096,9\n" + forms.msr(REQUESTS), ":1: 4 fields"),
    (b"? ? ? ?\n" + forms.arc(REQUESTS), ":1: this line is a broken record"),
    (b"x,0 1 7 0.0 42 Q R 0 + 8 [a:b]\n" + forms.blkparse("Q")(REQUESTS), ":1: this is not an event"),
    # The right number of columns, and no sense.
    (b"3, 315, 0, 4096\n3, 176, 0, 4096\n", "log of fio"),
    (b"1000, 315, 1, 0, 0\n2000, 176, 1, 0, 0\n", "log of fio"),
    (rows(lambda r: f"{r.us + 1},{r.write:d}1,{r.offset},{r.size}"), "format arc, but the third column is not 0"),
    (rows(lambda r: f"{r.us + 1},315,0,4096"), "does not count the requests"),
    (rows(lambda r: f"{r.us},{r.offset},4096,{r.write:d},7"), "format tencent, but its sectors are all multiples of 512"),
    (rows(lambda r: f"{r.us},{r.sector},{r.size},{r.write:d},7"), "many requests would be over 32 MiB"),
    (rows(lambda r: f"{r.sector},{r.us},{r.sectors},{r.write:d},7"), "the times are not in order"),
    (rows(lambda r: f"{r.us},{r.op},{r.sector},{r.sectors}"), "format block, but most sizes are below 512"),
    (rows(lambda r: f"{r.us},{r.op},{r.offset},{r.size},1"), "format alibaba, but the first column looks more like the time"),
    (rows(lambda r: f"{r.us} {r.offset} {r.size}"), "the ids look like places on a disk"),
    (b"1 2 8 1 1\n", "could be format tencent or mqsim"),
    # Binary files.
    (forms.BLOCK_FORMS["vscsi 2"](REQUESTS)[:-1], "the vscsi record at byte 15960 is cut short"),
    (forms.BLOCK_FORMS["vscsi 2"](REQUESTS) + bytes(40), "no vscsi record at byte 16000"),
    (forms.OBJECT_FORMS["oracleGeneral"](REQUESTS)[:-1], "cut short"),
    (forms.blktrace("Q")(REQUESTS[:1]) + bytes(48), "no blktrace event at byte 148"),
    (forms.blktrace("C")(REQUESTS), "holds no reads or writes"),
    (gzip.compress(tar_of(BLOCK.encode())), "is a tar archive; unpack it"),
    (zip_of("trace.csv"), "is a zip archive"),
    (zip_of("xl/workbook.xml"), "is a spreadsheet"),
    (b"PAR1\x15\4", "is a Parquet file"),
    (b"\x7fELF\2\1\1", "is an ELF program"),
    (random.Random(1).randbytes(5000), "is a binary file of an unknown kind"),
    (bytes(5000), "is a binary file of an unknown kind"),
    (b"time_us,id,size\n0,1\0,1\n", "zero byte"),
    (b"time_us,id,size\n" + b"9" * 1000000, ":2: the line is longer than 4096"),
    (gzip.compress(BLOCK.encode())[:-400], "cannot be read"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_bad_traces_name_the_file_line_and_cause(tool, tmp_path, data, words):
    (tmp_path / "bad.csv").write_bytes(data)
    said = tool("simulate", "--cache-size", "32M", tmp_path / "bad.csv", code=1)
    assert "bad.csv" in said and words in said


def test_every_format_is_tested_documented_and_completed():
    names = sh("bash", "-c", ". userspace-tools/system/completion.sh; COMP_WORDS=(sizecache simulate --format ''); "
               'COMP_CWORD=3; _sizecache userspace-tools/sizecache; echo "${COMPREPLY[*]}"', cwd=ROOT).split()
    assert set(names) == {name.split()[0] for name in (*forms.BLOCK_FORMS, *forms.OBJECT_FORMS, "arc")}
    for page in ("Documentation/simulator.rst", "userspace-tools/system/sizecache.8"):
        assert [name for name in names if name not in (ROOT / page).read_text()] == []


def fuzz(chosen, thorough):
    sh("make", "build/programs/fuzz-traces", cwd=ROOT)
    corpus = BUILD / "fuzz-traces"
    corpus.mkdir(exist_ok=True)
    few = forms.requests(1, 9, 2)
    seeds = [b"\0" + write(few) for write in (*forms.BLOCK_FORMS.values(), *forms.OBJECT_FORMS.values(), forms.arc)]
    seeds += [b"\0" + forms.text(line, names + "\n")(few) for names, line in HEADERS.items()]
    seeds += [b"\x20" + forms.text(line, names + "\n")(few) for names, line in COLUMNS.items()]
    seeds += [b"\xc0" b"1058\n" + forms.tencent(few), b"\0" + forms.plain(few).decode().encode("utf-16")]
    for number, seed in enumerate(seeds):
        (corpus / f"seed-{number}").write_bytes(seed)
    length = "-max_total_time=600" if thorough else "-runs=1500"
    return sh(BUILD / "programs/fuzz-traces", "-seed=1", length, "-max_len=2048", "-close_fd_mask=3", corpus, cwd=BUILD)


fuzz.order = 1


@pytest.mark.job(run=fuzz)
def test_fuzzer_finds_nothing(job):
    assert "DONE" in job
