#!/usr/bin/python3
# SPDX-License-Identifier: MIT
"""Run Piglit on the model, under `tools/run --model`."""

import argparse
import itertools
import json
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
from run import batches, read_journal  # noqa: E402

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
    parser.add_argument("set", choices=["all", *SETS], help="see groups.toml")
    parser.add_argument("--match", default="", help="a regular expression for test names")
    parser.add_argument("--quick", action="store_true", help="leave out the slowest tests")
    parser.add_argument("--sample", type=int, help="draw tests until this many have run")
    parser.add_argument("--seed", type=int, default=random.randrange(10**6), help="or a new one")
    parser.add_argument("--journal", type=Path, help="record results here, and resume from it")
    parser.add_argument("--among", type=Path, help="only the tests that passed in this journal")
    parser.add_argument("--timeout", type=float, default=300, help="seconds for one test")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    return parser.parse_args()


def failing_on_raven() -> set[str]:
    if "GPU_MODEL_MESA" not in os.environ:
        raise SystemExit("piglit: the model is not the GPU: run this under tools/run --model")
    path = Path(os.environ["GPU_MODEL_MESA"], "src/amd/ci/radeonsi-raven-fails.txt")
    return {line.rpartition(",")[0].lower() for line in read_lines(path)}


def select(arguments: argparse.Namespace) -> list[catalog.Test]:
    groups = set(SETS.get(arguments.set, []))
    earlier = read_journal(arguments.among)
    named = set(read_lines(PIGLIT_TOOLS / "draw-suites.txt") if arguments.set == "draws" else [])
    left_out = failing_on_raven()
    tests = [
        test
        for name, test in sorted(catalog.load().items())
        if not groups or name in named or name.removeprefix("spec@").partition("@")[0] in groups
        if not arguments.among or (name in earlier and earlier[name].status == "pass")
        if name not in left_out and re.search(arguments.match, name)
        if not (arguments.quick and SLOW.search(name))
    ]
    if not tests:
        raise SystemExit("piglit: no test is selected")
    if arguments.sample:
        print(f"piglit: drawing from {len(tests)} tests with --seed {arguments.seed}", flush=True)
        random.Random(arguments.seed).shuffle(tests)
    return tests


def run_batch(tests: list[catalog.Test], timeout: float) -> dict[str, execute.Outcome]:
    """What a process has used reaches GPU_MODEL_USES only if all its tests pass."""
    with tempfile.NamedTemporaryFile("r") as uses:
        settings = os.environ | {
            "PIGLIT_PLATFORM": "gbm",
            "WAFFLE_GBM_DEVICE": "/dev/dri/renderD128",
            "PIGLIT_SOURCE_DIR": str(catalog.PIGLIT),
            "GPU_MODEL_USES": uses.name,
        }
        outcomes = execute.run_together(list(tests), settings, timeout)
        for test in tests:
            # Mesa's EGL answers a request for OpenGL 3.1 with a core profile, unlike its GLX.
            if "Failed to create a compat profile" in outcomes[test.name].output:
                compat = settings | {"force_compat_profile": "true"}
                outcomes[test.name] = execute.run_alone(test, compat, timeout)
            output = outcomes[test.name].output
            if stop := STOP.search(output):
                outcomes[test.name] = execute.Outcome(
                    "crash", f"{output.splitlines()[0]}\n{stop[0]}"
                )

        passing = [test for test in tests if outcomes[test.name].status == "pass"]
        if passing and os.environ.get("GPU_MODEL_USES"):
            if all(outcome.status in ("pass", "skip") for outcome in outcomes.values()):
                with open(os.environ["GPU_MODEL_USES"], "a") as all_uses:
                    all_uses.write(uses.read())
            else:
                outcomes |= run_batch(passing, timeout)
    return outcomes


def run(
    tests: list[catalog.Test], arguments: argparse.Namespace
) -> Iterator[tuple[str, execute.Outcome]]:
    """In a sample, another test takes the place of one that skips, unless it should pass."""
    wanted = arguments.sample or len(tests)
    earlier = read_journal(arguments.journal)
    with (
        ThreadPoolExecutor(arguments.jobs) as pool,
        open(arguments.journal or os.devnull, "a", buffering=1) as journal,
    ):
        journal.write("\n")
        while wanted and tests:
            drawn, tests = tests[:wanted], tests[wanted:]
            pending = list(batches([test for test in drawn if test.name not in earlier]))
            random.Random(arguments.seed).shuffle(pending)
            known = {test.name: earlier[test.name] for test in drawn if test.name in earlier}
            fresh = pool.map(lambda batch: run_batch(batch, arguments.timeout), pending)
            for outcomes in itertools.chain([known], fresh):
                for name, outcome in outcomes.items():
                    if name not in known:
                        output = "" if outcome.status == "pass" else outcome.output
                        print(json.dumps([name, outcome.status, output]), file=journal)
                    wanted -= outcome.status != "skip" or arguments.among is not None
                    yield name, outcome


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
