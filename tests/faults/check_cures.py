#!/usr/bin/python3
# SPDX-License-Identifier: MIT
"""Show that each cure is needed: its test passes, and shows that fault when only it is ignored."""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import tomllib
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
TABLE = ROOT / "src/gallium/drivers/mydrv/virtio/host/faults.toml"
SECONDS = 300


def renderer_log() -> str:
    """A guest does not see it."""
    log = Path(os.environ.get("MYDRV_RENDERER_LOG", ""))
    return log.read_text(errors="replace") if log.is_file() else ""


def failure_of(test: str, ignored: str) -> str | None:
    """What the test and the renderer said. One that is skipped, or not found, has not passed."""
    logged = len(renderer_log())
    try:
        done = subprocess.run(
            test.split(maxsplit=1),
            env=os.environ | {"MYDRV_IGNORE_FAULTS": ignored, "CASES": "400"},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            timeout=SECONDS,
            check=False,
        )
    except subprocess.TimeoutExpired:
        return "timed out"
    if done.returncode == 0 and "[       OK ]" in done.stdout:
        return None
    return done.stdout + renderer_log()[logged:]


def complaint_about(name: str, test: str, symptom: str, tries: int) -> str | None:
    failure = None
    for _ in range(tries):
        failure = failure_of(test, name) or failure
        if failure and symptom in failure:
            return None
    if not failure:
        return f"{test} passes without the cure"
    return f"{test} fails without the cure, but does not say '{symptom}':\n{failure}"


def check_on_this_host(tests: dict[str, str]) -> int:
    with_cure = {test: failure_of(test, "") for test in set(tests.values())}
    faults = tomllib.loads(TABLE.read_text())
    for name, test in tests.items():
        if failure := with_cure[test]:
            print(f"FAIL {name}: {test} does not pass with the cure:\n{failure}")
        elif complaint := complaint_about(
            name, test, faults[name]["symptom"], faults[name].get("tries", 1)
        ):
            print(f"FAIL {name}: {complaint}")
        else:
            print(f"passed: the cure of {name}")
    return 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--match", default="", help="a regular expression for faults' names")
    parser.add_argument("--without", help="leave out hosts whose options match this")
    parser.add_argument("--here", type=json.loads, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.here:
        return check_on_this_host(arguments.here)

    by_host: dict[str, dict[str, str]] = defaultdict(dict)
    for name, fault in tomllib.loads(TABLE.read_text()).items():
        left_out = arguments.without and re.search(arguments.without, fault["on"])
        if re.search(arguments.match, name) and not left_out:
            by_host[fault["on"]][name] = fault["test"]

    passed = 0
    for options, tests in by_host.items():
        command = [str(ROOT / "tools/run"), *options.split(), sys.executable, __file__]
        command += ["--here", json.dumps(tests)]
        with tempfile.NamedTemporaryFile() as log:
            report = subprocess.run(
                command,
                env=os.environ | {"MYDRV_RENDERER_LOG": log.name},
                stdout=subprocess.PIPE,
                text=True,
                check=False,
            ).stdout
        print(f"tools/run {options}\n{report}", flush=True)
        passed += len(re.findall("^passed: ", report, re.MULTILINE))

    failed = sum(map(len, by_host.values())) - passed
    print(f"{passed} passed, {failed} failed")
    return 1 if failed or not passed else 0


if __name__ == "__main__":
    sys.exit(main())
