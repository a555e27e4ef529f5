# SPDX-License-Identifier: GPL-2.0-only
"""Runs commands in a folder of unpacked packages, such as a compiler that the host lacks."""

import os
from pathlib import Path

from .apt import Archive
from .host import CPUS, sh

# What a Makefile takes for granted.
BASICS = ("bash", "coreutils", "dash", "diffutils", "findutils", "grep", "make", "mawk", "sed")
ENTER = """set -e
mkdir -p "$0/dev" "$0/proc" "$0/tmp" "$0/sources"
mount --rbind /dev "$0/dev"
mount -t proc proc "$0/proc"
mount --bind "$1" "$0/sources"
shift
exec env -i PATH=/usr/sbin:/usr/bin unshare --root="$0" --wd=/sources "$@"
"""


def unpack(archive: Archive, packages: list[str], into: Path) -> None:
    archive.unpack([*BASICS, *packages], into, with_dependencies=True)
    (into / "usr/bin/awk").symlink_to("mawk")


def run(toolchain: Path, sources: Path, *args: object) -> str:
    """`sources` is /sources there, and the current folder. The mounts end with the command."""
    as_root = ["--map-root-user"] if os.geteuid() else []
    return sh("unshare", *as_root, "--mount", "--pid", "--fork", "sh", "-c", ENTER, toolchain, sources, *args)


def make(toolchain: Path, sources: Path, *args: object) -> str:
    return run(toolchain, sources, "make", f"-j{CPUS}", *args)
