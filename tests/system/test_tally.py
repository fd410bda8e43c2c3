# SPDX-License-Identifier: MIT
"""The tally decides whether a test run passed, so it must not take silence for success."""

from pathlib import Path

import pytest
from conftest import run

TALLY = Path(__file__).parents[2] / "tools" / "lib" / "tally.sh"
BEGUN = "[==========] Running 3 test(s).\n"
ONE_OF_EACH = (1, "1 passed, 1 failed", "1 passed, 1 failed")


def tally(folder, steps, **settings):
    script = f'set -eu; . "{TALLY}"; start_tally "{folder}"; {steps}; finish_tally'
    result = run("bash", "-c", script, **settings)
    *_, runs, tests = result.stdout.splitlines()
    return result.returncode, runs.split(": ")[1].rsplit(", ", 1)[0], tests


@pytest.mark.parametrize(
    ("output", "status", "passed", "failed"),
    [
        ("", 0, 1, 0),
        ("", 1, 0, 1),
        ("3 passed, 1 skipped in 0.1s", 0, 3, 0),
        ("2 failed, 3 passed in 0.1s", 1, 3, 2),
        ("3 passed, 0 failed", 1, 3, 1),
        ("0 passed, 0 failed, 41 skipped", 0, 0, 1),
        ("0 passed, 0 failed", 0, 0, 1),
        ("4 skipped in 0.1s", 0, 0, 1),
        (BEGUN + "[  PASSED  ] 3 test(s).", 0, 3, 0),
        (BEGUN + "[  PASSED  ] 1 test(s).\n[  FAILED  ] 2 test(s), listed below:", 0, 1, 2),
        (BEGUN + "[  PASSED  ] 1 test(s).\n[  FAILED  ] all: 2 test(s), listed below:", 0, 1, 2),
        (BEGUN + "[  PASSED  ] 0 test(s).\n[  SKIPPED ] 3 test(s), listed below:", 0, 0, 1),
        (BEGUN + "[  PASSED  ] 3 test(s).\n" + BEGUN + "[  PASSED  ] 0 test(s).", 0, 3, 1),
        (BEGUN + "[ RUN      ] first", 0, 0, 1),
    ],
)
def test_a_step_passes_only_if_something_passed(output, status, passed, failed, tmp_path):
    steps = f"step one sh -c 'echo \"$OUTPUT\"; exit {status}'"
    wanted = (int(failed > 0), f"{passed} passed, {failed} failed")
    assert tally(tmp_path, steps, OUTPUT=output)[:2] == wanted


def test_a_run_with_no_step_fails(tmp_path):
    assert tally(tmp_path, "true") == (1, "0 passed, 0 failed", "0 passed, 0 failed")


def test_a_step_does_not_hide_another_of_its_name(tmp_path):
    assert tally(tmp_path, "step a:b false; step a/b true") == ONE_OF_EACH


def test_a_step_that_is_killed_has_failed(tmp_path):
    steps = f'step one true; side_step two sleep 1; until [ -e "{tmp_path}/two.log" ]; do :; done'
    assert tally(tmp_path, f"{steps}; kill $!") == ONE_OF_EACH


@pytest.mark.parametrize(
    "output",
    [
        BEGUN + "[       OK ] a/es\n[       OK ] a/gl\n[       OK ] b\n[  PASSED  ] 3 test(s).",
        "PASSED t.py::a[es]\nPASSED t.py::a[core]\nPASSED t.py::b\n3 passed in 0.1s",
        "passed: spec@a\npassed: spec@a\npassed: spec@b\n3 passed, 0 failed",
    ],
)
def test_a_test_counts_once_on_any_number_of_hosts(output, tmp_path):
    steps = 'for host in one two; do step "$host" sh -c \'echo "$OUTPUT"\'; done'
    assert tally(tmp_path, steps, OUTPUT=output) == (0, "6 passed, 0 failed", "2 passed, 0 failed")
