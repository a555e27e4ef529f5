# SPDX-License-Identifier: GPL-2.0-only
"""A new user's path in a Debian guest with systemd: install, cache, reboot. Needs root."""

import shutil
import subprocess
import zlib

import pytest

from vm.host import BUILD, CACHE, ROOT, sh

WORK = BUILD / "boot"
PACKAGES = "systemd-sysv udev kmod e2fsprogs lvm2 initramfs-tools zstd dkms linux-image-amd64 linux-headers-amd64"
UNIT = """[Unit]
After=multi-user.target
SuccessAction=poweroff
FailureAction=poweroff
[Service]
Type=oneshot
ExecStart=/steps.sh
StandardOutput=tty
TTYPath=/dev/ttyS1
"""
# Each step is one boot, with these disks in this order.
STEPS = {
    "create": "hdd1 hdd2 ssd1 ssd2",
    "reordered": "ssd2 ssd1 hdd2 hdd1",
    "without_ssds": "hdd2 hdd1",
    "ssds_return_late": "hdd1 ssd1 ssd2 hdd2",
    "early": "ssd1 hdd2 ssd2 hdd1",
}


def base_system():
    archive = CACHE / f"debian-{zlib.crc32(PACKAGES.encode()):08x}.tar"
    if not archive.exists():
        sources = sh("apt-get", "indextargets", "--format", "deb $(SITE) $(RELEASE) main", "Origin: Debian")
        sh("mmdebstrap", "--variant=apt", f"--include={PACKAGES}", "bookworm", CACHE / "debian.new.tar",
           *sorted(set(sources.splitlines())))
        (CACHE / "debian.new.tar").rename(archive)
    return archive


@pytest.fixture(scope="module")
def system():
    sh("make", "deb", cwd=ROOT)
    shutil.rmtree(WORK, ignore_errors=True)
    root = WORK / "root"
    root.mkdir(parents=True)
    sh("tar", "-xf", base_system(), "-C", root)
    for package in *BUILD.glob("sizecache-dkms_*.deb"), *BUILD.glob("sizecache-tools_*.deb"):
        shutil.copy(package, root / "tmp")
    # A small initramfs, because the guest rebuilds it several times.
    (root / "etc/initramfs-tools/conf.d/small").write_text("MODULES=list\nCOMPRESSLEVEL=1\n")
    (root / "etc/initramfs-tools/modules").write_text("virtio_pci\nvirtio_blk\nvirtio_scsi\nsd_mod\next4\ncrc32c_generic\n")
    # DKMS builds here for the guest's kernel, which is not the one that is running.
    sh("unshare", "--mount-proc", "--fork", "--pid", f"--root={root}", "sh", "-c",
       "apt-get update && apt-get install -y --no-install-recommends /tmp/*.deb")
    shutil.copy(ROOT / "tests/guest/boot-steps.sh", root / "steps.sh")
    (root / "etc/systemd/system/steps.service").write_text(UNIT)
    (root / "etc/fstab").write_text("LABEL=root / ext4 defaults 0 0\n")
    sh("mkfs.ext4", "-q", "-L", "root", "-d", root, WORK / "root.img", "3G")
    shutil.copy(next(root.glob("boot/vmlinuz-*")), WORK / "vmlinuz")
    shutil.rmtree(root)
    for disk in STEPS["create"].split():
        sh("truncate", "-s", "128M", WORK / f"{disk}.img")


@pytest.mark.parametrize("step", STEPS)
def test_boot(system, step):
    name = next(word for word in sh("debugfs", "-R", "ls /boot", WORK / "root.img").split() if "initrd.img-" in word)
    sh("debugfs", "-R", f"dump /boot/{name} {WORK}/initrd", WORK / "root.img")
    disks = [word for name in STEPS[step].split() for word in (
        "-drive", f"file={WORK}/{name}.img,format=raw,if=none,id={name}", "-device", f"scsi-hd,drive={name},device_id={name}")]
    late = " scsi_mod.scan=manual" if step == "ssds_return_late" else ""
    subprocess.run(["qemu-system-x86_64", "-m", "1536", "-cpu", "Nehalem", "-nodefaults", "-display", "none", "-no-reboot",
                    "-serial", f"file:{WORK}/{step}.console", "-serial", f"file:{WORK}/{step}.log",
                    "-drive", f"file={WORK}/root.img,format=raw,if=virtio", "-device", "virtio-scsi-pci", *disks,
                    "-kernel", WORK / "vmlinuz", "-initrd", WORK / "initrd", "-append",
                    f"root=LABEL=root console=ttyS0 panic=-1 systemd.wants=steps.service step={step}{late}"],
                   check=True, timeout=1200)
    log = (WORK / f"{step}.log").read_text(errors="replace")
    assert f"\n{step} passed" in log, log[-4000:]
