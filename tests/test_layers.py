# SPDX-License-Identifier: GPL-2.0-only
"""The folders are layers, and includes run one way."""

import re

import pytest

from vm.host import ROOT

MAY_INCLUDE = {
    "compat": set(),
    "metadata": {"compat"},
    "policy": {"compat"},
    "core": {"policy", "metadata", "compat"},
    "target": {"core", "policy", "metadata", "compat", "dm-sizecache.c"},
    "userspace-tools": {"core", "policy", "metadata", "compat"},
}


@pytest.mark.parametrize("layer", MAY_INCLUDE)
def test_includes_run_one_way(layer):
    sources = list((ROOT / layer).rglob("*.[ch]"))
    assert sources
    for source in sources:
        for name in re.findall(r'^#include "(.*)"', source.read_text(), re.MULTILINE):
            included = (source.parent / name).resolve().relative_to(ROOT).parts[0]
            assert included in MAY_INCLUDE[layer] | {layer}, f"{source} includes {name}"


def test_the_target_cannot_see_into_the_core():
    def included_by(source):
        return {(source.parent / name).resolve() for name in re.findall(r'^#include "(.*)"', source.read_text(), re.M)}

    seen, new = set(), {ROOT / "dm-sizecache.c", *ROOT.glob("target/*.c")}
    while new:
        seen |= new
        new = set().union(*map(included_by, new)) - seen
    assert ROOT / "core/request.h" in seen
    assert not {ROOT / "core/core.h", ROOT / "core/index.h", ROOT / "policy/policy.h"} & seen
