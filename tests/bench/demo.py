# SPDX-License-Identifier: GPL-2.0-only
"""make demo: a filesystem on a modelled disk, without the cache, cold and warm."""

import sys

from vm import kernels
from vm.guest import Guest
from vm.host import say


def main() -> None:
    guest = Guest(kernels.stock("6.12"), "demo", virtual_time=True)
    shown = 0

    def show_progress() -> bool:
        nonlocal shown
        output = guest.read("output")
        print(output[shown:], end="", flush=True)
        shown = len(output)
        return False

    say("Building the module, and booting Debian's kernel in QEMU")
    passed = guest.run('set -e; . "$ROOT/tests/guest/bench.sh"; demo', show_progress)
    show_progress()
    if not passed:
        sys.exit(guest.read("console"))


if __name__ == "__main__":
    main()
