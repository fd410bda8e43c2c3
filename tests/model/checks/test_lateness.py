# SPDX-License-Identifier: MIT
"""The late GPU, under radeonsi: what a program sees with and without its waits."""

import re

import pytest
from launch import BUILD, STOP_STATUS, on_radeonsi

OLD, NEW, NEWER = 1, 2, 9
NEVER = "3600000"


def act(action, folder, late="1", delay=NEVER):
    return on_radeonsi(
        BUILD / "lateness",
        action,
        GPU_MODEL_LATE=late,
        GPU_MODEL_DELAY_MS=delay,
        GPU_MODEL_WAITS=folder / "waits",
    )


def outcome(result):
    """The value before the action and after it, and the waits."""
    assert result.returncode == 0, result.stderr
    return tuple(map(int, result.stdout.split()))


@pytest.mark.parametrize(
    ("action", "value", "waits"),
    [
        ("poll-once", OLD, 0),
        ("wait-for-fence", NEW, 1),
        ("wait-for-sync-file", NEW, 1),
        ("wait-for-imported-sync-file", NEW, 1),
        ("wait-twice", NEW, 1),
        ("write-beside", NEW, 1),
        ("overwrite-after-wait", NEWER, 2),
    ],
)
def test_only_a_wait_runs_a_submission(tmp_path, action, value, waits):
    assert outcome(act(action, tmp_path)) == (OLD, value, waits)


def test_polling_ends_after_the_delay_and_is_no_wait(tmp_path):
    assert outcome(act("poll-until-done", tmp_path, delay="200"))[1:] == (NEW, 0)


@pytest.mark.parametrize("action", ["overwrite", "overwrite-and-exit", "overwrite-between-copies"])
def test_a_write_under_a_pending_read_stops(tmp_path, action):
    result = act(action, tmp_path)
    assert result.returncode == STOP_STATUS
    assert re.fullmatch(
        r"gpu model: overwritten: .* reads 0x\w+, which the CPU wrote .* \[submission \d+, .*\]\n",
        result.stderr,
    )


def test_a_prompt_gpu_hides_the_missing_wait(tmp_path):
    assert outcome(act("overwrite", tmp_path, late="0")) == (NEW, NEW, 0)
