# SPDX-License-Identifier: GPL-2.0-only
"""The manual covers the whole interface, and is well formed."""

import re

import pytest

from vm.host import ROOT, sh

PAGES = sorted(ROOT.glob("Documentation/*.rst"))
MAN = ROOT / "userspace-tools/system/sizecache.8"


def test_every_knob_is_documented_with_its_default(simulate):
    knobs = simulate("1M", "-", stdin=b"time_us,id,size\n0,1,1\n")["knobs"]
    tuning = (ROOT / "Documentation/tuning.rst").read_text()
    assert len(knobs) > 20
    for knob, default in knobs.items():
        assert f"``{knob}`` (default {default})" in tuning
        assert re.search(rf"\b{knob}\b", MAN.read_text())


def test_every_command_and_option_is_in_the_man_page(tool):
    sections = dict(re.findall(r"^\.SS (\w+)(.*?)(?=^\.S[SH] )", MAN.read_text().replace("\\-", "-"), re.M | re.S))
    commands = re.findall(r"^  (\w+) ", tool("--help"), re.MULTILINE)
    assert sorted(commands) == sorted(sections)
    for command in commands:
        for option in re.findall(r"^  (--[\w-]+)", tool(command, "--help"), re.MULTILINE):
            assert option in sections[command]


def test_the_man_page_renders():
    assert "warning" not in sh("man", "--warnings", "-l", MAN)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page_is_well_formed_and_listed(page):
    sh("/usr/bin/rst2html", "--halt=2", page)
    assert f"Documentation/{page.name}" in (ROOT / "README.md").read_text()


def test_the_readmes_make_targets_exist():
    targets = set(re.findall(r"^    make (\w[\w-]*)", (ROOT / "README.md").read_text(), re.MULTILINE))
    assert {"demo", "test", "deb"} <= targets <= set(re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.M))


def test_versions_agree(tool):
    version = (ROOT / "VERSION").read_text().strip()
    assert tool("--version") == f"sizecache {version}\n"
    assert (ROOT / "debian/changelog").read_text().startswith(f"sizecache ({version})")


@pytest.mark.parametrize("words, expected", [("st", "start stop status"), ("create --f", "--force")])
def test_bash_completion(words, expected):
    script = (f". userspace-tools/system/completion.sh; COMP_WORDS=(sizecache {words}); "
              f'COMP_CWORD={len(words.split())}; _sizecache userspace-tools/sizecache; echo "${{COMPREPLY[*]}}"')
    assert sh("bash", "-c", script, cwd=ROOT).strip() == expected
