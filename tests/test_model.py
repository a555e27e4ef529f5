# SPDX-License-Identifier: GPL-2.0-only
"""The core in user space, through random histories with power cuts. tests/programs/model-crashes.c has the checks."""

import pytest

from vm.host import BUILD, ROOT, sh


def live_through_histories(chosen, thorough):
    if thorough:
        sh("make", "build/programs/model-crashes-sanitized", cwd=ROOT)
        sh(BUILD / "programs/model-crashes-sanitized", 100000, 500)
    return sh(BUILD / "programs/model-crashes", 0, 10000 if thorough else 200)


live_through_histories.order = 1


@pytest.mark.job(run=live_through_histories)
def test_model_keeps_all_that_was_flushed(job):
    covered = dict(word.split("=") for word in job.split())
    assert len(covered) == 8 and all(int(count) > 100 for count in covered.values()), job
