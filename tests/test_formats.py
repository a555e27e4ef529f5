# SPDX-License-Identifier: GPL-2.0-only
"""The archives in tests/formats. With --thorough, the module of release 1.0.0 is built and run on them too."""

import shutil

import pytest

from suites import Suite, cases_of, check
from vm import kernels
from vm.host import BUILD, CPUS, ROOT, replacing, sh

RELEASE = "664f577"


class Released(Suite):
    def __call__(self, chosen, thorough):
        if not thorough:
            pytest.skip("'make crash-test' builds and runs the released module")
        kernel = kernels.stock(self.kernel)
        tree = BUILD / f"released-{RELEASE}-{kernel.release}"
        if not tree.exists():
            with replacing(tree) as new:
                try:
                    sh(shutil.which("git") or "false", "archive", "--output", new / "source.tar", RELEASE, cwd=ROOT)
                except RuntimeError:
                    pytest.skip(f"the released module is built from commit {RELEASE}, which is not here")
                sh("tar", "-xf", "source.tar", cwd=new)
                sh("make", f"-j{CPUS}", "-C", kernel.headers, f"M={new}", "CONFIG_DEBUG_INFO_BTF_MODULES=", "modules")
        self.variables = f"RELEASED='{tree}/dm-sizecache.ko'"
        return super().__call__(chosen, thorough=False)


@cases_of(Suite("formats", "6.12"), Released("released", "6.12"))
def test_formats(job, name):
    check(job, name)
