# SPDX-License-Identifier: GPL-2.0-only
"""An administrator's path in a Debian guest with systemd: install, cache, reboot, uninstall. Needs root.

Each step is one boot, and builds on those before. The steps with "share" in their names have a system of
their own, so "-k share" runs them alone. BOOT_FROM=STEP goes on with the step at which the last run
ended, from the disks as that step found them.
"""

import os
import shutil
import subprocess
import zlib

import pytest

from vm.host import BUILD, CACHE, ROOT, sh

WORK = BUILD / "boot"
TREE, DISKS, SAVED, SCRIPTS = WORK / "tree", WORK / "disks", WORK / "saved", WORK / "scripts"
PACKAGES = ("systemd-sysv udev kmod e2fsprogs fdisk btrfs-progs lvm2 mdadm cryptsetup-initramfs initramfs-tools dracut-core zstd "
            "libarchive13 dkms linux-image-amd64 linux-headers-amd64")
DRIVERS = "virtio_pci virtio_blk virtio_scsi sd_mod ext4 crc32c_generic dm_crypt xts ecb aes_generic"
# Without these, each rebuild of the initramfs in the guest is much quicker.
UNUSED_MODULES = "sound net drivers/net drivers/gpu drivers/media drivers/infiniband drivers/iio drivers/staging drivers/comedi"
ROOT_UUID = "11111111-2222-3333-4444-555555555555"
FILES = {
    "etc/fstab": "LABEL=root / ext4 defaults 0 0\n",
    "etc/key": "secret",
    "etc/initramfs-tools/conf.d/small": "MODULES=list\nCOMPRESSLEVEL=1\nRESUME=none\n",
    "etc/initramfs-tools/modules": DRIVERS.replace(" ", "\n") + "\n",
    "etc/dracut.conf.d/small.conf": f'hostonly=no\ncompress="zstd -1"\ndrivers="{DRIVERS} dm-sizecache loop"\n'
                                    'install_items+=" /etc/crypttab /etc/key "\nadd_dracutmodules+=" crypt "\n'
                                    'omit_dracutmodules+=" btrfs lvm mdraid terminfo "\n',
    # The host may be very slow.
    "etc/systemd/system.conf.d/slow.conf": "[Manager]\nDefaultTimeoutStartSec=1800\nDefaultDeviceTimeoutSec=1800\n",
    "etc/systemd/system/steps.service": """[Unit]
After=multi-user.target
SuccessAction=poweroff
FailureAction=poweroff
[Service]
Type=oneshot
ExecStart=/bin/sh -c 'tar -xmf /dev/vda -C / && /steps.sh'
StandardOutput=tty
TTYPath=/dev/ttyS1
""",
    # It is ordered as ZFS's own, and notes what an import would find.
    "etc/systemd/system/zfs-import-scan.service": """[Unit]
DefaultDependencies=no
Requires=systemd-udev-settle.service
After=systemd-udev-settle.service cryptsetup.target
[Service]
Type=oneshot
ExecStart=/bin/sh -c 'ls /dev/mapper >/run/found && mv /run/found /run/found-by-zfs'
""",
    # What mdadm's and LVM's scripts do when the root device is late.
    "etc/initramfs-tools/scripts/local-premount/scanners": """#!/bin/sh
[ "$1" != prereqs ] && [ "$step" = without_ssds ] || exit 0
mdadm --stop --scan
mdadm --assemble --scan --no-degraded
lvm vgchange -ay
ls -d /sys/block/sd*/holders/* /sys/block/sd*/sd*/holders/* >/run/holders-in-initramfs
dmsetup ls >/run/devices-in-initramfs
exit 0
""",
    "etc/initramfs-tools/scripts/init-premount/begin": """#!/bin/sh
[ "$1" != prereqs ] || exit 0
cat /proc/uptime >/run/uptime-before-root
[ "$step" != root_on_cache_late ] || echo 0 0 0 >/sys/class/scsi_host/host0/scan
case $step in *_is_late) for target in 0 1 2; do echo 0 $target 0 >/sys/class/scsi_host/host0/scan; done; udevadm settle ;; esac
""",
    # This stage runs only while the root device is missing. On a slow host it may run only once.
    "etc/initramfs-tools/scripts/local-block/late-ssd": """#!/bin/sh
[ "$1" != prereqs ] && [ "$step" = root_on_cache_late ] || exit 0
echo 0 1 0 >/sys/class/scsi_host/host0/scan
udevadm settle
/scripts/local-block/cryptroot
/scripts/local-block/sizecache
""",
}
SIZES = {"hdd1": 128, "hdd2": 128, "hdd3": 300, "hdd4": 64, "ssd1": 128, "ssd2": 128, "ssd3": 128, "leg1": 40, "leg2": 40,
         "crypt-ssd": 400, "hdd5": 128, "hdd6": 64, "hdd7": 64, "ssd4": 128, "ssd5": 64}
