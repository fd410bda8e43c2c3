# SPDX-License-Identifier: MIT
"""Runs one benchmark program on one driver, and reads its costs. Lower is always better."""

import re
import subprocess
import sysconfig
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
DRAWOVERHEAD = f"/usr/lib/{sysconfig.get_config_var('MULTIARCH')}/piglit/bin/drawoverhead"
DRAWOVERHEAD_ROWS = range(1, 40)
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

Costs = dict[str, float]


def output_of(driver: str, place: str, *command: str) -> str:
    """`place` is a kind of host, or "drm" for the guest."""
    options = ["--vm"] if place == "drm" else ["--host", place]
    options += ["--peer"] * (driver == "virgl")
    launch = [str(ROOT / "tools" / "run"), *options, *command]
    return subprocess.run(launch, capture_output=True, text=True, check=False).stdout


def drawbench(place: str, draws: int, frames: int, names: tuple[str, ...], driver: str) -> Costs:
    """Each workload has its own process, since the peer aborts on one."""
    script = f"for name in {' '.join(names)}; do drawbench $name {draws} {frames}; done"
    rows = re.findall(r"(\S+) +wall +(\S+) .* (\w+)", output_of(driver, place, "sh", "-c", script))

    # The no-op host draws nothing. Elsewhere a wrong picture does not count.
    return {name: float(wall) for name, wall, verdict in rows if verdict == "ok" or place == "noop"}


def drawoverhead(row: int, driver: str) -> Costs:
    text = output_of(driver, "noop", DRAWOVERHEAD, "-auto", "-nocolor", "-test", str(row))
    rows = re.findall(r"(\d+), (.*?) *, +([1-9]\d*),", text)
    return {f"{number} {' '.join(name.split())}": 1e6 / int(rate) for number, name, rate in rows}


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
