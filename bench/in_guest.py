# SPDX-License-Identifier: MIT
"""The benchmarks that take their turns inside one guest. compare.py starts it there.

It prints its samples as JSON.
"""

import argparse
import json
import os
import re
import subprocess
import time
from functools import partial
from pathlib import Path

import measure
from measure import Costs
from turns import collect

MAPBENCH_FRAMES = 600


def mapbench(mebibytes: str, driver: str) -> Costs:
    text = measure.output_of(driver, "here", "mapbench", mebibytes, str(MAPBENCH_FRAMES))
    row = re.search(r"mapped: (\S+) us .* ok", text)
    return {f"{mebibytes} MiB": float(row[1])} if row else {}


def replay(name: str, driver: str) -> Costs:
    times, _ = measure.frame_times("here", name, driver)
    return measure.frame_costs(name, times)


def start_x_server() -> None:
    """It uses the distribution's driver, which favours neither side."""
    command = ["Xorg", ":1", "vt3", "-noreset", "-s", "0", "-dpms", "-logfile", "/run/xorg.log"]
    quiet = subprocess.DEVNULL
    server = subprocess.Popen(command, env={"PATH": "/usr/bin"}, stdout=quiet, stderr=quiet)
    while not Path("/tmp/.X11-unix/X1").exists():
        if server.poll() is not None:
            raise SystemExit(f"bench: Xorg did not start:\n{Path('/run/xorg.log').read_text()}")
        time.sleep(1)
    os.environ |= {"DISPLAY": ":1", "vblank_mode": "0"}


def check_drivers(before_name: str, *command: str) -> None:
    """This also reads their files from the host, which takes long the first time."""
    for driver in measure.DRIVERS:
        if before_name + driver not in measure.output_of(driver, "here", *command):
            raise SystemExit(f"bench: {command[0]} did not run on {driver} in the guest")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("benchmark", choices=["mappings", "programs"])
    parser.add_argument("rounds", type=int)
    parser.add_argument("rows", nargs="+")
    arguments = parser.parse_args()

    check_drivers("# ", "drawbench", "loop-direct", "1", "1")
    if arguments.benchmark == "mappings":
        parts = [partial(mapbench, size) for size in arguments.rows]
    else:
        start_x_server()
        check_drivers("renderer string: ", "glxinfo", "-B")
        parts = [partial(replay, name) for name in arguments.rows]
    print(json.dumps(collect(parts, arguments.rounds)))


if __name__ == "__main__":
    main()
