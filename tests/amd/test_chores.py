# SPDX-License-Identifier: MIT
"""A frame of everyday work asks no more of the GPU than under radeonsi."""

import subprocess

import pytest
from costs import assert_no_dearer, costs_of, per_frame
from drivers import BUILD, DRIVERS

PROGRAM = BUILD / "bench" / "chorebench"
FRAMES = 4


@pytest.mark.parametrize("chore", subprocess.check_output(PROGRAM, text=True).split())
def test_a_chore_costs_no_more(chore):
    ours, theirs = (
        per_frame(*(costs_of(driver, PROGRAM, chore, str(n)) for n in (1, 1 + FRAMES)), FRAMES)
        for driver in DRIVERS
    )
    assert_no_dearer(chore, ours, theirs)