# These disks are there, in this order.
STEPS = {
    "create": "hdd1 hdd2 hdd3 hdd4 ssd1 ssd2 ssd3 leg1 leg2",
    "reordered": "leg2 ssd3 ssd2 ssd1 hdd4 hdd3 hdd2 hdd1 leg1",
    "without_ssds": "hdd2 hdd1 hdd4 hdd3 leg1",
    "ssds_return_late": "hdd1 ssd1 ssd2 hdd2 hdd3 ssd3 hdd4",
    "early": "ssd1 hdd2 ssd2 hdd1 ssd3 hdd3 crypt-hdd crypt-ssd",
    "without_module": "hdd1 hdd2 hdd3 ssd1 ssd2 ssd3",
    "root_on_cache": "crypt-hdd crypt-ssd",
    "root_on_cache_late": "crypt-hdd crypt-ssd",
    "root_on_cache_with_dracut": "crypt-ssd crypt-hdd",
    "share": "hdd5 hdd6 hdd7 ssd4",
    "sharer_is_late": "ssd4 hdd7 hdd5 hdd6",
    "shared_ssd_is_late": "hdd6 hdd5 hdd7 ssd4 ssd5",
    "sharers_have_moved": "ssd5 ssd4 hdd7 hdd6 hdd5",
}
OPTIONS = {
    "without_ssds": "systemd.wants=zfs-import-scan.service",
    "ssds_return_late": "scsi_mod.scan=manual",
    "without_module": "module_blacklist=dm_sizecache",
    "root_on_cache_late": "scsi_mod.scan=manual",
    # The initramfs finds the first three disks.
    "sharer_is_late": "scsi_mod.scan=manual",
    "shared_ssd_is_late": "scsi_mod.scan=manual",
}
FIRST = os.environ.get("BOOT_FROM")


def base_system():
    archive = CACHE / f"debian-{zlib.crc32(PACKAGES.encode()):08x}.tar"
    if not archive.exists():
        sources = sh("apt-get", "indextargets", "--format", "deb $(SITE) $(RELEASE) main", "Origin: Debian")
        sh("mmdebstrap", "--variant=apt", f"--include={PACKAGES}", "bookworm", CACHE / "debian.new.tar",
           *sorted(set(sources.splitlines())))
        (CACHE / "debian.new.tar").rename(archive)
    return archive


def in_tree(script):
    """Runs on the host's kernel, which is many times as fast as a guest."""
    return sh("unshare", "--mount-proc", "--fork", "--pid", f"--root={TREE}", "sh", "-ec", script)


def write_files(files):
    for name, text in files.items():
        (TREE / name).parent.mkdir(parents=True, exist_ok=True)
        (TREE / name).write_text(text)
        (TREE / name).chmod(0o755 if text.startswith("#!") else 0o644)


def install():
    sh("make", "deb", cwd=ROOT)
    sh("tar", "-xf", base_system(), "-C", TREE)
    for package in *BUILD.glob("sizecache-dkms_*.deb"), *BUILD.glob("sizecache-tools_*.deb"):
        shutil.copy(package, TREE / "root")
    write_files(FILES)
    # DKMS builds here for the guest's kernel, which is not the one that is running.
    in_tree(f"""(cd /lib/modules/*/kernel; rm -r {UNUSED_MODULES})
        apt-get update && apt-get install -y --no-install-recommends /root/*.deb
        systemctl mask e2scrub_reap.service apt-daily.timer apt-daily-upgrade.timer dpkg-db-backup.timer getty.target
        systemctl mask dracut-shutdown.service
        rm -rf /var/lib/apt/lists/* /usr/src/linux-* /usr/lib/gcc""")


def make_disks():
    sh("mkfs.ext4", "-q", "-L", "root", "-d", TREE, DISKS / "root", "1500M")
    sh("cp", DISKS / "root", DISKS / "sharing-root")
    for disk, mib in SIZES.items():
        sh("truncate", "-s", f"{mib}M", DISKS / disk)
    # The same system again, inside LUKS.
    sh("mkfs.ext4", "-q", "-L", "crypt-root", "-U", ROOT_UUID, "-d", TREE, WORK / "plain", "900M")
    (WORK / "plain").rename(TREE / "crypt-hdd")
    (DISKS / "crypt-ssd").rename(TREE / "crypt-ssd")
    luks = "--batch-mode --disable-locks --key-file /etc/key --pbkdf pbkdf2 --pbkdf-force-iterations 1000 --key-size 256"
    in_tree(f"""truncate -s +32M /crypt-hdd
        cryptsetup reencrypt --encrypt --resilience none --reduce-device-size 32M {luks} /crypt-hdd
        cryptsetup luksFormat {luks} /crypt-ssd""")
    for disk in "crypt-hdd", "crypt-ssd":
        (TREE / disk).rename(DISKS / disk)


