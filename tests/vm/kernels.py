# SPDX-License-Identifier: GPL-2.0-only
"""The guests' kernels. They are unpacked or built in the user's cache folder, never installed."""

import hashlib
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

from .host import BUILD, CACHE, CPUS, ROOT, locked, need, say, sh

META_PACKAGES = {"6.1": "linux-image-amd64", "6.12": "linux-image-6.12-amd64"}
DEBUG_CONFIG = Path(__file__).with_name("debug.config")


@dataclass(frozen=True)
class Kernel:
    name: str
    image: Path
    headers: Path
    root: Path | None = None  # holds lib/modules, if the kernel has modules
    release: str = ""


def unpack(packages: list[str], into: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        try:
            sh("apt-get", "download", *packages, cwd=folder)
        except RuntimeError as error:
            raise RuntimeError(f"{error}\nRun 'apt-get update', then try again.") from None
        for deb in Path(folder).glob("*.deb"):
            sh("dpkg", "-x", deb, into)


def dependency(package: str, prefix: str) -> str:
    """The first package that `package` depends on whose name starts with `prefix`."""
    words = sh("apt-cache", "depends", package).split()
    return next(word for word in words[1:] if word.startswith(prefix))


def stock(series: str) -> Kernel:
    """Debian's own kernel of a series, with its headers."""
    home = CACHE / f"stock-{series}"
    with locked(home.name):
        if not (home / "ready").exists():
            need("vm")
            say(f"Downloading Debian's {series} kernel")
            shutil.rmtree(home, ignore_errors=True)
            image = dependency(META_PACKAGES[series], "linux-image-")
            release = image.removeprefix("linux-image-")
            headers = f"linux-headers-{release}"
            unpack([image, headers, dependency(headers, "linux-headers-"), dependency(headers, "linux-kbuild-")],
                   home)
            makefile = home / "usr/src" / headers / "Makefile"
            makefile.write_text(makefile.read_text().replace(" /usr/src", f" {home}/usr/src"))
            sh("depmod", "-b", home, release)
            (home / "ready").write_text(release)
    release = (home / "ready").read_text()
    return Kernel(series, home / f"boot/vmlinuz-{release}", home / f"usr/src/linux-headers-{release}", home, release)


def source() -> Path:
    """Debian's 6.12 source tree."""
    home = CACHE / "source"
    with locked(home.name):
        if not (home / "ready").exists():
            need("vm", "kernel")
            say("Downloading Debian's kernel source")
            shutil.rmtree(home, ignore_errors=True)
            unpack(["linux-source-6.12"], home)
            sh("tar", "-I", "xz -T0", "-xf", home / "usr/src/linux-source-6.12.tar.xz", "-C", home)
            shutil.rmtree(home / "usr")
            (home / "ready").touch()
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
    sh("rsync", "-rc", "--delete", "--exclude=/build", "--exclude=/userspace-tools", "--exclude=.*", "--include=*/",
       "--exclude=*.mod.c", "--include=*.[ch]", "--include=Kbuild", "--exclude=*", f"{ROOT}/", tree)
    return sh("make", f"-j{CPUS}", "-C", kernel.headers, f"M={tree}", "CONFIG_DEBUG_INFO_BTF_MODULES=", *flags, "modules")


def build_modules(kernel: Kernel) -> Path:
    """Builds the module and the tests' own, and returns the folder that they are in."""
    tree = BUILD / f"modules-{kernel.name}"
    with locked(tree.name):
        build_in(tree, kernel, "SIZECACHE_TESTS=1")
    return tree


def build_with_lock_timer(kernel: Kernel) -> Path:
    """Builds the module so that lock-timer.ko times its spinlocks, and returns it."""
    tests, tree = build_modules(kernel), BUILD / f"modules-{kernel.name}-timed"
    with locked(tree.name):
        build_in(tree, kernel, f"KCFLAGS=-include {tree}/tests/devices/lock-timer.h",
                 f"KBUILD_EXTRA_SYMBOLS={tests}/Module.symvers")
    return tree / "dm-sizecache.ko"
