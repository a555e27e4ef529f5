# SPDX-License-Identifier: GPL-2.0-only
"""Seeded requests, and a writer for each form of trace. The tests and the fuzzer get their samples here."""

import random
import struct
from collections.abc import Callable, Sequence
from typing import NamedTuple


class Request(NamedTuple):
    us: int
    write: bool
    sector: int
    sectors: int
    volume: int = 0

    @property
    def offset(self) -> int:
        return self.sector * 512

    @property
    def size(self) -> int:
        return self.sectors * 512

    @property
    def op(self) -> str:
        return "RW"[self.write]

    @property
    def word(self) -> str:
        return ("read", "write")[self.write]

    @property
    def seconds(self) -> str:
        return f"{self.us // 10**6}.{self.us % 10**6:06}"


Writer = Callable[[Sequence[Request]], bytes]


def requests(seed: int, count: int = 400, volumes: int = 1) -> list[Request]:
    """Places recur, and some are past 2 TiB, where a sector's number needs more than 32 bits."""
    chance = random.Random(seed)
    places = [chance.randrange(chance.choice((1 << 16, 1 << 34))) for _ in range(count // 4 + 1)]
    times = sorted(chance.randrange(5 * 10**6) for _ in range(count))
    return [Request(us, chance.random() < 0.3, chance.choice(places), chance.choice((1, 8, 8, 64, 256)),
                    chance.randrange(volumes)) for us in times]


def text(line: Callable[[Request], str], top: str = "", bottom: str = "") -> Writer:
    return lambda some: (top + "".join(line(one) + "\n" for one in some) + bottom).encode()


def binary(record: Callable[[Request], bytes]) -> Writer:
    return lambda some: b"".join(map(record, some))


def blkparse(actions: str, cpus: int = 0) -> Writer:
    """With a flush, a discard, a SCSI command and the summary at the end."""
    return text(lambda r: "\n".join(f"  8,{r.volume}  1  7  {r.seconds}000  42  {action}  {r.op}S {r.sector} + {r.sectors} [a b]"
                                    for action in actions),
                "".join(f"Input file sda.blktrace.{cpu} added\n" for cpu in range(cpus)),
                "".join(f"  8,0 1 9 9.0 42 {actions[0]} {rest}\n"
                        for rest in ("FWS [jbd2]", "D 0 + 8 [trim]", "R 36 (12 00 ..) [id]"))
                + "CPU1 (8,0):\n Reads Queued: 1, 4KiB\n\nThroughput (R/W): 1KiB/s / 0KiB/s\n")


def blktrace(actions: str, order: str = "<") -> Writer:
    """Before each request come a process's name, whose code is also that of Q, and a discard."""
    def event(r: Request, action: int, category: int, payload: bytes = b"") -> bytes:
        return struct.pack(order + "IIQQIIIIIHH", 0x65617407, 1, r.us * 1000, r.sector, r.size, category << 16 | action,
                           42, 8 << 20 | r.volume, 0, 0, len(payload)) + payload

    codes = {"Q": 1, "G": 4, "D": 7, "C": 8}
    return binary(lambda r: event(r, 1, 1 << 10, b"fio\0") + event(r, codes[actions[0]], 1 << 13 | 2)
                  + b"".join(event(r, codes[action], 2 if r.write else 1) for action in actions))


def scsi_op(request: Request) -> int:
    return (0x28, 0x88, 0xa8, 0x08)[request.sector % 4] + 2 * request.write


plain = text(lambda r: f"{r.us},{r.op},{r.offset},{r.size}", "time_us,op,offset,size\n")
with_volumes = text(lambda r: f"{r.us},{r.op},{r.offset},{r.size},{r.volume}", "time_us,op,offset,size,volume\n")
alibaba = text(lambda r: f"{r.volume},{r.op},{r.offset},{r.size},{1577808000000000 + r.us}")
msr = text(lambda r: f"{128166385360000000 + r.us * 10},Web,{r.volume},{r.word.title()},{r.offset},{r.size},99")
systor = text(lambda r: f"14560951{r.seconds}000,{'' if r.write else 0.0008},{r.op},{r.volume},{r.offset},{r.size}",
              bottom="1456095109.0,,,0,0,512\n")
tencent = text(lambda r: f"{1538323200 + r.us // 10**6},{r.sector},{r.sectors},{r.write:d},{1058 + r.volume}")


def headed(header: str, writer: Writer) -> Writer:
    return lambda some: header.encode() + b"\n" + writer(some)


# The first word of each name is the format's.
ONE_VOLUME_FORMS: dict[str, Writer] = {
    "block": plain,
    "block without a header": text(lambda r: f"{r.us},{r.op},{r.offset},{r.size}"),
    "cloudphysics": text(lambda r: f"1,{r.us},{scsi_op(r):02x},{r.size},{r.sector}", "version,time,op,size,lbn\n"),
    "cloudphysics without a header": text(lambda r: f"1,{r.us},{scsi_op(r):02x},{r.size},{r.sector}"),
    "cloudphysics reordered": text(lambda r: f"{r.sector},{scsi_op(r):x},28,{r.us},{r.size}", "LBN,op,x,time,size\n"),
    "vscsi 1": binary(lambda r: struct.pack("<IIIHHQQ", 7, r.size, 1, scsi_op(r), 0x100, r.sector, r.us)
                      + struct.pack("<IIIHHQQ", 8, 36, 1, 0x12, 0x100, 0, r.us)),
    "vscsi 2": binary(lambda r: struct.pack("<HHIIIQQQ", scsi_op(r), 0x200, 7, r.size, 1, r.sector, r.us, 90)),
}
# Each volume is a tenant.
TENANT_FORMS: dict[str, Writer] = {
    "block with volumes": with_volumes,
    "msr": msr,
    "msr with a header": headed("Timestamp,Hostname,DiskNumber,Type,Offset,Size,ResponseTime", msr),
    "tencent": tencent,
    "tencent from a data frame": text(lambda r: f"{1538323200 + r.us // 10**6:.9e},{r.sector}.0,{r.sectors}.0,{r.write:.1f},7"
                                      + str(r.volume)),
    "tencent with a header": headed("Timestamp,Offset,Size,IOType,VolumeID", tencent),
    "systor": headed("Timestamp,Response,IOType,LUN,Offset,Size", systor),
    "systor without a header": systor,
    "alibaba": alibaba,
    "alibaba with a header": headed("device_id,opcode,offset,length,timestamp", alibaba),
    "spc": text(lambda r: f"{r.volume},{r.sector},{r.size},{r.op.lower()},{r.seconds}", bottom="0,8,0,r,9.0\n"),
    "spc with optional fields": text(lambda r: f"{r.volume},{r.sector},{r.size},{r.op},{r.seconds},Alpha/NT"),
    "fiu": text(lambda r: f"{r.us * 1000} 318 nfsd {r.sector} {r.sectors} {r.op} 6 {r.volume} {'3f' * 16}"),
    "disksim": text(lambda r: f"{r.us / 1000:.6f}\t{r.volume}\t{r.sector}\t{r.sectors}\t{1 - r.write}"),
    "mqsim": text(lambda r: f"{r.us * 1000} {r.volume} {r.sector} {r.sectors} {1 - r.write}"),
}
# The volumes are one tenant's.
MACHINE_FORMS: dict[str, Writer] = {
    "fio 2": text(lambda r: f"/d{r.volume} {r.word} {r.offset} {r.size}", "fio version 2 iolog\n/d0 add\n/d0 open\n",
                  "/d0 sync 0 0\n/d0 close\n"),
    "fio 3": text(lambda r: f"{r.us} /d{r.volume} {r.word} {r.offset} {r.size}", "fio version 3 iolog\n0 /d0 add\n"),
    "blkparse": blkparse("QGDC"),
    "blkparse of 1,000 CPUs": blkparse("QD", 1000),
    "blkparse without Q": blkparse("DC"),
    "blktrace": blktrace("QGDC"),
    "blktrace big-endian": blktrace("QD", ">"),
    "blktrace without Q": blktrace("DC"),
}
BLOCK_FORMS = ONE_VOLUME_FORMS | TENANT_FORMS | MACHINE_FORMS
arc = text(lambda r: f"{r.sector} {r.sectors} 0 {r.us}")
OBJECT_FORMS: dict[str, Writer] = {
    "object": text(lambda r: f"{r.us},{r.sector},{r.sector % 9000 + 1}", "time_us,id,size\n"),
    "object with other names": text(lambda r: f"/img/{r.sector}.png {r.sector % 9000 + 1}", "url bytes\n"),
    "webcachesim": text(lambda r: f"{r.us} {r.sector} {r.sector % 9000 + 1}"),
    "oracleGeneral": binary(lambda r: struct.pack("<IQIq", r.us // 10**6, r.sector << 29, r.sector % 9000 + 1, -1)),
}
