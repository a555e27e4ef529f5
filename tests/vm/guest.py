# SPDX-License-Identifier: GPL-2.0-only
"""Runs a script as root in a QEMU guest. The guest has no network and cannot write the host's files."""

import functools
import re
import shlex
import shutil
import subprocess
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from . import arm64
from .host import BUILD, ROOT, locked, sh
from .kernels import Kernel, build_modules

BOOT_TRIES = 3
# The scripts start these thousands of times, and each file that is opened over 9p costs milliseconds.
HOT_PROGRAMS = ("blockdev cat cmp cp dd dmesg dmsetup find grep head losetup mkdir mountpoint rm sed sleep stat swapoff sync "
                "truncate exercise send-io visit-cgroups").split()


@dataclass
class Guest:
    kernel: Kernel
    name: str
    memory_mib: int = 1024
    # One nanosecond an instruction, and no idle time: results do not depend on the host.
    virtual_time: bool = False
    # Each of the two CPUs gets a host thread. That finds more races, but QEMU then
    # sometimes breaks the kernel's patching of its own code.
    parallel: bool = False
    # QEMU computes the CPU's CRC instruction bit by bit, so the kernel's tables are quicker.
    crc_instruction: bool = True
    disks: Sequence[Path] = ()
    seconds: int = 3000
    job: Path = field(init=False)

    def __post_init__(self) -> None:
        self.job = BUILD / "jobs" / self.name
        shutil.rmtree(self.job, ignore_errors=True)
        self.job.mkdir(parents=True)

    def read(self, name: str) -> str:
        path = self.job / name
        return path.read_text(errors="replace") if path.exists() else ""

    def machine(self) -> list[str]:
        if self.kernel.architecture == "arm64":
            # This CPU has 16 KiB pages, but no pointer authentication, which QEMU is slow at.
            return ["qemu-system-aarch64", "-machine", "virt", "-cpu", "cortex-a76"]
        return ["qemu-system-x86_64", "-cpu", "Nehalem" if self.crc_instruction else "Nehalem,-sse4.2"]

    def command(self) -> list[str]:
        cpus = ["-smp", "2", "-accel", f"tcg,thread={'multi' if self.parallel else 'single'}"]
        if self.virtual_time:
            cpus = ["-icount", "shift=0,sleep=off"]
        drives = [word for disk in self.disks for word in ("-drive", f"file={disk},format=raw,if=virtio,cache=unsafe")]
        system = f'console=ttyAMA0 system="{arm64.system()}"' if self.kernel.architecture == "arm64" else "console=ttyS0"
        return [*self.machine(), *cpus, *drives, "-m", str(self.memory_mib), "-nodefaults",
                "-display", "none", "-no-reboot", "-serial", f"file:{self.job}/console",
                "-kernel", str(self.kernel.image), "-initrd", str(initramfs(self.kernel)),
                "-append", f"{system} loglevel=5 panic=-1 oops=panic mitigations=off nokaslr no_timer_check "
                "cryptomgr.notests brd.rd_nr=4 brd.rd_size=67108864 rcupdate.rcu_cpu_stall_timeout=300 "
                # QEMU translates a program anew for each address that it is loaded at.
                "norandmaps"
                # Clearing pages is slow here, but it is part of what a benchmark counts.
                + ("" if self.virtual_time else " init_on_alloc=0")
                # Under the debug kernel's checks, ACPI's interrupt routing takes over a minute.
                + ("" if self.kernel.root else " pci=noacpi"),
                "-virtfs", "local,path=/,mount_tag=host,security_model=none,readonly=on,multidevs=remap",
                "-virtfs", f"local,path={self.job},mount_tag=job,security_model=none"]

    def run(self, script: str, watch: Callable[[], bool] = lambda: False) -> bool:
        """Returns whether the script succeeded. The guest is killed when `watch` returns true."""
        host, programs = ("/host", arm64.programs()) if self.kernel.architecture == "arm64" else ("", hot_files())
        variables = {"ROOT": f"{host}{ROOT}", "MODULES": f"{host}{build_modules(self.kernel)}",
                     "STOCK": f"{host}{self.kernel.root or ''}", "HOT_FILES": " ".join(f"{host}{file}" for file in programs)}
        (self.job / "script").write_text(
            "".join(f"export {key}={shlex.quote(value)}\n" for key, value in variables.items())
            + f'. "$ROOT/tests/guest/lib.sh"\n{script}\n')
        for stale in ("status", "output"):
            (self.job / stale).unlink(missing_ok=True)
        # Only a guest that died before the script began is booted again.
        for _ in range(BOOT_TRIES):
            self.boot(watch)
            if (self.job / "output").exists():
                break
        return self.read("status").strip() == "0"

    def boot(self, watch: Callable[[], bool]) -> None:
        deadline = time.monotonic() + self.seconds
        with subprocess.Popen(self.command(), stdin=subprocess.DEVNULL) as qemu:
            try:
                while qemu.poll() is None and time.monotonic() < deadline and not watch():
                    time.sleep(0.1)
            finally:
                qemu.kill()

    def log(self) -> str:
        return f"{self.read('output')[-4000:]}\n--- console ---\n{self.read('console')[-6000:]}"


@functools.cache
def hot_files() -> list[Path]:
    """The programs that a guest copies into its RAM, and their libraries."""
    found = (shutil.which(name, path=f"{BUILD}/programs:/usr/sbin:/usr/bin:/sbin:/bin") for name in HOT_PROGRAMS)
    programs = [path for path in found if path]
    libraries = set(re.findall(r"(/\S+) \(0x", sh("ldd", *programs)))
    return [Path(file) for file in programs + sorted(libraries)]


def initramfs(kernel: Kernel) -> Path:
    """Just enough to mount the host's files."""
    folder = BUILD / f"initramfs-{kernel.name}-{kernel.release}"
    archive, init = Path(f"{folder}.cpio"), Path(__file__).with_name("init")
    with locked(folder.name):
        if archive.exists() and archive.stat().st_mtime > init.stat().st_mtime:
            return archive
        shutil.rmtree(folder, ignore_errors=True)
        for name in ("modules", "host"):
            (folder / name).mkdir(parents=True)
        shutil.copy((arm64.system() if kernel.architecture == "arm64" else Path("/")) / "bin/busybox", folder)
        shutil.copy(init, folder)
        lines = sh("modprobe", "-d", kernel.root, "-S", kernel.release, "--show-depends", "-a",
                   "virtio_pci", "9pnet_virtio", "9p") if kernel.root else ""
        files = dict.fromkeys(line.split()[1] for line in lines.splitlines() if line.startswith("insmod"))
        for order, file in enumerate(files):
            sh("sh", "-c", 'xz -dcf "$0" >"$1"', file, folder / f"modules/{order:02}.ko")
        sh("sh", "-c", 'find . | cpio --quiet -o -H newc >"$0"', archive, cwd=folder)
    return archive
