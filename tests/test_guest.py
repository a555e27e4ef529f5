# SPDX-License-Identifier: GPL-2.0-only
"""The module end to end. Any kernel warning fails the test during which it came."""

from suites import OneBoot, Suite, cases_of, check


@cases_of(
    # The debug kernel is ten times slower, so of some scripts it runs only the tests with most going on.
    Suite("data", "debug"),
    OneBoot("changes",
            Suite("faults", "debug", only="out_of_service|dead_ssd|constant_writes"),
            Suite("cgroups", "debug", only="come_and_go|retires_it"),
            Suite("origins", "debug", only="own_data|failed_ssd", variables="OPERATIONS=300 ORIGIN_MIB=12"),
            Suite("upkeep", "debug", only="new_ssd_gets|grows", variables="OPERATIONS=300")),
    Suite("memory", "debug", memory_mib=512),
    Suite("origins", "6.12"),
    Suite("upkeep", "6.1"),
    Suite("restart", "6.1"),
    Suite("faults", "6.12"),
    Suite("cgroups", "6.1"),
    Suite("interface", "6.12"),
    Suite("stock", "6.1"),
    Suite("stock", "6.12"),
    Suite("scale", "6.12", memory_mib=512),
    Suite("policy", "6.12", virtual_time=True, crc_instruction=False),
    Suite("latency", "6.12", virtual_time=True),
    Suite("tool", "6.1"),
    Suite("setups", "6.1"),
    Suite("busy", "6.12", virtual_time=True),
    Suite("callers", "6.12", virtual_time=True),
    Suite("errors", "6.12", virtual_time=True),
    Suite("large", "6.12", virtual_time=True, memory_mib=2048,
          full_caches=[(64, "stopped"), (8, "stopped"), (8, "crashed")]),
)
def test_guest(job, name):
    check(job, name)
