# SPDX-License-Identifier: GPL-2.0-only
"""Builds kernels and modules, and runs scripts in QEMU guests."""
