# SPDX-License-Identifier: GPL-2.0-only
"""The host's side: folders, commands, packages and locks."""

import contextlib
import fcntl
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build"
CACHE = Path(os.environ.get("SIZECACHE_TEST_CACHE", Path.home() / ".cache/dm-sizecache"))
CPUS = len(os.sched_getaffinity(0))


def sh(*args: object, cwd: Path | str | None = None) -> str:
    """Runs a command and returns its output; a failure raises with what it printed."""
    # A make above us must not hand its variables or its jobserver to a kernel build.
    env = {key: value for key, value in os.environ.items() if not key.startswith(("MAKE", "MFLAGS"))}
    env["PATH"] += ":/usr/sbin:/sbin"
    done = subprocess.run([str(arg) for arg in args], cwd=cwd, env=env, text=True, errors="replace",
                          stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    if done.returncode:
        raise RuntimeError(f"{' '.join(map(str, args))} failed:\n{done.stdout[-20000:]}")
    return done.stdout


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


@contextlib.contextmanager
def locked(name: str) -> Iterator[None]:
    """Lets one thread or process at a time make the thing called `name`."""
    CACHE.mkdir(parents=True, exist_ok=True)
    with open(CACHE / f"{name}.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


@contextlib.contextmanager
def replacing(folder: Path) -> Iterator[Path]:
    """Yields an empty folder, which takes the place of `folder` only if all goes well."""
    new = Path(f"{folder}.new")
    shutil.rmtree(new, ignore_errors=True)
    new.mkdir()
    yield new
    shutil.rmtree(folder, ignore_errors=True)
    new.rename(folder)


def need(*groups: str) -> None:
    with locked("packages"):
        subprocess.run([ROOT / "tests/need", *groups], check=True)
