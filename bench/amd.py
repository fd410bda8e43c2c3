#!/usr/bin/python3
# SPDX-License-Identifier: MIT
"""Compare the AMD back end's CPU time with radeonsi's, on a GPU that runs nothing.

Each round runs every workload on both drivers, in turn. The table gives medians.
radeonsi has its default settings, and the time of its threads counts.
"""

import argparse
import re
import resource
import statistics
import subprocess
import tempfile
from collections.abc import Callable
from functools import cache, partial

from measure import ROOT, WORKLOADS
from traces import PROGRAMS, trace_of

DRAWBENCH = (*WORKLOADS, "runs", "uniform-runs", "draw-id", "draw-id-instanced")
BENCHMARKS = ROOT / "build" / "amd" / "bench"
SHADER_CACHE = tempfile.TemporaryDirectory()

Measure = Callable[[bool], float]


@cache
def environment(peer: bool) -> dict[str, str]:
    command = [str(ROOT / "tools" / "run"), "--model", *["--peer"] * peer]
    command += [str(ROOT / "tests" / "amd" / "on-idle-gpu"), "renoir"]
    command += ["env", "-0", "--unset=GALLIUM_THREAD", "--unset=AMD_DEBUG"]
    command += ["WAFFLE_PLATFORM=surfaceless_egl", f"MESA_SHADER_CACHE_DIR={SHADER_CACHE.name}"]
    settings = subprocess.check_output(command, text=True).split("\0")[:-1]
    return dict(setting.split("=", 1) for setting in settings)


def output_of(command: list[str], peer: bool) -> str:
    run = subprocess.run(
        command, env=environment(peer), capture_output=True, text=True, check=False
    )
    return run.stdout + run.stderr


def nanoseconds_per_draw(program: str, workload: str, peer: bool) -> float:
    output = output_of([str(BENCHMARKS / program), workload, "10000", "100"], peer)
    if found := re.search(r" cpu +(\S+)", output):
        return float(found[1])
    raise SystemExit(f"bench: {workload} did not run:\n{output}")


def milliseconds_of(command: list[str], peer: bool) -> tuple[float, str]:
    environment(peer)
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    output = output_of(command, peer)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return 1000 * (after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime), output


def milliseconds_of_replay(name: str, peer: bool) -> float:
    """The whole trace, less the time that apitrace takes to unpack and parse it."""
    trace = str(trace_of(name))
    total, output = milliseconds_of(["eglretrace", "-b", trace], peer)
    if "Rendered " not in output:
        raise SystemExit(f"bench: {name} did not run:\n{output}")
    return total - milliseconds_of(["apitrace", "dump", "--calls=frame", trace], peer)[0]


def draws() -> dict[str, Measure]:
    listing = output_of([str(BENCHMARKS / "scenebench"), "all", "1", "1"], peer=False)
    scenes = re.findall(r"^(\S+) +wall", listing, re.MULTILINE)
    return {
        f"{program} {name}": partial(nanoseconds_per_draw, program, name)
        for program, names in (("drawbench", DRAWBENCH), ("scenebench", scenes))
        for name in names
    }


def traces() -> dict[str, Measure]:
    measures: dict[str, Measure] = {
        name: partial(milliseconds_of_replay, name) for name in PROGRAMS
    }
    for measure in measures.values():
        for peer in (False, True):
            measure(peer)  # fills the shader cache
    return measures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--traces", action="store_true", help="recording them needs an X server")
    arguments = parser.parse_args()

    unit, ratios = "ms" if arguments.traces else "ns", []
    print(f"| Workload | mydrv ({unit}) | radeonsi ({unit}) | Ratio |\n|---|--:|--:|--:|")
    for name, measure in (traces() if arguments.traces else draws()).items():
        times = [(measure(False), measure(True)) for _ in range(arguments.rounds)]
        ours, theirs = (statistics.median(pair[side] for pair in times) for side in (0, 1))
        ratios.append(ours / theirs)
        print(f"| {name} | {ours:.1f} | {theirs:.1f} | {ratios[-1]:.2f} |", flush=True)
    print(f"| Geometric mean | | | {statistics.geometric_mean(ratios):.2f} |")


if __name__ == "__main__":
    main()
