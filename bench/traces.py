# SPDX-License-Identifier: MIT
"""Traces of programs that others wrote. Each is recorded once, on llvmpipe, under an X server."""

import contextlib
import os
import shutil
import signal
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FOLDER = ROOT / "build" / "traces"


@dataclass(frozen=True)
class Program:
    seconds: int
    command: str
    api: str = "gl"

    @property
    def replayer(self) -> str:
        return f"{self.api}retrace"


# With anisotropic filtering, which the games turn on, llvmpipe takes seconds for a frame, and never
# ends SuperTuxKart's first with lights. The calls are the same if it draws less.
UNTEXTURED = "env LP_PERF=no_tex"
UNDRAWN = "env LP_NO_RAST=true"

RACE = "--race-now --track=sandtrack --numkarts=2 --profile-time=2 --seed=1 --xmas=2"
LOOK = "--windowed --screensize=640x480 --disable-hd-textures"
KART = f"supertuxkart --apitrace --no-sound --disable-texture-compression {RACE} {LOOK}"
LUANTI = "$(command -v luanti minetest | head -n 1)"
BROWSER = "chromium --no-first-run --no-sandbox --in-process-gpu --ignore-gpu-blocklist"

# A trace must not use what the peer lacks without blob resources.
LIKE_THE_PEER = {
    "MESA_GL_VERSION_OVERRIDE": "4.3",
    "MESA_GLSL_VERSION_OVERRIDE": "430",
    "MESA_EXTENSION_OVERRIDE": "-GL_ARB_buffer_storage",
}

PROGRAMS = {
    "supertuxkart": Program(300, f"{UNDRAWN} {KART} --disable-dynamic-lights"),
    "supertuxkart-with-lights": Program(300, f"{UNDRAWN} {KART} --enable-dynamic-lights"),
    "neverball": Program(15, f"{UNTEXTURED} neverball"),
    "extremetuxracer": Program(8, "etr"),
    "luanti": Program(25, f"{LUANTI} --config luanti.conf --go --world world"),
    "blender": Program(120, "blender --factory-startup -p 0 0 800 600 --python viewport.py"),
    "webgl": Program(15, f"{BROWSER} --use-angle=gl --app=file://$PWD/webgl.html"),
    "weston": Program(8, "weston --backend=x11-backend.so --config=$PWD/weston.ini", "egl"),
}


def trace_of(name: str) -> Path:
    program, trace = PROGRAMS[name], FOLDER / f"{name}.trace"
    if trace.exists():
        return trace

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home:
        shutil.copytree(ROOT / "tests" / "programs" / "inputs", home, dirs_exist_ok=True)
        settings = {"HOME": home, "XDG_RUNTIME_DIR": home, "PATH": "/usr/games:/usr/bin"}
        settings |= {"SDL_AUDIODRIVER": "dummy", "LIBGL_ALWAYS_SOFTWARE": "1", **LIKE_THE_PEER}
        record = f"exec timeout --kill-after=5 {program.seconds} apitrace trace -a {program.api}"
        command = ["bash", "-c", f"{record} -o trace {program.command} >log 2>&1"]
        recorder = subprocess.Popen(command, cwd=home, env=os.environ | settings, process_group=0)
        recorder.wait()

        # A busy program may outlive apitrace.
        with contextlib.suppress(ProcessLookupError):
            os.killpg(recorder.pid, signal.SIGKILL)
        if not Path(home, "trace").exists():
            raise SystemExit(f"{name} left no trace:\n{Path(home, 'log').read_text()}")
        FOLDER.mkdir(exist_ok=True)
        shutil.move(Path(home, "trace"), trace)
    return trace
