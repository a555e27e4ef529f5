# SPDX-License-Identifier: GPL-2.0-only
"""The programs of an arm64 guest, which cannot run the host's."""

import functools
from pathlib import Path

from . import apt, toolchain
from .host import BUILD, ROOT, locked, sh

# What tests/guest/stock.sh calls.
SYSTEM = ("base-files bash btrfs-progs busybox-static coreutils diffutils dmsetup e2fsprogs fdisk findutils fio grep kmod "
          "mount sed util-linux xfsprogs").split()


def libraries() -> list[str]:
    """The tool's libraries. Those for building bring those for running, whatever a release calls them."""
    return [f"{name}:arm64" for name in sh(ROOT / "tests/need", "--list", "tools").split() if name.endswith("-dev")]


def system() -> Path:
    """The guest's root. It mounts the host's files at /host."""
    def unpack(archive: apt.Archive, packages: list[str], into: Path) -> None:
        archive.unpack(packages, into, with_dependencies=True)
        (into / "host").mkdir()

    return apt.cached("arm64-system", apt.DEBIAN_13, [f"{name}:arm64" for name in SYSTEM] + libraries(), unpack, "arm64")


@functools.cache
def programs() -> list[Path]:
    """The tool and the test program, built for arm64."""
    compiler = apt.cached("arm64-compiler", apt.DEBIAN_13, ["gcc-aarch64-linux-gnu", "pkgconf", *libraries()],
                          toolchain.unpack, "arm64")
    tree, targets = BUILD / "arm64", ("userspace-tools/sizecache", "build/programs/exercise")
    with locked("arm64-programs"):
        tree.mkdir(parents=True, exist_ok=True)
        sh("rsync", "-rc", "--delete", "--exclude=/build", "--exclude=.*", f"--exclude=/{targets[0]}", f"{ROOT}/", tree)
        toolchain.make(compiler, tree, "CC=aarch64-linux-gnu-gcc", "AR=aarch64-linux-gnu-ar",
                       "CFLAGS=-O2 -Werror", "PKG_CONFIG_LIBDIR=/usr/lib/aarch64-linux-gnu/pkgconfig:/usr/share/pkgconfig",
                       *targets)
    return [tree / target for target in targets]
