# SPDX-License-Identifier: MIT
"""Each chore draws its picture, and asks no more of the host's GPU than it has to."""

import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "bench"))

import chores  # noqa: E402
import counts  # noqa: E402

FRAMES = 20

# The glFinish at the end may submit too, and a buffer's first use may differ from the rest.
SPARE = 2 / FRAMES

PICTURE, VIDEO = 1024 * 1024, 1920 * 1080
ALL_LEVELS = sum(4**level for level in range(11))

# The most for a frame, where that is not one submission and nothing else.
USUAL = dict.fromkeys(counts.COLUMNS, 0) | {"submissions": 1}
MOST = {
    "patch-a-block": {"ordered writes": 1},
    "new-atlas": {"texels uploaded": 32 * 32},
    "load-in-strips": {"texels uploaded": PICTURE},
    # Mesa moves the first level to a new texture when it learns that there are more.
    "load-mipmaps": {"texels uploaded": ALL_LEVELS, "texels copied": PICTURE},
    "generate-mipmaps": {"texels uploaded": PICTURE, "texels copied": ALL_LEVELS},
    "video-frame": {"texels uploaded": VIDEO},
    "video-by-buffer": {"texels uploaded": VIDEO},
}


@cache
def rows_on(release):
    script = f'for name in "$@"; do echo "$({chores.PROGRAM} $name {FRAMES})"; done'
    launch = [ROOT / "bench" / "counted", release, "gl", ROOT / "tools" / "run"]
    command = [*launch, "bash", "-c", script, "-", *chores.names()]
    lines = subprocess.check_output(command, text=True, timeout=600).splitlines()
    return dict(zip(chores.names(), map(chores.read_row, lines[:-1]), strict=True))


@pytest.mark.parametrize("name", chores.names())
@pytest.mark.parametrize("release", ["bookworm", "trixie"])
def test_a_chore_is_right_and_frugal(release, name):
    row = rows_on(release)[name]
    assert row and row.is_right

    got = dict(zip(counts.COLUMNS, row.counts, strict=True))
    most = USUAL | MOST.get(name, {})
    assert got["submissions"] >= 1, "nothing is counted"
    assert {key: count for key, count in got.items() if count > most[key] + SPARE + 1e-6} == {}


def test_each_bound_is_for_a_chore_and_a_count():
    assert MOST.keys() <= set(chores.names())
    assert {key for bounds in MOST.values() for key in bounds} <= USUAL.keys()
