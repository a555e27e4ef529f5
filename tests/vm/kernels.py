# SPDX-License-Identifier: GPL-2.0-only
"""The guests' kernels. They are unpacked or built in the user's cache folder, never installed."""

import functools
import hashlib
import platform
import re
import shutil
from dataclasses import dataclass
from pathlib import Path

from . import apt, toolchain
from .host import BUILD, CACHE, CPUS, ROOT, locked, need, replacing, say, sh

DEBUG_CONFIG = Path(__file__).with_name("debug.config")
BACKPORTS = f"{apt.DEBIAN_13}-backports"
# Both releases have a 6.12, each for its own compiler and C library.
HOST_RELEASE = apt.DEBIAN_13 if platform.freedesktop_os_release().get("VERSION_CODENAME") == apt.DEBIAN_13 else apt.DEBIAN_12


@dataclass(frozen=True)
class Flavour:
    suite: str
    meta_package: str  # depends on the headers of the suite's newest version
    architecture: str = "amd64"
    boots: bool = True


FLAVOURS = {
    "6.1": Flavour(apt.DEBIAN_12, "linux-headers-amd64"),
    "6.12": Flavour(HOST_RELEASE, "linux-headers-6.12-amd64" if HOST_RELEASE == apt.DEBIAN_12 else "linux-headers-amd64"),
    "i386": Flavour(apt.DEBIAN_12, "linux-headers-686-pae", "i386", boots=False),
    "newest": Flavour(BACKPORTS, "linux-headers-amd64"),
    "rt": Flavour(BACKPORTS, "linux-headers-rt-amd64", boots=False),
    "arm64-16k": Flavour(BACKPORTS, "linux-headers-arm64-16k", "arm64"),
}


@dataclass(frozen=True)
class Kernel:
    name: str
    image: Path
    headers: Path
    root: Path | None = None  # holds lib/modules, if the kernel has modules
    release: str = ""
    architecture: str = "amd64"
    toolchain: Path | None = None  # if the host's cannot build for it; holds the headers


def newest_release(archive: apt.Archive, flavour: Flavour) -> str:
    names = archive.dependencies(f"{flavour.meta_package}:{flavour.architecture}")
    return next(name for name in names if name.startswith("linux-headers-")).removeprefix("linux-headers-")


def packages_of(archive: apt.Archive, flavour: Flavour, release: str, kind: str) -> list[str]:
    """A kernel's "image" or "headers" package and its parts. The build's own programs are those for the host."""
    whole = f"linux-{kind}-{release}"
    parts = [name for name in archive.dependencies(f"{whole}:{flavour.architecture}")
             if re.match(r"linux-(base|binary|headers|kbuild|modules)-\d", name)]
    return [f"{name}:{flavour.architecture}" if name.endswith(release) else name for name in (whole, *parts)]


def download(flavour: Flavour, home: Path) -> None:
    need("vm")
    suites = (apt.DEBIAN_13, BACKPORTS) if flavour.suite == BACKPORTS else (flavour.suite, f"{flavour.suite}-security")
    with apt.archive(*suites, architecture=flavour.architecture) as archive, replacing(home) as new:
        release = newest_release(archive, flavour)
        say(f"Downloading Debian's kernel {release}")
        headers = packages_of(archive, flavour, release, "headers")
        if flavour.suite == BACKPORTS:
            toolchain.unpack(archive, [*headers, "binutils"], new)
        else:
            archive.unpack(headers, new)
            makefile = new / f"usr/src/linux-headers-{release}/Makefile"
            makefile.write_text(makefile.read_text().replace("/usr/src", f"{home}/usr/src"))
        if flavour.boots:
            archive.unpack(packages_of(archive, flavour, release, "image"), new)
            sh("depmod", "-b", new, release)
        (new / "ready").write_text(release)


def follow_backports(flavour: Flavour, home: Path) -> None:
    """Replaces a kernel that is no longer the newest. Asking costs one small list."""
    release = (home / "ready").read_text()
    try:
        with apt.archive(BACKPORTS, architecture=flavour.architecture) as archive:
            outdated = newest_release(archive, flavour) != release
        if outdated:
            download(flavour, home)
    except apt.CannotFetch as error:
        say(f"Staying with {release}, because nothing newer can be fetched: {error}")


