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


def numbers_of(trace, calls):
    dump = subprocess.check_output(["apitrace", "dump", f"--calls={calls}", trace], text=True)
    return [int(number) for number in re.findall(r"^(\d+) ", dump, re.MULTILINE)]


def ends_of_frames(trace):
    return numbers_of(trace, "frame")


def without_draws_before(trace, start, end):
    """The ranges of calls that are left."""
    draws = numbers_of(trace, f"0-{start}/draw")
    gaps = zip([-1, *draws], [*draws, end + 1], strict=True)
    return "".join(f"{a + 1}-{b - 1}\n" for a, b in gaps if b - a > 1)


@cache
def excerpt(name, frames):
    FOLDER.mkdir(exist_ok=True)
    whole, trace = trace_of(name), FOLDER / f"{name}-{frames}.trace"
    ends = ends_of_frames(whole)
    first = len(ends) * 9 // 10
    trim = ["gltrim", f"--frames={first}-{first + frames - 1}"]

    # gltrim loses this game's writes to mapped buffers, and its fences.
    if name.startswith("supertuxkart"):
        calls = trace.with_suffix(".calls")
        calls.write_text(without_draws_before(whole, ends[first - 1], ends[first + frames - 1]))
        trim = ["trim", f"--calls=@{calls}"]
    subprocess.run(["apitrace", *trim, "-o", trace, whole], check=True, capture_output=True)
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


OWN_COPY = pytest.mark.xfail(
    strict=True, reason="radeonsi makes a texture linear once it is often replaced, and we copy"
)


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[OWN_COPY] * (name == "weston")) for name in PROGRAMS]
)
def test_a_frame_costs_no_more(name):
    ours, theirs = (
        per_frame(replay(name, driver, 1)[0], replay(name, driver, 2)[0], 1)
        for driver in ("mydrv", "radeonsi")
    )
    assert ours["drawn bytes"] > 0 and theirs["drawn bytes"] > 0
    assert_no_dearer(name, ours, theirs)
