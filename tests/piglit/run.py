#!/usr/bin/python3
# SPDX-License-Identifier: MIT
"""Run Piglit on whichever driver the environment selects, and compare with the expectations."""

import argparse
import itertools
import json
import os
import random
import re
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import catalog
import execute
from catalog import Test
from listing import Listing, read_lines

HERE = Path(__file__).parent
SCRIPTS_PER_PROCESS = 60
SECONDS_BETWEEN_REPORTS = 30


def parse_arguments(description: str | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--profile", choices=catalog.PROFILES, help="the default is both")
    parser.add_argument("--names", type=Path, help="a file of test names, one on each line")
    parser.add_argument("--match", default="", help="a regular expression for test names")
    parser.add_argument("--sample", type=int, help="pick this many of those expected to pass")
    parser.add_argument("--seed", type=int, default=1, help="of the sample")
    parser.add_argument(
        "--expect", type=Path, action="append", default=[], help="a further listing"
    )
    parser.add_argument("--may-skip", action="store_true", help="for a host with fewer features")
    parser.add_argument("--journal", type=Path, help="record results here, and resume from it")
    parser.add_argument("--timeout", type=float, default=60, help="seconds for one test")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    return parser.parse_args()


def expectations(arguments: argparse.Namespace) -> Listing:
    return Listing(HERE / "skips.txt", HERE / "expectations.txt", *arguments.expect)


def select(arguments: argparse.Namespace, expected: Listing) -> list[Test]:
    tests = catalog.load((arguments.profile,) if arguments.profile else catalog.PROFILES)
    names = list(tests)
    if arguments.names:
        names = [line for line in read_lines(arguments.names) if line]
        if unknown := [name for name in names if name not in tests]:
            raise SystemExit(f"piglit: this Piglit has no test '{unknown[0]}'")

    names = sorted(name for name in names if re.search(arguments.match, name))
    if arguments.sample:
        passing = [name for name in names if expected.lookup(name)[0] == "pass"]
        names = sorted(random.Random(arguments.seed).sample(passing, arguments.sample))
    if not names:
        raise SystemExit("piglit: no test is selected")
    return [tests[name] for name in names]


def batches(tests: list[Test]) -> Iterator[list[Test]]:
    def process_of(test: Test) -> tuple[str, str]:
        return test.program, os.path.dirname(test.arguments[0]) if test.is_script else test.name

    for _, members in itertools.groupby(sorted(tests, key=process_of), process_of):
        group = list(members)
        for start in range(0, len(group), SCRIPTS_PER_PROCESS):
            yield group[start : start + SCRIPTS_PER_PROCESS]


def read_journal(path: Path | None) -> dict[str, execute.Outcome]:
    """An interrupted run may have left half a line."""
    lines = path.read_text().splitlines() if path and path.exists() else []
    rows = (json.loads(line) for line in lines if line.endswith('"]'))
    return {name: execute.Outcome(status, output) for name, status, output in rows}


def run(tests: list[Test], arguments: argparse.Namespace) -> dict[str, execute.Outcome]:
    outcomes = read_journal(arguments.journal)
    pending = [test for test in tests if test.name not in outcomes]
    done, reported = len(tests) - len(pending), time.monotonic()
    if done:
        print(f"piglit: resuming after {done} tests in {arguments.journal}", file=sys.stderr)

    with (
        execute.x_server() as env,
        open(arguments.journal or os.devnull, "a", buffering=1) as journal,
        ThreadPoolExecutor(arguments.jobs) as pool,
    ):
        journal.write("\n")
        try:
            for batch in pool.map(
                lambda batch: execute.run_together(batch, env, arguments.timeout), batches(pending)
            ):
                outcomes |= batch
                done += len(batch)
                for name, outcome in batch.items():
                    output = "" if outcome.status == "pass" else outcome.output
                    print(json.dumps([name, outcome.status, output]), file=journal)
                if time.monotonic() - reported > SECONDS_BETWEEN_REPORTS:
                    print(f"piglit: {done} of {len(tests)}", file=sys.stderr)
                    reported = time.monotonic()
        finally:
            pool.shutdown(cancel_futures=True)
    return {test.name: outcomes[test.name] for test in tests}


def main() -> int:
    arguments = parse_arguments(__doc__)
    expected = expectations(arguments)
    outcomes = run(select(arguments, expected), arguments)

    passed = failed = 0
    for name, outcome in outcomes.items():
        if arguments.may_skip and outcome.status == "skip":
            continue
        if not expected.allows(name, outcome.status):
            failed += 1
            print(f"{name}: {outcome.status}, expected {expected.lookup(name)[0]}")
            print("".join(f"    {line}\n" for line in outcome.output.splitlines()[-6:]), end="")
        elif outcome.status == "pass":
            passed += 1
            print(f"passed: {name}")

    # An expected failure is no pass, so it is counted with the skips.
    print(f"{passed} passed, {failed} failed, {len(outcomes) - passed - failed} skipped")
    return 0 if passed and not failed else 1


if __name__ == "__main__":
    sys.exit(main())