@functools.cache
def stock(name: str) -> Kernel:
    """One of Debian's own kernels, with its headers."""
    flavour, home = FLAVOURS[name], CACHE / f"stock-{name}"
    with locked(home.name):
        if not (home / "ready").exists():
            download(flavour, home)
        elif flavour.suite == BACKPORTS:
            follow_backports(flavour, home)
    release = (home / "ready").read_text()
    image = home / f"boot/vmlinuz-{release}"
    return Kernel(name, image if image.exists() else home / f"lib/modules/{release}/vmlinuz",
                  home / f"usr/src/linux-headers-{release}", home, release, flavour.architecture,
                  home if flavour.suite == BACKPORTS else None)


def source() -> Path:
    """Debian's 6.12 source tree."""
    home = CACHE / "source"
    with locked(home.name):
        if not (home / "ready").exists():
            need("vm", "kernel")
            say("Downloading Debian's kernel source")
            with apt.archive(HOST_RELEASE, f"{HOST_RELEASE}-security") as archive, replacing(home) as new:
                archive.unpack(["linux-source-6.12"], new / "package")
                sh("tar", "-I", "xz -T0", "-xf", new / "package/usr/src/linux-source-6.12.tar.xz", "-C", new)
                shutil.rmtree(new / "package")
                (new / "ready").touch()
    return home / "linux-source-6.12"


def debug() -> Kernel:
    """A small 6.12 with KUnit, KASAN, UBSAN, lockdep, kmemleak and fault injection."""
    wanted = [line for line in DEBUG_CONFIG.read_text().splitlines() if line.startswith("CONFIG_")]
    home = CACHE / f"debug-{hashlib.sha256(' '.join(wanted).encode()).hexdigest()[:12]}"
    with locked("debug"):
        if not (home / "ready").exists():
            tree = source()
            say("Building the debug kernel, once: about 15 minutes on 2 cores")
            make = ("make", "-C", tree, f"O={home}", f"-j{CPUS}")
            sh(*make, "tinyconfig")
            sh(tree / "scripts/kconfig/merge_config.sh", "-m", "-O", home, home / ".config", DEBUG_CONFIG, cwd=home)
            sh(*make, "olddefconfig")
            missing = set(wanted) - set((home / ".config").read_text().splitlines())
            if missing:
                raise RuntimeError(f"the debug kernel's configuration lacks {sorted(missing)}")
            sh(*make, "bzImage", "modules")
            (home / "ready").touch()
    return Kernel("debug", home / "arch/x86/boot/bzImage", home)


def by_name(name: str) -> Kernel:
    return debug() if name == "debug" else stock(name)


def build_in(tree: Path, kernel: Kernel, *flags: str) -> str:
    """Builds a copy of the modules' sources, and returns what the build printed."""
    tree.mkdir(parents=True, exist_ok=True)
    # The tests' hard disk is the simulator's.
    sh("rsync", "-rc", "--delete", "--exclude=/build", "--exclude=.*", "--include=*/", "--include=spindle.[ch]",
       "--exclude=/userspace-tools/**", "--exclude=*.mod.c", "--include=*.[ch]", "--include=Kbuild", "--exclude=*",
       f"{ROOT}/", tree)
    goal = ("CONFIG_DEBUG_INFO_BTF_MODULES=", *flags, "modules")
    if kernel.toolchain:
        headers = "/" / kernel.headers.relative_to(kernel.toolchain)
        return toolchain.make(kernel.toolchain, tree, "-C", headers, "M=/sources", *goal)
    return sh("make", f"-j{CPUS}", "-C", kernel.headers, f"M={tree}", *goal)


@functools.cache
def build_modules(kernel: Kernel) -> Path:
    """Builds the module and the tests' own, and returns their folder. Once: even with nothing to do it takes seconds."""
    tree = BUILD / f"modules-{kernel.name}"
    with locked(tree.name):
        build_in(tree, kernel, "SIZECACHE_TESTS=1")
    return tree


def build_afresh(kernel: Kernel, with_tests: bool) -> str:
    """Returns what a whole build printed. A guest then finds the modules ready."""
    tree = BUILD / f"modules-{kernel.name}"
    with locked(tree.name):
        shutil.rmtree(tree, ignore_errors=True)
        return build_in(tree, kernel, *["SIZECACHE_TESTS=1"] * with_tests)


def build_with_lock_timer(kernel: Kernel) -> Path:
    """Builds the module so that lock-timer.ko times its spinlocks, and returns it."""
    tests, tree = build_modules(kernel), BUILD / f"modules-{kernel.name}-timed"
    with locked(tree.name):
        build_in(tree, kernel, f"KCFLAGS=-include {tree}/tests/devices/lock-timer.h",
                 f"KBUILD_EXTRA_SYMBOLS={tests}/Module.symvers")
    return tree / "dm-sizecache.ko"
