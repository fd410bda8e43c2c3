#!/usr/bin/python3
# SPDX-License-Identifier: MIT
"""Run Piglit on the model, under `tools/run --model`. Each test has a process of its own."""

import argparse
import os
import random
import re
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import tomllib

HERE = Path(__file__).parent
PIGLIT_TOOLS = HERE.parents[1] / "piglit"
sys.path.insert(0, str(PIGLIT_TOOLS))

import catalog  # noqa: E402
import execute  # noqa: E402
from listing import Listing, read_lines  # noqa: E402

SETS: dict[str, list[str]] = tomllib.loads((HERE / "groups.toml").read_text())

# These shade hundreds of millions of pixels, or loop as often, and take up to a minute each.
SLOW = re.compile(
    "multisample@accuracy|texsubimage|max-ssbo-size|bug-109630|image_load_store|miplevel-selection"
    "|texelfetch.*-501x|-formats|@formats|tex3d-npot|longprim|execution-ordering|local-id-explosion"
    "|triangle-rasterization|blend-func$"
)
STOP = re.compile("^gpu model: .*", re.MULTILINE)
SECONDS_BETWEEN_REPORTS = 30


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("set", choices=SETS, help="see groups.toml")
    parser.add_argument("--match", default="", help="a regular expression for test names")
    parser.add_argument("--quick", action="store_true", help="leave out the slowest tests")
    parser.add_argument("--sample", type=int, help="draw tests until this many have run")
    parser.add_argument("--seed", type=int, default=random.randrange(10**6), help="or a new one")
    parser.add_argument("--timeout", type=float, default=300, help="seconds for one test")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    return parser.parse_args()


def failing_on_raven() -> set[str]:
    if "GPU_MODEL_MESA" not in os.environ:
        raise SystemExit("piglit: the model is not the GPU: run this under tools/run --model")
    path = Path(os.environ["GPU_MODEL_MESA"], "src/amd/ci/radeonsi-raven-fails.txt")
    return {line.rpartition(",")[0].lower() for line in read_lines(path)}


def select(arguments: argparse.Namespace) -> list[catalog.Test]:
    groups = set(SETS[arguments.set])
    named = set(read_lines(PIGLIT_TOOLS / "draw-suites.txt") if arguments.set == "draws" else [])
    left_out = failing_on_raven()
    tests = [
        test
        for name, test in sorted(catalog.load().items())
        if name in named or name.removeprefix("spec@").partition("@")[0] in groups
        if name not in left_out and re.search(arguments.match, name)
        if not (arguments.quick and SLOW.search(name))
    ]
    if not tests:
        raise SystemExit("piglit: no test is selected")
    if arguments.sample:
        print(f"piglit: drawing from {len(tests)} tests with --seed {arguments.seed}", flush=True)
        random.Random(arguments.seed).shuffle(tests)
    return tests


def run_one(test: catalog.Test, timeout: float) -> execute.Outcome:
    """What a test has used reaches GPU_MODEL_USES only if it passes."""
    with tempfile.NamedTemporaryFile("r") as uses:
        settings = {
            "PIGLIT_PLATFORM": "gbm",
            "WAFFLE_GBM_DEVICE": "/dev/dri/renderD128",
            "PIGLIT_SOURCE_DIR": str(catalog.PIGLIT),
            "GPU_MODEL_USES": uses.name,
        }
        outcome = execute.run_alone(test, os.environ | settings, timeout)

        # Mesa's EGL answers a request for OpenGL 3.1 with a core profile, unlike its GLX.
        if outcome.status == "skip" and "Failed to create a compat profile" in outcome.output:
            settings["force_compat_profile"] = "true"
            outcome = execute.run_alone(test, os.environ | settings, timeout)
        if stop := STOP.search(outcome.output):
            return execute.Outcome("crash", f"{outcome.output.splitlines()[0]}\n{stop[0]}")
        if outcome.status == "pass" and os.environ.get("GPU_MODEL_USES"):
            with open(os.environ["GPU_MODEL_USES"], "a") as all_uses:
                all_uses.write(uses.read())
    return outcome


def run(
    tests: list[catalog.Test], arguments: argparse.Namespace
) -> Iterator[tuple[str, execute.Outcome]]:
    """In a sample, another test takes the place of one that skips."""
    wanted = arguments.sample or len(tests)
    with ThreadPoolExecutor(arguments.jobs) as pool:
        while wanted and tests:
            drawn, tests = tests[:wanted], tests[wanted:]
            outcomes = pool.map(lambda test: run_one(test, arguments.timeout), drawn)
            for test, outcome in zip(drawn, outcomes, strict=True):
                wanted -= outcome.status != "skip"
                yield test.name, outcome


def main() -> int:
    arguments = parse_arguments()
    expected = Listing(HERE / "expectations.txt")
    passed = failed = known = skipped = stopped = 0
    reported = time.monotonic()

    for name, outcome in run(select(arguments), arguments):
        stopped += bool(STOP.search(outcome.output))
        if outcome.status == "pass":
            passed += 1
            print(f"passed: {name}")
        elif outcome.status == "skip" and arguments.set != "draws":
            skipped += 1
        elif expected.allows(name, outcome.status):
            known += 1
        else:
            failed += 1
            command, *output = outcome.output.splitlines() or [""]
            print(f"{name}: {outcome.status}", command, *output[-5:], sep="\n    ", flush=True)
        if time.monotonic() - reported > SECONDS_BETWEEN_REPORTS:
            print(f"piglit: {passed + failed + known} have run", flush=True)
            reported = time.monotonic()

    ran = passed + failed + known
    print(f"piglit: {passed} of {ran} pass, {known} fail as listed, the model stopped {stopped}")
    print(f"{passed} passed, {failed} failed, {skipped + known} skipped")
    return 1 if failed or not passed else 0


if __name__ == "__main__":
    sys.exit(main())
