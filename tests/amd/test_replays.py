# SPDX-License-Identifier: MIT
"""Programs that others wrote look as on radeonsi, and ask no more of the GPU.

The model takes seconds for a frame, so each trace is cut down to frames near its end.
Recording the traces needs an X server.
"""

import re
import subprocess
import sys
from functools import cache

import pytest
from costs import assert_no_dearer, costs_of, per_frame
from drivers import BUILD, ROOT
from PIL import Image
from weston import MOST_DIFFERENT_SHARE, different_share

sys.path.insert(0, str(ROOT / "bench"))

from traces import PROGRAMS, trace_of

FOLDER = BUILD / "replays"


def ends_of_frames(trace):
    dump = subprocess.check_output(["apitrace", "dump", "--calls=frame", trace], text=True)
    return re.findall(r"^(\d+) ", dump, re.MULTILINE)


@cache
def excerpt(name, frames):
    FOLDER.mkdir(exist_ok=True)
    first = len(ends_of_frames(trace_of(name))) * 9 // 10
    trace = FOLDER / f"{name}-{frames}.trace"
    trim = ["apitrace", "gltrim", f"--frames={first}-{first + frames - 1}", "-o", trace]
    subprocess.run([*trim, trace_of(name)], check=True, capture_output=True)
    return trace


@cache
def replay(name, driver, frames):
    """Returns the costs, and the last frame."""
    trace = excerpt(name, frames)
    last, prefix = ends_of_frames(trace)[-1], f"{FOLDER}/{name}-{driver}-{frames}-"
    command = ["WAFFLE_PLATFORM=surfaceless_egl", "eglretrace", "-b", "-S", last, "-s", prefix]
    return costs_of(driver, *command, trace), Image.open(f"{prefix}{last:0>10}.png").convert("RGB")


@pytest.mark.parametrize("name", PROGRAMS)
def test_a_replay_looks_as_on_radeonsi(name):
    wanted, got = replay(name, "radeonsi", 2)[1], replay(name, "mydrv", 2)[1]
    print(f"{name}: {different_share(got, wanted):.3%} of the pixels differ")
    assert not wanted.getcolors(1000), "the frame has no picture"
    assert different_share(got, wanted) <= MOST_DIFFERENT_SHARE


@pytest.mark.parametrize("name", PROGRAMS)
def test_a_frame_costs_no_more(name):
    ours, theirs = (
        per_frame(replay(name, driver, 1)[0], replay(name, driver, 2)[0], 1)
        for driver in ("mydrv", "radeonsi")
    )
    assert_no_dearer(name, ours, theirs)
