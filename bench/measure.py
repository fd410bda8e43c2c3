# SPDX-License-Identifier: MIT
"""Runs one benchmark program on one driver, and reads its costs. Lower is always better."""

import re
import subprocess
import sysconfig
import tempfile
import time
from functools import cache
from pathlib import Path
from statistics import mean, quantiles

from traces import PROGRAMS, trace_of

ROOT = Path(__file__).resolve().parents[1]
DRAWOVERHEAD = f"/usr/lib/{sysconfig.get_config_var('MULTIARCH')}/piglit/bin/drawoverhead"
SECONDS_FOR_A_RUN = 900
FEWEST_FRAMES = 10
DRAWOVERHEAD_ROWS = tuple(str(row) for row in range(1, 40))
MAPBENCH_ROWS = ("1", "256")  # MiB
WORKLOADS = (
    "multi-elements-indirect",
    "multi-arrays-indirect",
    "multi-base-vertex",
    "client-indirect",
    "loop-indirect",
    "loop-direct",
    "stream-indirect",
    "loop-uniform",
)
SCENES = ("own-meshes", "block-ranges", "rewritten-block", "client-arrays", "materials")
DRAWS_NOTHING = ("noop", "radeonsi")

DRIVERS = ("mydrv", "virgl")
PEER_IN_PLACE = ["bash", "-c", '. "$0/build.sh" && exec "$0/mesa-run" "$peer_prefix" virgl "" "$@"']

Costs = dict[str, float]


def launcher(driver: str, place: str) -> list[str]:
    """`place` is a kind of host, "drm" for a new guest, or "here" for the one that this runs in."""
    if driver == "llvmpipe":
        return ["env", "LIBGL_ALWAYS_SOFTWARE=1"]
    if place == "here":
        return [*PEER_IN_PLACE, str(ROOT / "tools" / "lib")] if driver == "virgl" else []
    options = ["--vm"] if place == "drm" else ["--host", place]
    options += ["--release", "bookworm" if place == "noop" else "trixie"]
    return [str(ROOT / "tools" / "run"), *options, *["--peer"] * (driver == "virgl")]


def output_of_launch(command: list[str], seconds: int = SECONDS_FOR_A_RUN) -> str:
    launch = ["timeout", "--kill-after=5", f"{seconds}", *command]
    result = subprocess.run(launch, capture_output=True, text=True, errors="replace", check=False)
    return "" if "context is lost" in result.stderr else result.stdout


def output_of(driver: str, place: str, *command: str, seconds: int = SECONDS_FOR_A_RUN) -> str:
    return output_of_launch([*launcher(driver, place), *command], seconds)


def wall_times(place: str, text: str) -> Costs:
    """A wrong picture does not count, where the host draws one."""
    rows = re.findall(r"(\S+) +wall +(\S+) .* (\w+)", text)
    return {name: float(wall) for name, wall, end in rows if end == "ok" or place in DRAWS_NOTHING}


def drawbench(place: str, draws: int, frames: int, names: str, driver: str) -> Costs:
    """`names` are separated by spaces. Each has its own process, since the peer aborts on one."""
    script = f"for name in {names}; do drawbench $name {draws} {frames}; done"
    return wall_times(place, output_of(driver, place, "sh", "-c", script))


def scenebench(place: str, objects: int, frames: int, name: str, driver: str) -> Costs:
    return wall_times(
        place, output_of(driver, place, "scenebench", name, f"{objects}", f"{frames}")
    )


@cache
def reading_time(name: str) -> float:
    """The milliseconds that apitrace takes to unpack and parse a frame of the second half."""

    def once() -> float:
        command = ["stdbuf", "-oL", "apitrace", "dump", "--calls=frame", str(trace_of(name))]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as dump:
            ends = [time.monotonic() for line in dump.stdout or () if line[:1].isdigit()]
        played = ends[len(ends) // 2 :]
        return 1000 * (played[-1] - played[0]) / (len(played) - 1)

    return min(once() for _ in range(3))


def frame_times(place: str, name: str, driver: str, *around: str) -> tuple[list[float], str]:
    """Gallium's overlay notes each frame's time. The first half is left out, as loading."""
    with tempfile.TemporaryDirectory() as folder:
        overlay = ["GALLIUM_HUD=frametime", "GALLIUM_HUD_VISIBLE=false", "GALLIUM_HUD_PERIOD=0"]
        command = [*overlay, f"GALLIUM_HUD_DUMP_DIR={folder}", PROGRAMS[name].replayer, "-b"]
        text = output_of(driver, place, *around, "env", *command, str(trace_of(name)))
        times = [
            float(word) for dump in Path(folder).iterdir() for word in dump.read_text().split()
        ]
    return times[len(times) // 2 :] if "Rendered " in text else [], text


def frame_costs(name: str, times: list[float]) -> Costs:
    if len(times) < FEWEST_FRAMES:
        return {}
    return {name: mean(times), f"slow/{name}": quantiles(times, n=100, method="inclusive")[-1]}


def replay(place: str, name: str, driver: str) -> Costs:
    times, text = frame_times(place, name, driver, str(Path(__file__).with_name("peak-memory")))
    costs = frame_costs(name, [frame - reading_time(name) for frame in times])
    peak = re.search(r"^(\d+) KiB", text, re.MULTILINE)
    return costs | {f"memory/{name}": int(peak[1]) / 1024} if costs and peak else {}


def drawoverhead(row: str, driver: str) -> Costs:
    """The peer hangs when a row has used up its renderer's descriptors."""
    command = [DRAWOVERHEAD, "-auto", "-nocolor", "-test", row]
    text = output_of(driver, "noop", *command, seconds=10)
    rows = re.findall(r"(\d+), (.*?) *, +([1-9]\d*),", text)
    return {f"{number} {name.split('w/ ')[-1]}": 1e6 / int(rate) for number, name, rate in rows}


def glmark2(driver: str) -> Costs:
    options = ["--off-screen", "--size", "400x300", "--frame-end", "flush", "-b", ":duration=0.5"]
    text = output_of(driver, "gl", "glmark2", *options)
    rows = re.findall(r"(\[\w+\] \S+): FPS: \d+ FrameTime: (\S+) ms", text)
    return {name: float(milliseconds) for name, milliseconds in rows}


def footprint(driver: str) -> Costs:
    """Timed inside the session, so that starting the renderer's server does not count."""
    timed = "start=$(date +%s%N); /usr/bin/time -f %M drawbench loop-direct 10000 1 2>&1"
    text = output_of(driver, "gl", "sh", "-c", f"{timed}; echo $(($(date +%s%N) - start))")
    kib, nanoseconds = map(int, text.split()[-2:])
    return {"first frame (ms)": nanoseconds / 1e6, "peak memory (MiB)": kib / 1024}
