# SPDX-License-Identifier: GPL-2.0-only
"""The simulated drive against its own arithmetic, and what the cache makes of such a drive."""

import csv
import io
import random

import pytest

from bench.workloads import GIB, KIB, MIB, write_paced

HALF_TURN_MS = 60000 / 7200 / 2


@pytest.fixture
def replay(simulate, tmp_path):
    def run(requests, pause_us, *args, op="R", **knobs):
        write_paced(tmp_path / "trace.csv", requests, pause_us, op)
        return simulate("64M", *args, tmp_path / "trace.csv", **knobs)
    return run


def scattered(count, span=GIB):
    return [(offset, 4 * KIB) for offset in random.Random(1).sample(range(0, span, 4 * KIB), count)]


def streams(count, length, size=64 * KIB):
    """Interleaved, and a GiB apart."""
    return [(stream * GIB + offset, size) for offset in range(0, length, size) for stream in range(count)]


@pytest.mark.parametrize("span", [GIB, 1024 * GIB])
def test_a_read_costs_a_seek_by_its_distance_and_half_a_turn(replay, span):
    # The root of the distance between two uniform points is 8/15 of the span's root, on average.
    seek_ms = 1 + 15 * (span / (1024 * GIB)) ** 0.5 * 8 / 15
    result = replay(scattered(5000, span), 50000, "--look-ahead-kb=0")
    assert result["uncached_mean_latency_ms"] == pytest.approx(seek_ms + HALF_TURN_MS, rel=0.04)
    assert seek_ms + 1.9 * HALF_TURN_MS < result["uncached_read_p99_latency_ms"] < 2 * (seek_ms + HALF_TURN_MS)


def test_queued_requests_wait_longer_and_cost_the_drive_less(replay):
    untimed, paced = replay(scattered(5000), 0), replay(scattered(5000), 1)
    assert paced["mean_latency_ms"] > 3 * untimed["mean_latency_ms"]
    assert paced["drive_busy_s"] < 0.6 * untimed["drive_busy_s"]
    assert replay(scattered(5000), 1, "--depth=1")["mean_latency_ms"] == pytest.approx(untimed["mean_latency_ms"], rel=0.02)


def test_times_without_a_unit_set_no_pace(replay, simulate, tmp_path):
    untimed = replay(scattered(1000), 0)
    replay(scattered(1000), 1)
    vague = simulate("64M", "-", stdin=(tmp_path / "trace.csv").read_bytes().replace(b"time_us", b"time"))
    assert vague["mean_latency_ms"] == untimed["mean_latency_ms"]
    assert "the pauses are left out" in vague["traces"][0]["notes"][0]


def test_the_drive_reads_on_while_it_is_idle(replay):
    requests = streams(1, 64 * MIB)
    assert replay(requests, 10000)["uncached_mean_latency_ms"] < 0.4
    assert replay(requests, 10000, "--look-ahead-kb=0")["uncached_mean_latency_ms"] > 2


def test_the_write_cache_hides_writes_until_it_is_full(replay):
    assert replay(scattered(2000), 50000, op="W")["uncached_mean_latency_ms"] < 0.2
    through, back = replay(scattered(2000), 1, op="W", mode="writethrough,writeback")
    assert through["mean_latency_ms"] > 5 and back["mean_latency_ms"] < 0.3
    assert back["drive_busy_s"] > 1


def test_the_warm_up_is_left_out_of_the_latency(replay):
    twice = scattered(2000) * 2
    assert replay(twice, 20000, "--warmup=2000")["mean_latency_ms"] < 0.2 < 2 < replay(twice, 20000)["mean_latency_ms"]


def test_the_table_leads_with_latency_and_the_csv_ends_with_it(tool, replay, tmp_path):
    result = replay(scattered(500), 20000)
    args = ("simulate", "--cache-size=64M", tmp_path / "trace.csv")
    table = tool(*args)
    assert table.index(f"{result['mean_latency_ms']:.2f} ms") < table.index(f"{result['hdd_busy_s']:.1f} s")
    header = next(csv.reader(io.StringIO(tool(*args, "--csv", "--set=adaptive=on,off"))))
    assert header[9:12] == ["memory_bytes", "adaptive", "mean_latency_ms"]


@pytest.mark.parametrize("look_ahead_kb", [2048, 0])
def test_streams_are_read_ahead(replay, look_ahead_kb):
    result = replay(streams(6, 32 * MIB), 10000, f"--look-ahead-kb={look_ahead_kb}")
    assert result["mean_latency_ms"] < 0.5
    assert look_ahead_kb or result["uncached_mean_latency_ms"] > 4


def test_runs_that_always_end_early_are_not_read_past(replay):
    files = random.Random(1).sample(range(0, 64 * GIB, 8 * MIB), 1000)
    requests = [(start + offset, 64 * KIB) for start in files for offset in range(0, 512 * KIB, 64 * KIB)]
    exact, wide = replay(requests, 5000, "--look-ahead-kb=0", fetch_max_kb="0,1024")
    # Each file needs a seek of 4 ms, half a turn, and 2.6 ms for its bytes.
    assert wide["drive_busy_s"] < 12.5 < exact["drive_busy_s"]


def test_single_large_reads_are_no_stream(replay):
    exact, wide = replay([(offset * 256, 512 * KIB) for offset, _ in scattered(2000)], 30000, fetch_max_kb="0,1024")
    assert wide["drive_busy_s"] < 1.02 * exact["drive_busy_s"]


def test_margins_serve_a_scan_that_returns_to_its_neighbours_much_later(replay):
    first = [(offset * 16, size) for offset, size in scattered(16000)]
    requests = [(offset + later * 8 * KIB, size) for lot in range(0, 16000, 800) for later in (0, 1)
                for offset, size in first[lot:lot + 800]]
    without, with_margins = replay(requests, 20000, probation_percent="0,30")
    assert with_margins["mean_latency_ms"] < 0.65 * without["mean_latency_ms"]


@pytest.mark.parametrize("size", [4 * KIB, 64 * KIB])
def test_a_shuffled_scan_spares_the_ssd(replay, size):
    requests = [(offset, size) for offset in range(0, 640 * MIB, size)]
    random.Random(1).shuffle(requests)
    assert replay(requests, 20000)["drive_ssd_written_bytes"] < 64 * MIB


def test_guesses_narrow_for_a_reader_who_never_pauses(replay):
    """Half of the reads are followed by one 100 KiB before."""
    requests = [(offset * 4 + MIB - back, size) for i, (offset, size) in enumerate(scattered(10000))
                for back in ((0, 100 * KIB) if i % 2 else (0,))]
    relentless, leisurely = replay(requests, 0), replay(requests, 30000)
    assert relentless["read_p99_latency_ms"] < 1.01 * relentless["uncached_read_p99_latency_ms"]
    assert leisurely["mean_latency_ms"] < 0.9 * leisurely["uncached_mean_latency_ms"]


def test_a_files_pieces_in_falling_order_are_no_reuse(replay):
    """They start in the middle of a block, so each shares one with the piece before."""
    files = random.Random(1).sample(range(0, 64 * GIB, 8 * MIB), 3000)
    requests = [(start + 512 + piece * 64 * KIB, 64 * KIB) for start in files for piece in (3, 2, 1, 0)]
    assert replay(requests, 20000, fetch_max_kb=0)["drive_ssd_written_bytes"] < 75 * MIB