@pytest.fixture(scope="module")
def system():
    """Returns the step that has failed, by root disk."""
    if FIRST:
        assert (SAVED / "step").read_text() == FIRST, "the last run ended at another step"
        sh("cp", "-rT", SAVED, DISKS)
        return {}
    shutil.rmtree(WORK, ignore_errors=True)
    for folder in TREE, DISKS, SCRIPTS:
        folder.mkdir(parents=True)
    install()
    make_disks()
    return {}


def root_disk(step):
    return DISKS / ("sharing-root" if "share" in step else "root")


def from_root_disk(step, path):
    (WORK / "file").unlink(missing_ok=True)
    sh("debugfs", "-R", f"dump {path} {WORK}/file", root_disk(step))
    return (WORK / "file").read_bytes()


def initramfs_for(step):
    """The guest's own. For the encrypted system, the tool has it built here, from the guest's record."""
    (image,) = TREE.glob("boot/initrd.img-*-amd64")
    if not step.startswith("root_on_cache"):
        return from_root_disk(step, f"/boot/{image.name}")
    if step.endswith("late"):
        return image.read_bytes()
    write_files({"etc/sizecache/root.conf": from_root_disk(step, "/root/records/root.conf").decode(),
                 "etc/crypttab": from_root_disk(step, "/root/crypttab").decode(),
                 "etc/cryptsetup-initramfs/conf-hook": "KEYFILE_PATTERN=/etc/key\n"})
    image.write_text("out of date")
    in_tree(("mount --bind /dev/null /usr/sbin/mkinitramfs; " if step.endswith("dracut") else "") + "sizecache refresh")
    return image.read_bytes()


def boot(step):
    shutil.copy(ROOT / "tests/guest/boot-steps.sh", SCRIPTS / "steps.sh")
    sh("tar", "-cf", WORK / "scripts.tar", "-C", SCRIPTS, ".")
    (WORK / "initrd").write_bytes(initramfs_for(step))
    on_cache = step.startswith("root_on_cache")
    drives = [WORK / "scripts.tar"] + ([] if on_cache else [root_disk(step)])
    disks = [word for drive in drives for word in ("-drive", f"file={drive},format=raw,if=virtio,cache=unsafe")]
    disks += ["-device", "virtio-scsi-pci"]
    for name in STEPS[step].split():
        # One disk has nothing but its contents to be known by.
        wwn = "" if name == "hdd2" else f",wwn=0x50000000{zlib.crc32(name.encode()):08x}"
        disks += ["-drive", f"file={DISKS}/{name},format=raw,if=none,cache=unsafe,id={name}",
                  "-device", f"scsi-hd,drive={name},device_id={name}{wwn}"]
    subprocess.run(["qemu-system-x86_64", "-m", "1536", "-cpu", "Nehalem,+rdrand", "-nodefaults", "-display", "none",
                    "-no-reboot", "-serial", f"file:{WORK}/{step}.console", "-serial", f"file:{WORK}/{step}.log", *disks,
                    "-kernel", next(TREE.glob("boot/vmlinuz-*")), "-initrd", WORK / "initrd", "-append",
                    f"root={f'UUID={ROOT_UUID}' if on_cache else 'LABEL=root'} console=ttyS0 panic=-1 mitigations=off nokaslr "
                    "norandmaps cryptomgr.notests init_on_alloc=0 no_timer_check udev.event_timeout=1800 rd.shell=0 "
                    f"rd.emergency=poweroff systemd.wants=steps.service step={step} {OPTIONS.get(step, '')}"],
                   check=True, timeout=3600)
    return (WORK / f"{step}.log").read_text(errors="replace")


@pytest.mark.parametrize("step", list(STEPS)[list(STEPS).index(FIRST) if FIRST else 0:])
def test_boot(system, step):
    assert system.setdefault(root_disk(step), step) == step, "it builds on a step that failed"
    sh("cp", "-rT", DISKS, SAVED)
    (SAVED / "step").write_text(step)
    log = boot(step)
    assert f"\n{step} passed" in log, log[-4000:] or (WORK / f"{step}.console").read_text(errors="replace")[-4000:]
    del system[root_disk(step)]


def test_both_hooks_warn_of_a_kernel_without_the_module(system):
    write_files({"etc/sizecache/dirty.conf": "origin serial:a\ncache sizecache:b\nmaybe_dirty yes\n"})
    module = next(TREE.glob("lib/modules/*/updates/dkms/dm-sizecache.ko*"))
    version = module.parents[2].name
    module.rename(WORK / module.name)
    try:
        in_tree(f"depmod {version}")
        for builder in "mkinitramfs -o", "dracut --quiet --force --modules 'base sizecache'":
            said = in_tree(f"{builder} /tmp/image {version}")
            assert f"kernel {version} has no dm-sizecache module" in said and "'sizecache recover dirty'" in said
    finally:
        (WORK / module.name).rename(module)
        in_tree(f"rm /etc/sizecache/dirty.conf; depmod {version}")
