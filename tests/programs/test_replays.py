# SPDX-License-Identifier: MIT
"""Programs that others wrote give the same pictures on mydrv as on llvmpipe.

Each is traced once, on llvmpipe, and the trace is kept in build/traces and
replayed on both. Needs an X server.
"""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from pictures import different_share
from PIL import Image

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "bench"))

from traces import PROGRAMS, trace_of  # noqa: E402

ON_MYDRV = [ROOT / "tools" / "run", "--host", "gl"]
ON_LLVMPIPE = ["env", "LIBGL_ALWAYS_SOFTWARE=1"]

MOST_DIFFERENT_SHARE = 0.01

# The result of anisotropic filtering is up to each driver. Without its extensions, both refuse
# the calls that turn it on.
ISOTROPIC = "-GL_EXT_texture_filter_anisotropic -GL_ARB_texture_filter_anisotropic"


def frames_of(name, launcher, folder):
    folder.mkdir()
    snapshots = ["--snapshot-prefix", f"{folder}/", "--snapshot-interval", "8"]
    replay = [PROGRAMS[name].replayer, "--benchmark", *snapshots, trace_of(name)]
    subprocess.run([*launcher, "env", f"MESA_EXTENSION_OVERRIDE={ISOTROPIC}", *replay], check=True)

    # In the first frame the window may not have its size yet, and the rest is the replayer's heap.
    return {path.name: Image.open(path).convert("RGB") for path in sorted(folder.iterdir())[1:]}


@pytest.mark.parametrize("name", PROGRAMS)
def test_a_replay_looks_as_on_llvmpipe(name, tmp_path):
    wanted = frames_of(name, ON_LLVMPIPE, tmp_path / "llvmpipe")
    got = frames_of(name, ON_MYDRV, tmp_path / "mydrv")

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
