# SPDX-License-Identifier: GPL-2.0-only
"""Linters on all code, and type checkers on the source."""

import re
import shutil

import pytest

from vm import kernels
from vm.host import BUILD, ROOT, sh


def files(*patterns):
    found = {path for pattern in patterns for path in ROOT.rglob(pattern)}
    return sorted(str(path.relative_to(ROOT)) for path in found
                  if path.is_file() and not {"build", ".git"} & set(path.relative_to(ROOT).parts)
                  and not path.name.endswith(".mod.c"))


def run_checkpatch(chosen, thorough):
    # compat/user defines the kernel's types and macros, and its signal handlers need volatile.
    options = ["perl", kernels.source() / "scripts/checkpatch.pl", "--no-tree", "--terse", "--show-types", "--no-summary"]
    user_space = "NEW_TYPEDEFS,PREFER_DEFINED_ATTRIBUTE_MACRO,VOLATILE"
    sources = files("*.[ch]")
    in_kernel = [name for name in sources if not name.startswith(("userspace-tools", "compat/user", "tests/programs"))]
    # It would have the X macros that keep each figure's name beside its value in parentheses.
    in_kernel.remove("core/figures.c")
    sources.remove("core/figures.c")
    return (sh(*options, "-f", *in_kernel, cwd=ROOT)
            + sh(*options, "--ignore", "COMPLEX_MACRO,MACRO_ARG_UNUSED", "-f", "core/figures.c", cwd=ROOT)
            + sh(*options, "--ignore", user_space, "-f", *sorted(set(sources) - set(in_kernel)), cwd=ROOT))


def run_sparse(chosen, thorough):
    shutil.rmtree(BUILD / "modules-lint", ignore_errors=True)
    return kernels.build_in(BUILD / "modules-lint", kernels.stock("6.1"), "W=1", "C=1")


def run_clang_tidy(chosen, thorough):
    flags = sh("pkg-config", "--cflags", "devmapper", "blkid", "json-c").split()
    sources = [name for name in files("*.c") if name.startswith(("userspace-tools", "compat/user"))]
    # One at a time: given several files, it loses track of va_start.
    return "".join(sh("clang-tidy", "--quiet", name, "--", "-std=gnu11", "-D_GNU_SOURCE", '-DSC_VERSION="0"', *flags, cwd=ROOT)
                   for name in sources)


run_checkpatch.order = run_sparse.order = run_clang_tidy.order = 1


@pytest.mark.job(run=run_checkpatch)
def test_checkpatch(job):
    assert job == ""


@pytest.mark.job(run=run_sparse)
def test_sparse_and_extra_warnings(job):
    assert "CHECK" in job
    assert [line for line in job.splitlines() if re.search("modules-lint.*(warning|error):", line)] == []


@pytest.mark.job(run=run_clang_tidy)
def test_clang_tidy(job):
    assert "warning:" not in job


def test_shellcheck():
    scripts = [name for name in files("*")
               if name.endswith(".sh") or re.match(rb"#!.*sh\b", (ROOT / name).read_bytes()[:40])]
    assert ".ci/run" in scripts
    sh("shellcheck", "--external-sources", *scripts, cwd=ROOT)


def test_flake8():
    sh("/usr/bin/python3", "-m", "flake8", "tests", cwd=ROOT)


def test_mypy():
    sh("/usr/bin/python3", "-m", "mypy", "--strict", "--cache-dir=../build/mypy", "vm", "bench", cwd=ROOT / "tests")
