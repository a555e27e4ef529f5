# SPDX-License-Identifier: GPL-2.0-only
"""Which kernels the module is built for, by the DKMS of each release as a kernel's package calls it."""

import shutil

import pytest

from vm import apt, kernels, toolchain
from vm.host import ROOT, sh

VERSION = (ROOT / "VERSION").read_text().strip()


def unpack_with_dkms(archive, packages, into):
    toolchain.unpack(archive, packages, into)
    # Without the compiler that it depends on.
    archive.unpack(["dkms"], into)


@pytest.fixture(params=[apt.DEBIAN_12, apt.DEBIAN_13])
def system(request, tmp_path):
    root = tmp_path / "root"
    sh("cp", "-a", apt.cached("dkms", request.param, ["kmod", "sysvinit-utils"], unpack_with_dkms), root)
    (root / "etc/debian_version").touch()
    source = root / f"usr/src/sizecache-{VERSION}"
    source.mkdir(parents=True)
    shutil.copy(ROOT / "Kbuild", source)
    (source / "dkms.conf").write_text((ROOT / "userspace-tools/system/dkms.conf").read_text().replace("@VERSION@", VERSION))
    toolchain.run(root, root, "dkms", "add", f"sizecache/{VERSION}")
    yield root
    shutil.rmtree(root)


def install_kernel(root, release):
    """Returns what DKMS printed, and its exit code last. The kernel's headers only note that they were used."""
    headers = root / f"lib/modules/{release}/build"
    (headers / "include").mkdir(parents=True)
    (headers / "Makefile").write_text("modules:\n\ttouch /tried $(M)/dm-sizecache.ko\nclean:\n")
    return toolchain.run(root, root, "sh", "-c", f"/etc/kernel/postinst.d/dkms {release}; echo exit $?")


@pytest.mark.parametrize("release", ["5.10.0-35-amd64", "6.0.0-6-amd64"])
@pytest.mark.parametrize("beside_newer", [False, True], ids=["alone", "beside_newer"])
def test_an_old_kernel_is_declined_and_installs(system, release, beside_newer):
    if beside_newer:
        install_kernel(system, "6.1.0-1-amd64")
        assert "6.1.0-1-amd64" in toolchain.run(system, system, "dkms", "status")
        (system / "tried").unlink()
    printed = install_kernel(system, release)
    assert f"needs Linux 6.1 or later, so it is not built for {release}" in printed
    assert printed.endswith("exit 0\n") and "Error" not in printed
    assert not (system / "tried").exists()


def test_later_kernels_are_built_for(system):
    for release in ("6.1.0-1-amd64", "6.12.9+deb13-amd64", "7.0.4-amd64", "10.0.1"):
        printed = install_kernel(system, release)
        assert (system / "tried").exists() and "needs Linux" not in printed, printed
        (system / "tried").unlink()


def test_a_build_by_hand_says_why_it_stops(tmp_path):
    with pytest.raises(RuntimeError, match="needs Linux 6.1 or later, and this is 5.10"):
        kernels.build_in(tmp_path, kernels.stock("6.1"), "VERSION=5", "PATCHLEVEL=10")
