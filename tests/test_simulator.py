# SPDX-License-Identifier: GPL-2.0-only
"""The policies against their papers' formulas, and the simulator's commands."""

import csv
import io
import itertools
import json
import math
import random
from collections import OrderedDict
from xml.etree import ElementTree

import pytest

from bench import equations, workloads

PAPER = {"adaptive": "off", "insertion": "mru"}


@pytest.fixture(scope="module")
def irm(tmp_path_factory):
    """Independent requests: the objects' sizes, their rates, and a trace."""
    chance = random.Random(1)
    sizes = [int(min(2e6, 2000 * chance.paretovariate(0.6))) for _ in range(5000)]
    rates = workloads.zipf_weights(5000, 0.8)
    path = tmp_path_factory.mktemp("irm") / "trace.csv"
    workloads.write_objects(path, ((0, i, sizes[i]) for i in chance.choices(range(5000), rates, k=400000)))
    return sizes, rates, path


def predicted_hit_ratio(sizes, rates, chances, capacity):
    return equations.predict([equations.Group(1, *one) for one in zip(rates, sizes, chances)], capacity)[0]


def test_lru_is_exact(simulate, irm):
    cache, used, hits = OrderedDict(), 0, 0
    for _, name, size, _ in list(csv.reader(open(irm[2])))[1:]:
        hits += name in cache
        used += int(size) - cache.pop(name, 0)
        cache[name] = int(size)
        while used > 30e6:
            used -= cache.popitem(last=False)[1]
    assert round(simulate(30000000, irm[2], admission="all", insertion="mru")["hit_ratio"] * 400000) == hits


@pytest.mark.parametrize("cost, price", [("hdd", lambda s: 7.2e-3 + s / 157e6), ("misses", lambda s: 1),
                                         ("bytes", lambda s: s)])
def test_qlru_matches_its_equations(simulate, irm, cost, price):
    sizes, rates, trace = irm
    worst = max(s / price(s) for s in sizes)
    expected = predicted_hit_ratio(sizes, rates, [0.1 ** (s / price(s) / worst) for s in sizes], 30e6)
    assert simulate(30000000, "--warmup=100000", trace, cost=cost, **PAPER)["hit_ratio"] == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("policy, chance", [("adaptsize", lambda s: math.exp(-s / 50000)),
                                            ("adaptsize_threshold", lambda s: s <= 50000)])
def test_adaptsize_matches_its_theorem_and_finds_a_good_c(simulate, irm, policy, chance):
    sizes, rates, trace = irm
    run = (10000000, "--warmup=150000", trace)
    fixed = simulate(*run, admission=policy, adaptsize_fixed_bytes="50000,4K,8K,16K,32K,128K,1M", **PAPER)
    assert fixed[0]["hit_ratio"] == pytest.approx(predicted_hit_ratio(sizes, rates, [*map(chance, sizes)], 10e6), abs=0.02)
    assert simulate(*run, admission=policy, **PAPER)["hit_ratio"] > 0.94 * max(one["hit_ratio"] for one in fixed)


def test_every_combination_runs_and_repeats(simulate, tmp_path):
    trace = tmp_path / "trace.csv"
    workloads.write_blocks(trace, workloads.unlike_tenants(6000))
    knobs = {"admission": "qlru,adaptsize,adaptsize_threshold,afac,all", "insertion": "ascip,mru",
             "partitioning": "elap,static,off"}
    results = simulate("32M", trace, **knobs)
    assert len(results) == 30 and all(0 < one["hit_ratio"] < 1 for one in results)
    assert results == simulate("32M", trace, **knobs) != simulate("32M", "--seed=2", trace, **knobs)


def test_unlike_tenants_gain_from_elap(simulate, tmp_path):
    workloads.write_blocks(tmp_path / "trace.csv", workloads.unlike_tenants(150000))
    shared, elap = simulate("64M", tmp_path / "trace.csv", partitioning="off,elap")
    best_split = simulate("64M", "--split=24M,24M,12M,0", tmp_path / "trace.csv", partitioning="static")
    assert elap["hdd_busy_s"] < 0.9 * shared["hdd_busy_s"]
    assert elap["hdd_busy_s"] < 1.05 * best_split["hdd_busy_s"]


def test_a_small_partition_is_not_churned_by_what_only_the_whole_cache_could_hold(simulate, tmp_path):
    # One tenant's loop needs most of the SSD. The other's data would fit the SSD too, but not the rest of it.
    chance = random.Random(1)
    loop = workloads.scattered(0, itertools.cycle(range(1600)), 32 << 10)
    large = workloads.scattered(1, iter(lambda: chance.randrange(200), None), 256 << 10)
    workloads.write_blocks(tmp_path / "trace.csv", workloads.mixed(chance, [loop, large], [4, 1], 50000))
    result = simulate("64M", "--split=52M,8M", "--warmup=25000", tmp_path / "trace.csv", partitioning="static")
    missed_bytes = (1 - result["tenants"][1]["hit_ratio"]) * result["tenants"][1]["reads"] * (256 << 10)
    assert result["ssd_written_bytes"] < 0.6 * missed_bytes


