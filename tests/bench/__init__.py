# SPDX-License-Identifier: GPL-2.0-only
"""Benchmarks, the demonstration, and generated workloads."""
