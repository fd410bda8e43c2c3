# SPDX-License-Identifier: MIT
"""The patches to Mesa: each fix is needed, and none costs Mesa's own drivers a test."""

import os
import random
import re
import shlex
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
FIXES = sorted((ROOT / "subprojects/packagefiles/mesa/fixes").iterdir())
SAMPLE = os.environ.get("SAMPLE", "1000")
SEED = os.environ.get("SEED", str(random.randrange(10**6)))

ON_THE_SOCKET = ["/usr/bin/python3", "tests/piglit/run.py"]
ON_THE_MODEL = ["/usr/bin/python3", "tests/model/checks/run_piglit.py", "gl33", "--quick"]


def run(*arguments):
    return subprocess.run(
        [ROOT / "tools/run", *arguments],
        cwd=ROOT,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        check=False,
    )


@pytest.mark.parametrize("patch", FIXES, ids=lambda patch: patch.stem)
def test_a_fix_has_a_test_that_fails_without_it(patch):
    arguments = shlex.split(re.search("^Test: tools/run (.*)", patch.read_text(), re.MULTILINE)[1])
    patched, unpatched = run(*arguments), run("--peer", *arguments)
    assert patched.returncode == 0, patched.stdout
    assert "[       OK ]" in patched.stdout, patched.stdout
    assert unpatched.returncode != 0, unpatched.stdout
    assert "[ RUN      ]" in unpatched.stdout, unpatched.stdout


def test_the_fixes_build_without_mydrv(tmp_path):
    series = tmp_path / "series.patch"
    series.write_text("".join(patch.read_text() for patch in FIXES))
    script = '. tools/lib/build.sh && build_mesa fixes "$1" gallium-drivers=virgl,softpipe'
    subprocess.run(["bash", "-euc", script, "bash", series], cwd=ROOT, check=True)


def passing(*arguments):
    return set(re.findall("^passed: (.*)", run(*arguments).stdout, re.MULTILINE))


@pytest.mark.parametrize(
    ("driver", "options"),
    [
        ("virgl", ["--host", "gl", *ON_THE_SOCKET]),
        ("softpipe", [*ON_THE_SOCKET, "--timeout", "10"]),
        ("radeonsi", ["--model", *ON_THE_MODEL]),
    ],
)
def test_another_driver_loses_no_test(driver, options):
    command = ["--with", driver, *options]
    sample = ["--sample", SAMPLE, "--seed", SEED]
    before, after = passing("--peer", *command, *sample), passing(*command, *sample)
    print(f"{driver}, SEED={SEED}: {len(before)} pass unpatched, and {len(after)} patched")
    assert len(before) > int(SAMPLE) // 4

    # A test that is flaky, or that a sample with fewer skips did not reach, gets a second run.
    lost = before - after
    if lost:
        again = ["--match", "^(" + "|".join(map(re.escape, lost)) + ")$"]
        lost = (lost & passing("--peer", *command, *again)) - passing(*command, *again)
    assert not lost