def test_like_tenants_lose_nothing_and_are_left_alone(simulate, tmp_path):
    workloads.write_blocks(tmp_path / "trace.csv", workloads.like_tenants(150000))
    shared, elap = simulate("64M", tmp_path / "trace.csv", partitioning="off,elap")
    assert elap["hdd_busy_s"] < 1.02 * shared["hdd_busy_s"]
    assert elap["elap_skipped"] >= 9 * elap["elap_moves"] and elap["elap_skipped"] > 0


@pytest.mark.parametrize("offsets, size", [(random.Random(1).choices(range(0, 3200 << 20, 4096), k=50000), 4096),
                                           (range(0, 2 << 30, 1 << 17), 1 << 17)], ids=["random", "sequential"])
def test_loads_that_cannot_gain_lose_nothing(simulate, tmp_path, offsets, size):
    workloads.write_blocks(tmp_path / "trace.csv", ((0, offset, size) for offset in offsets))
    result = simulate("32M", tmp_path / "trace.csv")
    assert result["hdd_busy_s"] < 1.01 * result["uncached_hdd_busy_s"]


def test_table_csv_and_plot(tool, simulate, irm, tmp_path):
    args = ("simulate", "--cache-size", "20M,0.01G", "--set", "admission=all,afac", irm[2])
    rows = list(csv.DictReader(io.StringIO(tool(*args, "--csv", "--plot", tmp_path / "plot.svg"))))
    assert [(row["cache_size"], row["admission"]) for row in rows] == [
        ("10737418", "all"), ("20971520", "all"), ("10737418", "afac"), ("20971520", "afac")]
    assert float(rows[3]["hit_ratio"]) == simulate("20M", irm[2], admission="afac")["hit_ratio"]
    assert int(rows[3]["ssd_written_bytes"]) < int(rows[1]["ssd_written_bytes"]) / 2
    assert f"{float(rows[3]['hdd_busy_s']):.1f} s" in tool(*args).splitlines()[-1]
    assert len(ElementTree.parse(tmp_path / "plot.svg").findall("{*}circle")) == 4


def test_each_trace_is_a_tenant_with_its_own_objects(simulate, tmp_path):
    workloads.write_objects(tmp_path / "a.csv", [(0, 1, 10)] * 4)
    result = simulate("1K", tmp_path / "a.csv", "-", stdin=b"time_us,id,size\n0,1,10\n0,1,10\n")
    assert [tenant["hit_ratio"] for tenant in result["tenants"]] == [0.75, 0.5]


def test_pages_stay_hot_when_they_are_rewritten(simulate, tmp_path):
    chance, trace = random.Random(1), tmp_path / "trace.csv"
    pages = workloads.scattered(0, workloads.zipf(chance, 80000, 1.05), 16384)
    trace.write_text("time_us,op,offset,size\n" + "".join(f"0,{chance.choice('RRRW')},{offset},{size}\n"
                                                          for _, (_, offset, size) in zip(range(60000), pages)))
    run = ("32M", "--warmup=30000", trace)
    assert simulate(*run)["hit_ratio"] > simulate(*run, admission="all", insertion="mru")["hit_ratio"]


def test_tuned_arguments_give_the_promised_time(tool, simulate, tmp_path):
    trace = tmp_path / "trace.csv"
    workloads.write_objects(trace, workloads.unlike_tenants(12000))
    result = json.loads(tool("simulate", "--tune", "--json", "--cache-size", "16M", "-", stdin=trace.read_bytes()))
    count, mode, *words = result["table_arguments"].split()
    assert (int(count), mode) == (len(words) + 1, "writethrough") and words
    assert simulate("16M", trace, **dict(zip(words[::2], words[1::2])))["hdd_busy_s"] == result["hdd_busy_s"]
    assert result["hdd_busy_s"] < result["initial_hdd_busy_s"]
    assert len(result["lasso"]["weights"]) == 3
    assert result["lasso"]["predicted_hdd_busy_s"] < 1.2 * result["lasso"]["best_hdd_busy_s"]


@pytest.mark.parametrize("args, words", [
    ([], "--cache-size"),
    (["--cache-size", "1M"], "smaller than 32 MiB"),
    (["--cache-size", "32M", "--set", "speed=3"], "no knob is called 'speed'"),
    (["--cache-size", "32M", "--format", "pcap"], "no trace format"),
    (["--cache-size", "32M", "--columns", "time:days,op,offset,size"], "'time:days' is no column, or has an unknown unit"),
    (["--cache-size", "32M", "--columns", "time,op,offset"], "give the size"),
    (["--cache-size", "32M", "--columns", "time,op,id,size"], "a trace of ids has no"),
    (["--cache-size", "32M", "--columns", "-,op,offset,size", "--format", "msr"], "one of --format and --columns"),
    (["--cache-size", "32M", "--columns", "auto", "--columns", "auto"], "once for each trace"),
    (["--cache-size", "32M,64M", "--tune"], "one size"),
    (["--cache-size", "32M", "--depth", "33"], "--depth takes a number from 1 to 32"),
    (["--cache-size", "32M", "--look-ahead-kb", "9999"], "--look-ahead-kb takes"),
    (["--cache-size", "32M", "--split", "1G"], "--split adds up"),
])
def test_bad_options_are_named(tool, args, words):
    assert words in tool("simulate", *args, "-", stdin=b"0,R,0,512\n", code=2)
