# SPDX-License-Identifier: GPL-2.0-only
"""Unpacks packages of any Debian release from the host's mirror, and leaves the host's apt state alone."""

import contextlib
import re
import tempfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from .host import CACHE, locked, replacing, say, sh

DEBIAN_12, DEBIAN_13 = "bookworm", "trixie"
KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg"
# The host's hooks and pins are about the host's own packages.
CONFIGURATION = """
#clear APT::Update;
#clear APT::Architectures;
#clear APT::Default-Release;
Dir::State "{folder}";
Dir::State::lists "{folder}/lists";
Dir::State::status "/dev/null";
Dir::Cache "{folder}";
Dir::Cache::archives "{folder}/archives";
Dir::Cache::pkgcache "{folder}/pkgcache.bin";
Dir::Etc::preferences "/dev/null";
Dir::Etc::preferencesparts "/dev/null";
APT::Install-Recommends "false";
Acquire::Languages "none";
"""


class CannotFetch(RuntimeError):
    """The mirror did not deliver. A package that is unknown, or cannot be installed, is a different error."""


class Archive:
    """A private apt state, in which nothing is installed. Until `use` it has the host's sources."""

    def __init__(self, folder: Path):
        self.folder = folder
        for name in ("lists", "archives"):
            (folder / name / "partial").mkdir(parents=True)
        (folder / "apt.conf").write_text(CONFIGURATION.format(folder=folder))
        self.options: list[object] = ["-c", folder / "apt.conf"]

    def fetch(self, *args: str) -> None:
        try:
            sh("apt-get", *self.options, "-qq", *args, cwd=self.folder / "archives")
        except RuntimeError as error:
            raise CannotFetch("\n".join(re.findall(r"^E: .*", str(error), re.MULTILINE)) or error) from None

    def mirrors(self) -> dict[str, str]:
        """The addresses of the host's mirrors, by Debian's labels for them."""
        query = ("indextargets", "--format", "$(LABEL) $(REPO_URI)", "Origin: Debian")
        lines = sh("apt-get", *query)
        if not lines:
            # The host has fetched no lists yet, and only they say whose mirror an address is.
            self.fetch("update", "--error-on=any")
            lines = sh("apt-get", *self.options, *query)
        found = dict(re.findall(r"^(Debian|Debian-Security) (\S+)$", lines, re.MULTILINE))
        if "Debian" not in found:
            raise CannotFetch("apt's sources name no mirror of Debian")
        return found

    def use(self, suites: Sequence[str], architecture: str) -> None:
        mirrors = self.mirrors()
        sources = ((mirrors.get("Debian-Security" if suite.endswith("-security") else "Debian"), suite) for suite in suites)
        (self.folder / "sources.list").write_text(
            "".join(f"deb [signed-by={KEYRING} target=Packages] {mirror} {suite} main\n" for mirror, suite in sources if mirror))
        self.options += [f"-oDir::Etc::sourcelist={self.folder}/sources.list", "-oDir::Etc::sourceparts=/dev/null",
                         f"-oAPT::Architectures=amd64,{architecture}"]
        self.options += [f"-oAPT::Default-Release={suite}" for suite in suites if suite.endswith("-backports")]
        self.fetch("update", "--error-on=any")

    def dependencies(self, package: str) -> list[str]:
        record = sh("apt-cache", *self.options, "show", "--no-all-versions", package)
        return [choices.split()[0] for line in re.findall(r"^Depends: (.*)", record, re.MULTILINE) for choices in line.split(",")]

    def unpack(self, packages: Sequence[str], into: Path, with_dependencies: bool = False) -> None:
        """No maintainer script runs."""
        command = ("install", "--download-only") if with_dependencies else ("download",)
        sh("apt-get", *self.options, "--print-uris", *command, *packages, cwd=self.folder / "archives")
        self.fetch(*command, *packages)
        # Debian 12's packages have files in /lib, and Debian 13's expect to find theirs there.
        for name in ("bin", "sbin", "lib", "lib64"):
            (into / "usr" / name).mkdir(parents=True, exist_ok=True)
            if not (into / name).exists():
                (into / name).symlink_to(f"usr/{name}")
        for deb in (self.folder / "archives").glob("*.deb"):
            sh("bash", "-c", 'set -o pipefail; dpkg --fsys-tarfile "$0" | tar -x --keep-directory-symlink --no-same-owner',
               deb, cwd=into)
            deb.unlink()


@contextlib.contextmanager
def archive(*suites: str, architecture: str = "amd64") -> Iterator[Archive]:
    """The packages that these suites have now. Backports win over the others."""
    with tempfile.TemporaryDirectory() as folder:
        opened = Archive(Path(folder))
        opened.use(suites, architecture)
        yield opened


def cached(name: str, suite: str, packages: list[str], unpack: Callable[[Archive, list[str], Path], None],
           architecture: str = "amd64") -> Path:
    """A folder that `unpack` fills once for each list of packages."""
    home = CACHE / f"{name}-{zlib.crc32(' '.join([suite, *packages]).encode()):08x}"
    with locked(name):
        if not home.exists():
            say(f"Downloading the packages for {name}")
            with archive(suite, architecture=architecture) as opened, replacing(home) as new:
                unpack(opened, packages, new)
    return home
