# SPDX-License-Identifier: GPL-2.0-only
"""Starts the slow jobs of all chosen tests at once, and sums up the times and the results."""

import json
import subprocess
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

from vm.host import CPUS, ROOT

# One more than the cores, because a guest spends part of its time waiting.
POOL = ThreadPoolExecutor(CPUS + 1)
RESULTS = {}
SECONDS = Counter()  # by job, and by file for the tests that have none
SLOWEST_SHOWN = 8


def pytest_addoption(parser):
    parser.addoption("--thorough", action="store_true", help="run the long form of the crash and fuzz tests")


def pytest_collection_modifyitems(items):
    """Tests that wait for a job come last, so that the others run meanwhile."""
    items.sort(key=lambda item: item.get_closest_marker("job") is not None)


def run_timed(job, items, thorough):
    began = time.monotonic()
    try:
        return job([item.callspec.params for item in items if hasattr(item, "callspec")], thorough)
    finally:
        SECONDS[getattr(job, "name", items[0].nodeid)] = time.monotonic() - began


def pytest_collection_finish(session):
    """A test marked job(callable) shares one call with its like. The call is given their parameters."""
    jobs = {}
    for item in session.items:
        if marker := item.get_closest_marker("job"):
            jobs.setdefault(marker.kwargs["run"], []).append(item)
    if not session.config.option.collectonly:
        for job in sorted(jobs, key=lambda job: getattr(job, "order", 0)):
            RESULTS[job] = POOL.submit(run_timed, job, jobs[job], session.config.getoption("thorough"))


def pytest_runtest_logreport(report):
    if "job" not in report.keywords:
        SECONDS[report.nodeid.partition("::")[0]] += report.duration


def pytest_unconfigure(config):
    POOL.shutdown(wait=False, cancel_futures=True)
    if SECONDS:
        print("Slowest suites:")
    for name, seconds in SECONDS.most_common(SLOWEST_SHOWN):
        print(f"{seconds:7.0f} s  {name}")
    stats = config.pluginmanager.get_plugin("terminalreporter").stats
    print(f"{len(stats.get('passed', []))} passed, {len(stats.get('failed', [])) + len(stats.get('error', []))} failed")


@pytest.fixture
def job(request):
    return RESULTS[request.node.get_closest_marker("job").kwargs["run"]].result()


@pytest.fixture
def tool(tmp_path, monkeypatch):
    """Runs the command, and checks its exit code."""
    monkeypatch.setenv("SIZECACHE_CONFIG_DIR", str(tmp_path / "config"))

    def run(*args, code=0, stdin=b""):
        done = subprocess.run([ROOT / "userspace-tools/sizecache", *map(str, args)], input=stdin, capture_output=True)
        assert done.returncode == code, done.stderr
        return (done.stdout if code == 0 else done.stdout + done.stderr).decode(errors="replace")
    return run


@pytest.fixture
def simulate(tool):
    def run(size, *args, stdin=b"", **knobs):
        settings = [f"--set={knob}={value}" for knob, value in knobs.items()]
        return json.loads(tool("simulate", "--json", "--cache-size", size, *settings, *args, stdin=stdin))
    return run
