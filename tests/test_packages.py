# SPDX-License-Identifier: GPL-2.0-only
"""make install, make uninstall and make deb."""

import re

import pytest

from vm import kernels
from vm.host import BUILD, ROOT, locked, sh


def test_install_and_uninstall(tmp_path):
    place = (f"DESTDIR={tmp_path}", "PREFIX=/opt/sc")
    sh("make", "install", *place, cwd=ROOT)
    assert "sizecache" in sh(tmp_path / "opt/sc/sbin/sizecache", "--version")
    assert "=/opt/sc/sbin/sizecache start" in (tmp_path / "opt/sc/lib/systemd/system/sizecache@.service").read_text()
    assert [path for path in tmp_path.rglob("*") if path.is_file() and re.search(rb"@[A-Z]+DIR@", path.read_bytes())] == []
    sh("make", "uninstall", *place, cwd=ROOT)
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == []


@pytest.mark.parametrize("state, reason", [("early no\nmaybe_dirty yes", "sizecache drain data"),
                                           ("early yes\nmaybe_dirty no", "the initramfs starts data")])
def test_uninstall_is_refused_while_a_cache_needs_the_tool(tmp_path, monkeypatch, state, reason):
    monkeypatch.setenv("SIZECACHE_CONFIG_DIR", str(tmp_path))
    (tmp_path / "data.conf").write_text(f"origin serial:a\ncache sizecache:b\n{state}\nstale no\n")
    tool = tmp_path / "sbin/sizecache"
    tool.parent.mkdir()
    tool.touch()
    places = [f"{place}={tmp_path}" for place in ("PREFIX", "INITRAMFSDIR")]
    places += [f"{place}={tmp_path}/none" for place in ("DRACUTDIR", "DKMSDIR")]
    with pytest.raises(RuntimeError, match=reason):
        sh("make", "uninstall", *places, cwd=ROOT)
    assert tool.exists()


def build_packages(chosen, thorough):
    with locked("deb"):
        sh("make", "deb", cwd=ROOT)
    (dkms,), (tools,) = BUILD.glob("sizecache-dkms_*.deb"), BUILD.glob("sizecache-tools_*.deb")
    findings = sh("lintian", "--allow-root", "--fail-on", "error", dkms, tools)
    sh("dpkg", "-x", dkms, BUILD / "deb/unpacked")
    (source,) = (BUILD / "deb/unpacked/usr/src").iterdir()
    sh("make", "-C", kernels.stock("6.12").headers, f"M={source}", "CONFIG_DEBUG_INFO_BTF_MODULES=", "modules")
    return findings, source, sh("dpkg", "-c", tools)


build_packages.order = 1


@pytest.mark.job(run=build_packages)
def test_packages_are_whole_and_pass_lintian(job):
    findings, source, listing = job
    assert "E: " not in findings
    assert (source / "dm-sizecache.ko").exists() and (source / "dkms.conf").exists()
    for name in ("sbin/sizecache", "63-sizecache.rules", "sizecache@.service", "hooks/sizecache", "sizecache.8.gz",
                 "90sizecache/module-setup.sh", "lib/sizecache/early-boot", "lib/sizecache/before-removal"):
        assert name in listing
