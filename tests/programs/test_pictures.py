# SPDX-License-Identifier: MIT
"""Programs that others wrote give the same pictures on mydrv as on llvmpipe.

Each is traced once, on llvmpipe, and the trace is kept in build/traces and
replayed on both. Needs an X server.
"""

import os
import re
import subprocess
from pathlib import Path

import pytest
from PIL import Image, ImageChops

ROOT = Path(__file__).resolve().parents[2]
TRACES = ROOT / "build" / "traces"
ON_MYDRV = [ROOT / "tools" / "run", "--host", "gl"]
ON_LLVMPIPE = ["env", "LIBGL_ALWAYS_SOFTWARE=1"]

# At most this share of a frame's pixels may differ by more than this, of 255, in a channel.
MOST_DIFFERENT_SHARE = 0.01
TOLERANCE = 8

# Anisotropic filtering is off: its result is up to the implementation, and
# virglrenderer 0.10.4 does not pass the setting on to the host.
RACE = "--race-now --track=sandtrack --numkarts=2 --profile-time=2 --seed=1 --xmas=2"
LOOK = "--windowed --screensize=640x480 --anisotropic=0 --disable-hd-textures"
KART = f"supertuxkart --apitrace --no-sound --disable-texture-compression {RACE} {LOOK}"
PROGRAMS = {
    "supertuxkart": (300, f"{KART} --disable-dynamic-lights"),
    "supertuxkart-with-lights": (300, f"{KART} --enable-dynamic-lights"),
    "neverball": (8, "neverball"),
    "extremetuxracer": (8, "etr"),
}


def trace_of(name, home):
    seconds, command = PROGRAMS[name]
    trace = TRACES / f"{name}.trace"
    if not trace.exists():
        (home / ".neverball").mkdir()
        (home / ".neverball" / "neverballrc").write_text("aniso 0\n")
        settings = {"HOME": str(home), "PATH": "/usr/games:/usr/bin", "SDL_AUDIODRIVER": "dummy"}
        limit = ["timeout", "--kill-after=5", str(seconds)]
        record = [*ON_LLVMPIPE, *limit, "apitrace", "trace", "-o", home / "trace"]
        subprocess.run([*record, *command.split()], env=os.environ | settings, check=False)
        TRACES.mkdir(exist_ok=True)
        trace.write_bytes((home / "trace").read_bytes())
    return trace


def frames_of(trace, launcher, folder):
    folder.mkdir()
    snapshots = ["--snapshot-prefix", f"{folder}/", "--snapshot-interval", "8"]
    subprocess.run([*launcher, "glretrace", "--benchmark", *snapshots, trace], check=True)
    return {path.name: Image.open(path).convert("RGB") for path in folder.iterdir()}


def different_share(one, other):
    red, green, blue = ImageChops.difference(one, other).split()
    histogram = ImageChops.lighter(red, ImageChops.lighter(green, blue)).histogram()
    return sum(histogram[TOLERANCE + 1 :]) / sum(histogram)


@pytest.mark.parametrize("name", PROGRAMS)
def test_a_replay_looks_as_on_llvmpipe(name, tmp_path):
    trace = trace_of(name, tmp_path)
    wanted = frames_of(trace, ON_LLVMPIPE, tmp_path / "llvmpipe")
    got = frames_of(trace, ON_MYDRV, tmp_path / "mydrv")

    assert got.keys() == wanted.keys()
    assert any(frame.getcolors(1000) is None for frame in wanted.values()), "no frame has a picture"
    worst = max(different_share(got[frame], wanted[frame]) for frame in wanted)
    print(f"{name}: {len(wanted)} frames, and in the worst {worst:.3%} of the pixels differ")
    assert worst <= MOST_DIFFERENT_SHARE


def validated_scenes(launcher):
    result = subprocess.run(
        [*launcher, "glmark2", "--validate"], capture_output=True, text=True, check=False
    )
    return set(re.findall(r"(.*): Validation: Success", result.stdout))


def test_glmark2_validates_wherever_it_does_on_the_peer():
    peers = validated_scenes([*ON_MYDRV, "--peer"])
    assert len(peers) > 20
    assert peers - validated_scenes(ON_MYDRV) == set()
